/* smp_philox() on eight blocks a vector. Each word lives in the low half of a 64-bit lane, where
 * the widening multiply wants it; the high halves carry junk that nothing reads. */
#include "lib/base/philox.h"

#ifdef SMP_X86
#include <immintrin.h>

#define LANES 8

/* A round waits on the one before, so it takes this many vectors to keep the multipliers busy. */
#define WAYS 4

#define XOR_OF_THREE 0x96
#define HIGH_HALVES 0xAAAA

typedef struct octet {
    __m512i word[SMP_PHILOX_WORDS];
} octet;

SMP_AVX512 static inline octet counters(const smp_philox_run *run, size_t first)
{
    uint64_t position = run->position + first;
    __m512i positions = _mm512_add_epi64(_mm512_set1_epi64((long long)position),
                                         _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7));
    return (octet){{positions, _mm512_srli_epi64(positions, 32), _mm512_set1_epi64(run->purpose),
                    _mm512_set1_epi64(run->step)}};
}

SMP_AVX512 static inline octet mix(octet in, __m512i key0, __m512i key1)
{
    __m512i product0 = _mm512_mul_epu32(in.word[0], _mm512_set1_epi64(SMP_PHILOX_MULTIPLIER_0));
    __m512i product1 = _mm512_mul_epu32(in.word[2], _mm512_set1_epi64(SMP_PHILOX_MULTIPLIER_1));
    __m512i high0 = _mm512_shuffle_epi32(product0, _MM_PERM_CDAB);
    __m512i high1 = _mm512_shuffle_epi32(product1, _MM_PERM_CDAB);
    return (octet){{_mm512_ternarylogic_epi32(high1, in.word[1], key0, XOR_OF_THREE), product1,
                    _mm512_ternarylogic_epi32(high0, in.word[3], key1, XOR_OF_THREE), product0}};
}

SMP_AVX512 static inline void store(octet in, uint32_t *words)
{
    __m512i front = _mm512_mask_shuffle_epi32(in.word[0], HIGH_HALVES, in.word[1], _MM_PERM_CDAB);
    __m512i back = _mm512_mask_shuffle_epi32(in.word[2], HIGH_HALVES, in.word[3], _MM_PERM_CDAB);
    __m512i first_four = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
    __m512i last_four = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
    _mm512_storeu_si512(words, _mm512_permutex2var_epi64(front, first_four, back));
    _mm512_storeu_si512(words + 16, _mm512_permutex2var_epi64(front, last_four, back));
}

/* Inlined, so that `ways` is a constant and the vectors stay in registers. */
SMP_AVX512 SMP_INLINE void fill_group(const smp_philox_run *run, size_t first, size_t ways,
                                      uint32_t *words)
{
    octet state[WAYS];
#pragma GCC unroll 4
    for (size_t way = 0; way < ways; way++) state[way] = counters(run, first + way * LANES);

    __m512i key0 = _mm512_set1_epi32((int)run->seed);
    __m512i key1 = _mm512_set1_epi32((int)(run->seed >> 32));
#pragma GCC unroll 10
    for (int round = 0; round < SMP_PHILOX_ROUNDS; round++) {
#pragma GCC unroll 4
        for (size_t way = 0; way < ways; way++) state[way] = mix(state[way], key0, key1);
        key0 = _mm512_add_epi32(key0, _mm512_set1_epi32((int)SMP_PHILOX_KEY_STEP_0));
        key1 = _mm512_add_epi32(key1, _mm512_set1_epi32((int)SMP_PHILOX_KEY_STEP_1));
    }
#pragma GCC unroll 4
    for (size_t way = 0; way < ways; way++)
        store(state[way], &words[SMP_PHILOX_WORDS * (first + way * LANES)]);
}

SMP_AVX512 size_t smp_philox_fill_avx512(const smp_philox_run *run, size_t blocks, uint32_t *words)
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
