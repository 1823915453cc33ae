/* The options of the routes that only read, from the query or a JSON body. */
#ifndef PROTO_MODEL_OPTIONS_H
#define PROTO_MODEL_OPTIONS_H

#include "proto/base/buffer.h"
#include "proto/model/description.h"

/* Decoding refuses options that do not go together, which leaves exactly one of these. */
typedef enum draw_mode {
    DRAW_INDEPENDENT,
    DRAW_DISTINCT,
    DRAW_SPREAD,
    DRAW_COUNTS,
    DRAW_UNIFORMS,
    DRAW_BITS,
    DRAW_PARENTS,
} draw_mode;

/* Whether decoding succeeds or not, the caller releases it with draw_options_free(). */
typedef struct draw_options {
    draw_mode mode;
    bool has_count, has_seed;
    /* Within the limits, and in groups for parents. If none was given: the number of `uniforms`, or
     * the most draws that `bits` could give at a bit or more each. */
    uint64_t count;
    uint64_t seed;
    uint64_t offset;
    uint64_t max_stale_ms; /* small enough to hold in nanoseconds */
    smp_spread spread;
    bool probabilities;
    buffer uniforms; /* doubles */
    buffer bits;     /* '0' and '1' */
    bool debias;
    size_t mates;
    smp_distinct distinct;
} draw_options;

/* Which distributions to list. */
typedef struct listing {
    size_t limit; /* from 1 to 10,000: a longer list comes in pages all the same */
    bool has_after, has_name;
    ident after;
    char name[NAME_SIZE];
} listing;

/* Which weights to read back. */
typedef struct page {
    size_t offset; /* neither is above SMP_MAX_ITEMS */
    size_t limit;
} page;

#endif
