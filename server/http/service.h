/* What all requests share, and the threads that serve them. */
#ifndef SERVER_HTTP_SERVICE_H
#define SERVER_HTTP_SERVICE_H

#include "server/base/ring.h"
#include "server/base/threads.h"
#include "server/registry/registry.h"
#include "server/settings/settings.h"

#include <gnutls/gnutls.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>

/* ---- The socket that clients connect to ---- */

typedef struct listener {
    int socket; /* -1 once closed */
    bool on_loopback;
    char address[96]; /* HOST:PORT, as bound */
} listener;

/* Binds the `listen` setting. Beyond loopback, that needs a token or allow_anonymous. Connections
 * are refused until the service runs, so that no client waits in vain. */
bool listener_bind(listener *out, const settings *chosen, problem *why);

void listener_close(listener *self);

/* ---- Credentials ----
 *
 * The tokens and the TLS certificate, which SIGHUP replaces while requests are being served.
 *
 * One set never changes, and is freed with its last reference. Each HTTP thread holds a reference
 * and compares it with the current set before use, so a request takes no lock. A TLS connection
 * holds the set that it was opened with. */

typedef struct credentials {
    atomic_size_t references;
    char *tokens, *read_tokens;                   /* each followed by a line end */
    gnutls_certificate_credentials_t certificate; /* NULL without TLS */
} credentials;

/* Holds the current set. Start from `{PTHREAD_MUTEX_INITIALIZER}`, and release `current` last. */
typedef struct credentials_slot {
    pthread_mutex_t lock;
    credentials *_Atomic current;
} credentials_slot;

/* Makes the credentials in `source` the current ones. A failure changes nothing. Only one thread
 * may call it. */
bool credentials_install(credentials_slot *slot, const settings *source, problem *why);

/* Makes *held, which may be NULL, a reference to the current set. Returns that set. */
const credentials *credentials_refresh(credentials **held, credentials_slot *slot);

/* Accepts NULL. */
void credentials_release(credentials *self);

static inline bool credentials_need_token(const credentials *self)
{
    return self->tokens || self->read_tokens;
}

/* ---- The service ---- */

typedef struct traffic traffic;

/* A limit on how many long jobs run at once. The others hold no thread. */
typedef struct gate {
    pthread_mutex_t lock;
    size_t free_places;
    task_list waiting;
    _Atomic int64_t next_sweep;
} gate;

/* The caller fills in the first four members and zeros the rest. */
typedef struct service {
    const settings *settings;
    budget *memory;
    store *store;
    credentials_slot credentials;

    bool on_loopback;
    registry registry;
    pool workers; /* for long parses, builds and draws, which would block an HTTP thread */
    gate long_jobs;
    counters counters;
    traffic *traffic;

    size_t max_connections; /* the setting, or what the limit on open files allows */
    atomic_size_t connections;
    atomic_size_t drained_sockets;
    atomic_size_t pending; /* requests that wait for an async job */
    atomic_bool is_draining;
} service;

/* This many connections beyond max_connections get a 503. Further ones are closed at once. */
#define MAX_EXCESS_CONNECTIONS 128

/* Closed connections whose unread bodies are being discarded. Further ones are reset. */
#define MAX_DRAINED_SOCKETS 128

/* Serves until SIGTERM or SIGINT arrives, and the requests in flight end. SIGHUP reloads the
 * credentials. The caller has blocked these `signals`. */
bool service_run(service *self, listener *bound, const sigset_t *signals, problem *why);

/* Stop `workers` even if this fails. */
bool workers_start(service *app, problem *why);

/* ---- HTTP threads, and the connections that they serve ----
 *
 * Each thread runs an event loop that drives its own libmicrohttpd daemon. libmicrohttpd's internal
 * threads are not used, for two reasons. They stall when exactly 128 events are ready, because they
 * wait for more before serving any; MHD_run() never waits. And our loop also reads an inbox, so all
 * code that touches a connection runs on one thread. */

typedef struct event_loop {
    service *service;
    inbox inbox;
    pool thread;

    /* Only the loop's thread touches these. */
    struct MHD_Daemon *daemon;
    ring connections;
    nfds_t drained_count;
    struct pollfd drained[MAX_DRAINED_SOCKETS];
    int64_t drained_until[MAX_DRAINED_SOCKETS];
    struct request *spare;          /* the last one that was completed */
    credentials *credentials;       /* the set that it used last */
    _Atomic int64_t stopping_since; /* NEVER until it is asked to stop */
    task stop_request;
} event_loop;

/* Call the last two functions below even if this fails. */
bool event_loop_start(event_loop *self, service *app, problem *why);

/* Hands an accepted socket to the loop, which will close it. */
void event_loop_add(event_loop *self, int socket, const struct sockaddr_storage *peer,
                    socklen_t size);

/* Asks the loop to close its idle connections, and to end when the others are done. */
void event_loop_begin_stop(event_loop *self);

/* Waits until it has ended, and frees it. */
void event_loop_stop(event_loop *self);

#endif
