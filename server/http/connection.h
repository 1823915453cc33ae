/* The HTTP threads, and the connections that they serve.
 *
 * Each thread runs an event loop that drives its own libmicrohttpd daemon. libmicrohttpd's internal
 * threads are not used, for two reasons. They stall when exactly 128 events are ready, because they
 * wait for more before serving any; MHD_run() never waits. And our loop also reads an inbox, so all
 * code that touches a connection runs on one thread. */
#ifndef SERVER_HTTP_CONNECTION_H
#define SERVER_HTTP_CONNECTION_H

#include "server/base/inbox.h"
#include "server/base/ring.h"
#include "server/http/service.h"

#include <sys/socket.h>

typedef struct event_loop {
    service *service;
    inbox inbox;
    pool thread;

    /* Only the loop's thread touches these. */
    struct MHD_Daemon *daemon;
    ring connections;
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
