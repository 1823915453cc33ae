/* Building a reply, on any thread, and handing it to libmicrohttpd. */
#ifndef SERVER_HTTP_REPLY_H
#define SERVER_HTTP_REPLY_H

#include "proto/base/problem.h"
#include "proto/base/span.h"
#include "proto/model/description.h"

#include <microhttpd.h>

typedef struct request request;

/* If malloc() fails while it is built, `response` is NULL and the connection is dropped: a write
 * may have been stored by then, so no error reply would be true. */
typedef struct reply {
    struct MHD_Response *response;
    unsigned status;
    size_t size;
    buffer body; /* counts against memory_limit until it is sent */
} reply;

/* These set the reply, and return true so that a step can end with them. */
bool reply_with_body(reply *self, const char *media_type);
bool reply_with_constant(reply *self, const char *media_type, const char *text, size_t size);
bool reply_with_nothing(reply *self);
bool reply_not_modified(reply *self, revision current);

/* The same, but it can fail. `members` is as for description_write(). */
bool reply_with_description(reply *self, unsigned status, const description *about, span members,
                            problem *why);

/* Call these after the reply is set. */
void reply_add_header(reply *self, const char *name, const char *value);
void reply_add_number(reply *self, const char *name, uint64_t value);
void reply_add_etag(reply *self, revision current);

/* Sets the reply to the request's problem if it failed, and adds the headers of every reply.
 * `is_last` closes the connection after it. */
void reply_finish(request *asked, bool is_last);

bool reply_queue(const reply *self, struct MHD_Connection *handle);

/* Writes a failed request's finished reply to a socket without TLS, bypassing libmicrohttpd. */
void reply_send_directly(const request *asked, int socket);

void reply_free(reply *self);

#endif
