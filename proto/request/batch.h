/* The body of POST /v1/batch: a list of requests. */
#ifndef PROTO_REQUEST_BATCH_H
#define PROTO_REQUEST_BATCH_H

#include "proto/base/message.h"
#include "proto/base/problem.h"

typedef enum listed_header {
    LISTED_IF_MATCH,
    LISTED_IF_NONE_MATCH,
    LISTED_IDEMPOTENCY_KEY,
    LISTED_HEADER_COUNT
} listed_header;

/* Offsets for request_list_text(). The path is always there, and has its query and escapes. All but
 * the body are free of control characters. */
typedef struct listed_request {
    size_t method, path, headers[LISTED_HEADER_COUNT];
    size_t body, body_size; /* JSON, as it was sent */
} listed_request;

typedef struct request_list {
    size_t count;
    buffer requests; /* of listed_request */
    buffer texts;
} request_list;

/* The caller frees *out, whether this succeeds or not. */
bool request_list_decode(request_list *out, const message *sent, problem *why);
void request_list_free(request_list *self);

static inline const listed_request *request_list_at(const request_list *self, size_t index)
{
    return (const listed_request *)(const void *)self->requests.data + index;
}

/* A text that ends in a NUL, or NULL if it was left out. The caller may change it in place. */
static inline char *request_list_text(const request_list *self, size_t offset)
{
    return offset > 0 ? self->texts.data + offset : NULL;
}

#endif
