/* What a request's body is, going by its content type or else by how it starts. */
#ifndef PROTO_REQUEST_BODY_H
#define PROTO_REQUEST_BODY_H

#include "proto/request/form.h"

typedef enum body_format {
    BODY_NONE,
    BODY_JSON,
    BODY_JSON_LINES,
    BODY_CSV,
    BODY_BINARY
} body_format;

/* Whether opening succeeds or not, the caller releases it with body_close(). */
typedef struct body {
    body_format format;
    bool is_npy;
    span bytes; /* as sent, or unpacked */
    span text;  /* the same as UTF-8, or empty if it is binary */
    buffer unpacked, converted;
} body;

/* `charset`, unless NULL, overrides the content type's. */
bool body_open(body *out, const message *request, const char *charset, problem *why);
void body_close(body *self);

scanner body_scan(const body *self, const message *request);

/* For the routes that take nothing but JSON: reads the query, and the body if there is one. */
bool body_read_fields(form *fields, const message *request, problem *why);

/* The same, but the body may be CBOR. Its readers then see JSON: see cbor_to_json(). */
bool body_read_fields_or_cbor(form *fields, const message *request, problem *why);

#endif
