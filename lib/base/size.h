/* Counting and comparing sizes. */
#ifndef LIB_BASE_SIZE_H
#define LIB_BASE_SIZE_H

#include <stddef.h>

#define SMP_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline size_t smp_smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t smp_larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* The number of bits that the indices of `count` elements need: log2(count), rounded up. */
static inline unsigned smp_index_bits(size_t count)
{
    return count > 1 ? 64 - (unsigned)__builtin_clzll(count - 1) : 0;
}

#endif
