/* An HTTP thread: a libmicrohttpd daemon of its own, and the event loop that drives it.
 *
 * The loop is ours, and not one of libmicrohttpd's internal threads, for two reasons. Theirs stalls
 * when exactly 128 events are ready, by waiting for more before it serves any; MHD_run() never
 * waits. And with an inbox beside it, everything that touches a connection runs on one thread. */
#ifndef SERVER_HTTP_LOOP_H
#define SERVER_HTTP_LOOP_H

#include "server/base/inbox.h"
#include "server/http/service.h"

#include <sys/socket.h>

typedef struct loop {
    service *service;
    inbox inbox;
    pool thread;

    /* Only that thread touches these. */
    struct MHD_Daemon *daemon;
    ring connections;
    int64_t stopped_at; /* NEVER until it winds down */
    task winding_down;
} loop;

/* Call the last two functions below even if this fails. */
bool loop_start(loop *self, service *app, problem *why);

/* Takes the socket. */
void loop_adopt(loop *self, int socket, const struct sockaddr_storage *peer, socklen_t size);

/* Has it close idle connections, and end when the others are done. */
void loop_wind_down(loop *self);

/* Waits for that end. */
void loop_stop(loop *self);

#endif
