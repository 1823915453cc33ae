/* Counting and comparing sizes. */
#ifndef PROTO_BASE_SIZE_H
#define PROTO_BASE_SIZE_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define SWAP(type, a, b)                                                                           \
    do {                                                                                           \
        type first = (a);                                                                          \
        (a) = (b);                                                                                 \
        (b) = first;                                                                               \
    } while (0)

static inline size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t size_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

#endif
