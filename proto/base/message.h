/* A request as the decoders see it. */
#ifndef PROTO_BASE_MESSAGE_H
#define PROTO_BASE_MESSAGE_H

#include "sampler.h"

/* The most that max_json_depth and max_formula_depth can be set to. The scanner follows the nesting
 * in a fixed array, and the formula compiler recurses. */
#define MAX_JSON_DEPTH 1024
#define MAX_FORMULA_DEPTH 1024

/* Each is the setting of the same name. */
typedef struct limits {
    size_t max_items;
    size_t max_draws;
    size_t max_body;
    size_t max_reply;
    size_t max_json_depth;
    size_t max_label;
    size_t max_data;
    size_t max_formula;
    size_t max_formula_depth;
    size_t max_batch;
} limits;

/* One percent-decoded pair of the query. Both texts end in a NUL, and hold no other. */
typedef struct parameter {
    const char *key;
    const char *value; /* NULL for a bare key */
} parameter;

/* What is decoded from a message keeps no pointer into it. */
typedef struct message {
    const parameter *query;
    size_t query_count;
    const char *content_type; /* the header as sent, or NULL */
    bool gzipped;             /* the body has Content-Encoding: gzip */
    const char *body;         /* not NUL-terminated; may be NULL when empty */
    size_t body_size;
    const struct data_array *attachments; /* if the body was CBOR: see cbor_to_json() */
    const limits *limits;
    const smp_allocator *allocator;
    smp_stop stop; /* ends the decoding of a large body, with a problem that means nothing */
} message;

#endif
