/* As many random numbers as one draw turns out to need, for the paths that run one at a time. */
#ifndef LIB_BASE_SOURCE_H
#define LIB_BASE_SOURCE_H

#include "lib/base/philox.h"

/* Walks the steps of one (seed, position, purpose). Set those three and zero the rest. It holds
 * 2^33 numbers, then repeats. */
typedef struct smp_source {
    uint64_t seed;
    uint64_t position;
    uint32_t purpose;
    uint64_t taken;
    smp_philox_block block;
} smp_source;

static inline uint64_t smp_source_bits(smp_source *source)
{
    uint64_t half = source->taken % 2;
    if (half == 0) {
        uint32_t step = (uint32_t)(source->taken / 2);
        source->block = smp_philox(source->seed, source->position, source->purpose, step);
    }
    source->taken++;
    return (uint64_t)source->block.word[2 * half + 1] << 32 | source->block.word[2 * half];
}

/* Uniform on the multiples of 2^-53 in [0, 1). */
static inline double smp_source_uniform(smp_source *source)
{
    return (double)(smp_source_bits(source) >> 11) * 0x1p-53;
}

/* Uniform on the odd multiples of 2^-53 in (0, 1), so that its logarithm is finite. */
static inline double smp_source_open_uniform(smp_source *source)
{
    return (double)(smp_source_bits(source) >> 11 | 1) * 0x1p-53;
}

/* Exactly uniform on 0 to bound - 1, for bound > 0, by Lemire's (2019) multiply and reject. */
static inline uint64_t smp_source_below(smp_source *source, uint64_t bound)
{
    for (;;) {
        __uint128_t product = (__uint128_t)smp_source_bits(source) * bound;
        uint64_t fraction = (uint64_t)product;
        if (fraction >= bound || fraction >= -bound % bound) return (uint64_t)(product >> 64);
    }
}

#endif
