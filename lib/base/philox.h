/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), and how the library addresses it.
 *
 * The key is the seed. The counter is (position, purpose, step): each use of randomness has its own
 * purpose, so a retry or a refinement in one draw shifts no other draw. */
#ifndef LIB_BASE_PHILOX_H
#define LIB_BASE_PHILOX_H

#include "lib/base/kernel.h"

#define SMP_PHILOX_ROUNDS 10
#define SMP_PHILOX_WORDS 4 /* in a block */
#define SMP_PHILOX_MULTIPLIER_0 UINT32_C(0xD2511F53)
#define SMP_PHILOX_MULTIPLIER_1 UINT32_C(0xCD9E8D57)
#define SMP_PHILOX_KEY_STEP_0 UINT32_C(0x9E3779B9) /* the golden ratio */
#define SMP_PHILOX_KEY_STEP_1 UINT32_C(0xBB67AE85) /* sqrt(3) - 1 */

/* Each module numbers its purposes upwards from its base. They are part of the stream version. */
enum {
    SMP_PURPOSES_TABLE = 0x000,
    SMP_PURPOSES_DRAW = 0x100,
    SMP_PURPOSES_FORMULA = 0x200,
    SMP_PURPOSES_POPULATION = 0x300,
    SMP_PURPOSES_OBJECTIVES = 0x400,
};

typedef struct smp_philox_block {
    uint32_t word[SMP_PHILOX_WORDS];
} smp_philox_block;

static inline size_t smp_philox_blocks(size_t words)
{
    return (words + SMP_PHILOX_WORDS - 1) / SMP_PHILOX_WORDS;
}

static inline smp_philox_block smp_philox(uint64_t seed, uint64_t position, uint32_t purpose,
                                          uint32_t step)
{
    smp_philox_block block = {{(uint32_t)position, (uint32_t)(position >> 32), purpose, step}};
    uint32_t key0 = (uint32_t)seed, key1 = (uint32_t)(seed >> 32);

#pragma GCC unroll 10
    for (int round = 0; round < SMP_PHILOX_ROUNDS; round++) {
        uint64_t product0 = (uint64_t)SMP_PHILOX_MULTIPLIER_0 * block.word[0];
        uint64_t product1 = (uint64_t)SMP_PHILOX_MULTIPLIER_1 * block.word[2];
        block = (smp_philox_block){{
            (uint32_t)(product1 >> 32) ^ block.word[1] ^ key0,
            (uint32_t)product1,
            (uint32_t)(product0 >> 32) ^ block.word[3] ^ key1,
            (uint32_t)product0,
        }};
        key0 += SMP_PHILOX_KEY_STEP_0;
        key1 += SMP_PHILOX_KEY_STEP_1;
    }
    return block;
}

/* ---- In bulk ---- */

/* Consecutive positions of one seed, purpose and step. */
typedef struct smp_philox_run {
    uint64_t seed;
    uint64_t position; /* the first */
    uint32_t purpose;
    uint32_t step;
} smp_philox_run;

/* Stores the four words of each of `blocks` positions, in order, as smp_philox() gives them.
 * The kernel comes from smp_kernel_choose(). */
void smp_philox_fill(smp_kernel kernel, const smp_philox_run *run, size_t blocks, uint32_t *words);

/* The same for a few positions at each of several consecutive steps: first the 1 << position_bits
 * blocks of run->step, then those of the next step, and so on. The number of blocks stored may be
 * rounded up to an even one. */
void smp_philox_fill_grid(smp_kernel kernel, const smp_philox_run *run, unsigned position_bits,
                          unsigned steps, uint32_t *words);

/* The AVX-512 kernel uses this too, since a few blocks do not fill wider vectors. */
void smp_philox_fill_grid_avx2(const smp_philox_run *run, unsigned position_bits, unsigned steps,
                               uint32_t *words);

/* The vector kernels fill whole groups of blocks only, and return how many blocks that made. */
size_t smp_philox_fill_avx2(const smp_philox_run *run, size_t blocks, uint32_t *words);
size_t smp_philox_fill_avx512(const smp_philox_run *run, size_t blocks, uint32_t *words);

/* ---- As many random numbers as one draw turns out to need ---- */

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
