/* A request's line and headers, taken from libmicrohttpd, with the checks that it lacks. */
#ifndef SERVER_HTTP_HEAD_H
#define SERVER_HTTP_HEAD_H

#include "proto/base/problem.h"
#include "proto/model/message.h"

#include <microhttpd.h>

#define MAX_PARAMETERS 32
#define CHUNKED SIZE_MAX

typedef enum head_field {
    FIELD_HOST,
    FIELD_ACCEPT,
    FIELD_AUTHORIZATION,
    FIELD_CONTENT_TYPE,
    FIELD_CONTENT_LENGTH,
    FIELD_CONTENT_ENCODING,
    FIELD_TRANSFER_ENCODING,
    FIELD_EXPECT,
    FIELD_IF_MATCH,
    FIELD_IF_NONE_MATCH,
    FIELD_IDEMPOTENCY_KEY,
    FIELD_ORIGIN,
    FIELD_FETCH_SITE,
    FIELD_PREFLIGHT_METHOD,
    FIELD_COUNT
} head_field;

/* Start from all zeros. The texts last until the request is completed. */
typedef struct head {
    const char *method, *path;
    const char *fields[FIELD_COUNT]; /* NULL where none was sent */
    char *joined[FIELD_COUNT];       /* the lists that came on several lines */
    parameter query[MAX_PARAMETERS];
    size_t query_count;
    size_t body_size; /* as declared, or CHUNKED */
    bool has_bad_escape;
} head;

/* Checks the target before libmicrohttpd decodes it. */
void head_note_target(head *self, const char *target);

bool head_read(head *self, struct MHD_Connection *handle, problem *why);
void head_free(head *self);

#endif
