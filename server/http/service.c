/* The main thread: it starts the other threads, accepts connections, and acts on signals. */
#include "server/http/service.h"

#include "proto/base/size.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/http/connection.h"
#include "server/http/monitoring.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* More workers than CPUs, so that a few long builds leave some for shorter work. */
#define MIN_WORKERS 8

/* The pause after accept() fails for lack of descriptors. Retrying at once would be a busy loop. */
#define ACCEPT_RETRY_MS 20

typedef struct acceptor {
    service *service;
    listener *listener;
    signal_sources signals;
    event_loop *loops;
    size_t loop_count;
    size_t accepted;
} acceptor;

/* Assigns connections round-robin. Threads that each call accept() get very uneven shares. */
static bool accept_one(acceptor *self)
{
    struct sockaddr_storage peer;
    socklen_t size = sizeof peer;
    int socket = accept4(self->listener->socket, (struct sockaddr *)&peer, &size,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
        event_loop_add(&self->loops[self->accepted++ % self->loop_count], socket, &peer, size);
    } else if (errno != EAGAIN && errno != ECONNABORTED) {
        poll(NULL, 0, ACCEPT_RETRY_MS);
    }
    return socket >= 0;
}

static void reload_credentials(service *app)
{
    settings fresh;
    problem why;
    if (settings_reload(&fresh, app->settings, &why) &&
        credentials_install(&app->credentials, &fresh, &why)) {
        log_info(
            "reloaded the tokens and the certificate; other settings change only at a restart");
    } else {
        log_error("cannot reload, so the old tokens and certificate stay: %s", why.detail);
    }
    settings_free(&fresh);
}

static bool take_signal(const struct pollfd *source)
{
    struct signalfd_siginfo signal;
    return source->revents && read(source->fd, &signal, sizeof signal) > 0;
}

/* Returns at the deadline, or on a signal to stop. */
static void accept_until(acceptor *self, int64_t deadline)
{
    struct pollfd watched[] = {{self->signals.stop, .events = POLLIN},
                               {self->signals.reload, .events = POLLIN},
                               {self->listener->socket, .events = POLLIN}};
    while (clock_ns() < deadline) {
        if (poll(watched, COUNT_OF(watched), clock_ms_until(deadline)) <= 0) continue;
        if (take_signal(&watched[0])) return;
        if (take_signal(&watched[1])) reload_credentials(self->service);
        accept_one(self);
    }
}

/* Supervisors may repeat SIGTERM, but a second Ctrl-C ends the process. The store survives that. */
static void allow_interruption(void)
{
    sigset_t interrupt;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
}

static void accept_until_stopped(acceptor *self)
{
    service *app = self->service;
    log_info("listening on %s://%s", app->settings->tls_cert ? "https" : "http",
             self->listener->address);
    accept_until(self, NEVER);

    atomic_store(&app->is_draining, true);
    log_info("draining");
    accept_until(self, clock_ns() + app->settings->drain_delay_ns);

    /* Closing the listener would reset the connections in its backlog, so accept those first. */
    for (int i = 0; i < SOMAXCONN; i++) {
        if (!accept_one(self)) break;
    }
    listener_close(self->listener);
    allow_interruption();
}

static bool serve_http(acceptor *self, problem *why)
{
    size_t wanted = self->service->settings->threads;
    self->loops = calloc(wanted, sizeof *self->loops);
    if (!self->loops) return FAIL_NO_MEMORY(why);

    bool ok = true;
    while (ok && self->loop_count < wanted)
        ok = event_loop_start(&self->loops[self->loop_count++], self->service, why);
    ok = ok && listener_listen(self->listener, why);
    if (ok) accept_until_stopped(self);

    for (size_t i = 0; i < self->loop_count; i++) event_loop_begin_stop(&self->loops[i]);
    for (size_t i = 0; i < self->loop_count; i++) event_loop_stop(&self->loops[i]);
    free(self->loops);
    return ok;
}

/* Descriptors for the store, for excess and drained connections, and for the HTTP threads. */
static size_t other_files(const settings *chosen)
{
    return 64 + MAX_EXCESS_CONNECTIONS + MAX_DRAINED_SOCKETS + 3 * chosen->threads;
}

static size_t possible_connections(const settings *chosen)
{
    size_t files = machine_raise_file_limit(), others = other_files(chosen);
    size_t possible = files > 2 * others ? files - others : files / 2;
    if (possible >= chosen->max_connections) return chosen->max_connections;
    log_warning("the limit of %zu open files lowers max_connections to %zu", files, possible);
    return possible;
}

static bool start_threads(service *self, problem *why)
{
    const settings *chosen = self->settings;
    size_t workers = size_max(2 * chosen->threads, MIN_WORKERS);
    self->max_connections = possible_connections(chosen);
    self->traffic = traffic_new();
    self->registry =
        (registry){self->store, self->memory, &self->counters, .kernel = chosen->kernel,
                   .max_stalled_writes = (chosen->max_pending + 3) / 4};
    return registry_start(&self->registry, why) && (self->traffic || FAIL_NO_MEMORY(why)) &&
           pool_start(&self->workers, "worker", workers, pool_run_tasks, why) &&
           body_drain_start(&self->body_drain, chosen->idle_timeout_ns, why);
}

static void stop_threads(service *self)
{
    body_drain_stop(&self->body_drain);
    pool_stop(&self->workers);
    registry_stop(&self->registry);
    traffic_free(self->traffic);
}

bool service_run(service *self, listener *bound, signal_sources signals, problem *why)
{
    acceptor main_loop = {.service = self, .listener = bound, .signals = signals};
    self->on_loopback = bound->on_loopback;
    bool ok = start_threads(self, why) && serve_http(&main_loop, why);
    stop_threads(self);
    return ok;
}
