/* Closing a connection whose client is still sending.
 *
 * To close a socket with unread bytes resets it, and the client may then never see the refusal that
 * was sent. So a thread reads on, and discards, until the client stops (RFC 9112, section 9.6). */
#ifndef SERVER_HTTP_BODY_DRAIN_H
#define SERVER_HTTP_BODY_DRAIN_H

#include "server/base/pool.h"

/* Beyond this many, sockets are closed at once. */
#define LINGER_SOCKETS 128

typedef struct lingerer {
    pool thread;
    int pipe[2]; /* carries the descriptors to it */
    int64_t patience_ns;
} lingerer;

/* Call linger_stop() even if this fails. */
bool linger_start(lingerer *self, int64_t patience_ns, problem *why);

/* Does nothing to one that is all zeros. */
void linger_stop(lingerer *self);

/* Keeps a duplicate of the socket. The caller closes its own. */
void linger_on(lingerer *self, int socket);

#endif
