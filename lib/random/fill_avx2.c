/* smp_philox() on four blocks a vector, laid out as in fill_avx512.c. */
#include "lib/random/fill.h"

#ifdef SMP_X86
#include <immintrin.h>

#define LANES 4

/* The multipliers need this many vectors in flight, although the registers do not hold them all. */
#define WAYS 4

#define SWAP_HALVES 0xB1
#define HIGH_HALVES 0xAA

typedef struct quartet {
    __m256i word[4];
} quartet;

SMP_AVX2 static inline quartet counters(const smp_philox_run *run, size_t first)
{
    uint64_t position = run->position + first;

    /* In the order that store() undoes without crossing the middle of a vector. */
    __m256i positions =
        _mm256_add_epi64(_mm256_set1_epi64x((long long)position), _mm256_setr_epi64x(0, 2, 1, 3));
    return (quartet){{positions, _mm256_srli_epi64(positions, 32), _mm256_set1_epi64x(run->purpose),
                      _mm256_set1_epi64x(run->step)}};
}

SMP_AVX2 static inline quartet mix(quartet in, __m256i key0, __m256i key1)
{
    __m256i product0 = _mm256_mul_epu32(in.word[0], _mm256_set1_epi64x(SMP_PHILOX_MULTIPLIER_0));
    __m256i product1 = _mm256_mul_epu32(in.word[2], _mm256_set1_epi64x(SMP_PHILOX_MULTIPLIER_1));
    __m256i high0 = _mm256_shuffle_epi32(product0, SWAP_HALVES);
    __m256i high1 = _mm256_shuffle_epi32(product1, SWAP_HALVES);
    return (quartet){{_mm256_xor_si256(high1, _mm256_xor_si256(in.word[1], key0)), product1,
                      _mm256_xor_si256(high0, _mm256_xor_si256(in.word[3], key1)), product0}};
}

SMP_AVX2 static inline void store(quartet in, uint32_t *words)
{
    __m256i front = _mm256_blend_epi32(in.word[0], _mm256_slli_epi64(in.word[1], 32), HIGH_HALVES);
    __m256i back = _mm256_blend_epi32(in.word[2], _mm256_slli_epi64(in.word[3], 32), HIGH_HALVES);
    _mm256_storeu_si256((__m256i *)words, _mm256_unpacklo_epi64(front, back));
    _mm256_storeu_si256((__m256i *)(words + 8), _mm256_unpackhi_epi64(front, back));
}

/* Inlined, so that `ways` is a constant. */
SMP_AVX2 __attribute__((always_inline)) static inline void
fill_group(const smp_philox_run *run, size_t first, size_t ways, uint32_t *words)
{
    quartet state[WAYS];
#pragma GCC unroll 4
    for (size_t way = 0; way < ways; way++) state[way] = counters(run, first + way * LANES);

    __m256i key0 = _mm256_set1_epi32((int)run->seed);
    __m256i key1 = _mm256_set1_epi32((int)(run->seed >> 32));
#pragma GCC unroll 10
    for (int round = 0; round < SMP_PHILOX_ROUNDS; round++) {
#pragma GCC unroll 4
        for (size_t way = 0; way < ways; way++) state[way] = mix(state[way], key0, key1);
        key0 = _mm256_add_epi32(key0, _mm256_set1_epi32((int)SMP_PHILOX_KEY_STEP_0));
        key1 = _mm256_add_epi32(key1, _mm256_set1_epi32((int)SMP_PHILOX_KEY_STEP_1));
    }
#pragma GCC unroll 4
    for (size_t way = 0; way < ways; way++) store(state[way], &words[4 * (first + way * LANES)]);
}

SMP_AVX2 size_t smp_philox_fill_avx2(const smp_philox_run *run, size_t blocks, uint32_t *words)
{
    const smp_philox_run from = *run; /* a copy, which the stores cannot alias */
    size_t done = 0;
    for (; done + WAYS * LANES <= blocks; done += WAYS * LANES) {
        fill_group(&from, done, WAYS, words);
    }
    for (; done + LANES <= blocks; done += LANES) fill_group(&from, done, 1, words);
    return done;
}
#endif
