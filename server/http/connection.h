/* A connection's life, as libmicrohttpd's callbacks tell it. All run on the connection's loop. */
#ifndef SERVER_HTTP_CONNECTION_H
#define SERVER_HTTP_CONNECTION_H

#include "server/base/ring.h"

#include <microhttpd.h>

/* It has opened or closed. `owner` is its loop. */
void connection_on_change(void *owner, struct MHD_Connection *handle, void **context,
                          enum MHD_ConnectionNotificationCode change);

/* A request line has come. Returns the `context` of the next two. */
void *connection_on_target(void *unused, const char *target, struct MHD_Connection *handle);

/* Called for the headers, for each piece of the body, and then until a reply is queued. */
enum MHD_Result connection_on_request(void *unused, struct MHD_Connection *handle, const char *path,
                                      const char *method, const char *version, const char *piece,
                                      size_t *piece_size, void **context);

/* The reply has been sent, or never will be. */
void connection_on_completed(void *unused, struct MHD_Connection *handle, void **context,
                             enum MHD_RequestTerminationCode how);

/* Cuts off the connection at `link` in its loop's list if its client is too slow, or gone. */
void connection_patrol(ring *link, int64_t now);

#endif
