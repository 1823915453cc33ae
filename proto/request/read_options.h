/* The options of the routes that only read, from the query or a JSON body. */
#ifndef PROTO_REQUEST_READ_OPTIONS_H
#define PROTO_REQUEST_READ_OPTIONS_H

#include "proto/base/buffer.h"
#include "proto/base/description.h"
#include "proto/request/item_list.h"

/* The arrays that the option `include` adds to a reply, as bits. */
enum { INCLUDE_VALUES = 1, INCLUDE_DATA = 2, INCLUDE_DEFINITION = 4 };

/* Whether decoding succeeds or not, the caller releases it with draw_options_free(). */
typedef struct draw_options {
    smp_mode mode; /* decoding refuses options that do not go together, which leaves one mode */
    bool has_count, has_seed;
    /* Within the limits, and in groups for parents. If none was given: the number of `uniforms`, or
     * the most draws that `bits` could give at a bit or more each. */
    uint64_t count;
    uint64_t seed;
    uint64_t offset;
    uint64_t max_stale_ms; /* small enough to hold in nanoseconds */
    smp_spread spread;
    bool probabilities, densities;
    bool has_beta;
    double beta;
    unsigned include;
    item_list exclude;
    bool ignores_missing; /* labels in `exclude` */
    buffer uniforms;      /* doubles */
    buffer bits;          /* '0' and '1' */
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
    unsigned include;
} page;

#endif
