/* What the routes that only read ask for, as the store and the replies see it. */
#ifndef PROTO_REQUEST_READ_OPTIONS_H
#define PROTO_REQUEST_READ_OPTIONS_H

#include "proto/base/description.h"

/* The arrays that the option `include` adds to a reply, as bits. */
enum { INCLUDE_VALUES = 1, INCLUDE_DATA = 2, INCLUDE_DEFINITION = 4 };

/* Which distributions to list. */
typedef struct listing {
    size_t limit; /* from 1 to 10,000: a longer list comes in pages all the same */
    bool has_after, has_name;
    ident after;
    char name[NAME_SIZE];
    char prefix[NAME_SIZE]; /* of the name, in any letter case; empty for all */
} listing;

/* Which weights to read back. */
typedef struct page {
    size_t offset; /* neither is above SMP_MAX_ITEMS */
    size_t limit;
    unsigned include;
} page;

#endif
