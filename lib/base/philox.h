/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), and how the library addresses it.
 *
 * The key is the seed. The counter is (position, purpose, step): each use of randomness has its own
 * purpose, so a retry or a refinement in one draw shifts no other draw. */
#ifndef LIB_BASE_PHILOX_H
#define LIB_BASE_PHILOX_H

#include <stddef.h>
#include <stdint.h>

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

#endif
