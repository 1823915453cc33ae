/* Telling which name a misspelt one was meant to be. */
#ifndef PROTO_REQUEST_SPELLING_H
#define PROTO_REQUEST_SPELLING_H

#include "proto/base/span.h"

#define SPELLING_UNRELATED 4

/* How unlikely a mistake it is to write `typed` for `name`, which is in lower case: from 0 for a
 * difference of case up to SPELLING_UNRELATED. */
size_t spelling_distance(span typed, const char *name);

/* A name that other libraries use for one of our fields. */
typedef struct synonym {
    const char *typed, *field;
    const char *advice; /* a whole clause, or NULL if naming the field is enough */
} synonym;

/* Returns NULL if `typed` is none. */
const synonym *spelling_synonym(span typed);

#endif
