/* A request's line and headers, taken from libmicrohttpd, with the checks that it lacks. */
#ifndef SERVER_HTTP_HEAD_H
#define SERVER_HTTP_HEAD_H

#include "proto/base/problem.h"
#include "proto/model/message.h"

#include <microhttpd.h>
#include <strings.h>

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
    FIELD_FORWARDED_FOR,
    FIELD_FORWARDED_PREFIX,
    FIELD_COUNT
} head_field;

/* Start from all zeros. The texts last until the request is completed. */
typedef struct head {
    const struct sockaddr *peer;
    const char *method, *path;
    const char *fields[FIELD_COUNT]; /* NULL where none was sent */
    char *owned[FIELD_COUNT];        /* the fields that had to be copied */
    parameter query[MAX_PARAMETERS];
    size_t query_count;
    size_t body_size; /* as declared, or CHUNKED */
    bool has_bad_escape;
} head;

/* Checks the target before libmicrohttpd decodes it. */
void head_note_target(head *self, const char *target);

/* The caller has set the first three members. */
bool head_read(head *self, struct MHD_Connection *handle, problem *why);
void head_free(head *self);

/* x-gzip means the same as gzip (RFC 9110). */
static inline bool head_is_gzipped(const head *self)
{
    const char *coding = self->fields[FIELD_CONTENT_ENCODING];
    return coding && (strcasecmp(coding, "gzip") == 0 || strcasecmp(coding, "x-gzip") == 0);
}

#endif
