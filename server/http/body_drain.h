/* Closing a connection whose client is still sending.
 *
 * Closing a socket with unread bytes resets the connection, and the client may then never see the
 * error reply. So a thread reads and discards the rest of the body (RFC 9112, section 9.6). */
#ifndef SERVER_HTTP_BODY_DRAIN_H
#define SERVER_HTTP_BODY_DRAIN_H

#include "server/base/pool.h"

/* Beyond this many, sockets are closed at once. */
#define MAX_DRAINED_SOCKETS 128

typedef struct body_drain {
    pool thread;
    int pipe[2]; /* carries socket descriptors to the thread */
    int64_t timeout_ns;
} body_drain;

/* Call body_drain_stop() even if this fails. */
bool body_drain_start(body_drain *self, int64_t timeout_ns, problem *why);

/* Does nothing if *self is all zeros. */
void body_drain_stop(body_drain *self);

/* Drains a duplicate of the socket for up to the timeout. The caller closes the original. */
void body_drain_add(body_drain *self, int socket);

#endif
