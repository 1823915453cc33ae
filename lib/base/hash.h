/* Hashing small integers. */
#ifndef LIB_BASE_HASH_H
#define LIB_BASE_HASH_H

#include <stdint.h>

/* A number of `bits` bits, from 1 to 32. The factor is 2^32 over the golden ratio, which spreads
 * evenly spaced keys best (Knuth's Fibonacci hashing). */
static inline uint32_t smp_hash(uint32_t key, unsigned bits)
{
    return key * UINT32_C(0x9E3779B9) >> (32 - bits);
}

#endif
