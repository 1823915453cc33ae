/* smp_philox() on AVX2. */
#include "lib/base/philox.h"

#ifdef SMP_X86
#include <immintrin.h>

#define LANES 8

/* The multipliers need this many sets of blocks in flight. */
#define WAYS 2

/* Shuffles of the four words in each half of a vector. */
#define EVEN_WORDS _MM_SHUFFLE(2, 0, 2, 0)
#define ODD_WORDS _MM_SHUFFLE(3, 1, 3, 1)
#define SWAP_MIDDLE _MM_SHUFFLE(3, 1, 2, 0)
#define REVERSE _MM_SHUFFLE(0, 1, 2, 3)

/* The chosen words of `a`, followed by those of `b`, in each half. */
#define CHOOSE(a, b, words)                                                                        \
    _mm256_castps_si256(_mm256_shuffle_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b), words))

/* Eight blocks, with a vector for each of their four words.
 *
 * The cheapest way to the high halves of eight products swaps the two middle lanes of each half of
 * the vector. A round combines the high halves from words 0 and 2 with words 1 and 3. So words 1
 * and 3 are always kept with those lanes swapped against words 0 and 2. */
typedef struct octet {
    __m256i word[SMP_PHILOX_WORDS];
} octet;

SMP_AVX2 static inline octet counters(const smp_philox_run *run, size_t first)
{
    uint64_t position = run->position + first;
    __m256i start = _mm256_set1_epi64x((long long)position);

    /* In the order that store() undoes without crossing the middle of a vector. */
    __m256i front = _mm256_add_epi64(start, _mm256_setr_epi64x(0, 2, 1, 3));
    __m256i back = _mm256_add_epi64(start, _mm256_setr_epi64x(4, 6, 5, 7));
    return (octet){{CHOOSE(front, back, EVEN_WORDS),
                    _mm256_shuffle_epi32(CHOOSE(front, back, ODD_WORDS), SWAP_MIDDLE),
                    _mm256_set1_epi32((int)run->purpose), _mm256_set1_epi32((int)run->step)}};
}

SMP_AVX2 static inline __m256i high_halves_swapped(__m256i words, __m256i multiplier)
{
    return CHOOSE(_mm256_mul_epu32(words, multiplier),
                  _mm256_mul_epu32(_mm256_srli_epi64(words, 32), multiplier), ODD_WORDS);
}

SMP_AVX2 static inline octet mix(octet in, __m256i key0, __m256i key1)
{
    __m256i multiplier0 = _mm256_set1_epi32((int)SMP_PHILOX_MULTIPLIER_0);
    __m256i multiplier1 = _mm256_set1_epi32((int)SMP_PHILOX_MULTIPLIER_1);
    __m256i high0 = high_halves_swapped(in.word[0], multiplier0);
    __m256i high1 = high_halves_swapped(in.word[2], multiplier1);
    return (octet){{_mm256_xor_si256(high1, _mm256_xor_si256(in.word[1], key0)),
                    _mm256_mullo_epi32(in.word[2], multiplier1),
                    _mm256_xor_si256(high0, _mm256_xor_si256(in.word[3], key1)),
                    _mm256_mullo_epi32(in.word[0], multiplier0)}};
}

SMP_AVX2 static inline void store(octet in, uint32_t *words)
{
    __m256i word1 = _mm256_shuffle_epi32(in.word[1], SWAP_MIDDLE);
    __m256i word3 = _mm256_shuffle_epi32(in.word[3], SWAP_MIDDLE);
    __m256i *out = (__m256i *)words;

    __m256i fronts = _mm256_unpacklo_epi32(in.word[0], word1);
    __m256i backs = _mm256_unpacklo_epi32(in.word[2], word3);
    _mm256_storeu_si256(&out[0], _mm256_unpacklo_epi64(fronts, backs));
    _mm256_storeu_si256(&out[1], _mm256_unpackhi_epi64(fronts, backs));

    fronts = _mm256_unpackhi_epi32(in.word[0], word1);
    backs = _mm256_unpackhi_epi32(in.word[2], word3);
    _mm256_storeu_si256(&out[2], _mm256_unpacklo_epi64(fronts, backs));
    _mm256_storeu_si256(&out[3], _mm256_unpackhi_epi64(fronts, backs));
}

/* Inlined, so that `ways` is a constant. */
SMP_AVX2 SMP_INLINE void fill_group(const smp_philox_run *run, size_t first, size_t ways,
                                    uint32_t *words)
{
    octet state[WAYS];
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
    for (size_t way = 0; way < ways; way++) {
        store(state[way], &words[SMP_PHILOX_WORDS * (first + way * LANES)]);
    }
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

/* Two blocks, each with its four words together in one half of the vector. That wastes half of each
 * multiplication, but needs no reordering, and so is the quickest way to a few blocks. */
SMP_AVX2 static inline __m256i encrypt_pair(__m256i blocks, uint64_t seed)
{
    __m256i multipliers = _mm256_setr_epi64x(SMP_PHILOX_MULTIPLIER_0, SMP_PHILOX_MULTIPLIER_1,
                                             SMP_PHILOX_MULTIPLIER_0, SMP_PHILOX_MULTIPLIER_1);
    __m256i key_steps = _mm256_setr_epi64x(SMP_PHILOX_KEY_STEP_0, SMP_PHILOX_KEY_STEP_1,
                                           SMP_PHILOX_KEY_STEP_0, SMP_PHILOX_KEY_STEP_1);
    __m256i keys = _mm256_cvtepu32_epi64(_mm_set1_epi64x((long long)seed));
#pragma GCC unroll 10
    for (int round = 0; round < SMP_PHILOX_ROUNDS; round++) {
        __m256i reversed = _mm256_shuffle_epi32(_mm256_mul_epu32(blocks, multipliers), REVERSE);
        blocks = _mm256_xor_si256(reversed, _mm256_xor_si256(_mm256_srli_epi64(blocks, 32), keys));
        keys = _mm256_add_epi32(keys, key_steps);
    }
    return blocks;
}

SMP_AVX2 void smp_philox_fill_grid_avx2(const smp_philox_run *run, unsigned position_bits,
                                        unsigned steps, uint32_t *words)
{
    const smp_philox_run from = *run;
    __m256i position = _mm256_set1_epi64x((long long)from.position);
    __m256i purpose_and_step =
        _mm256_set1_epi64x((long long)((uint64_t)from.step << 32 | from.purpose));
    __m256i numbers = _mm256_setr_epi64x(0, 0, 1, 1);
    for (size_t first = 0; first < (size_t)steps << position_bits; first += 2) {
        __m256i rows = _mm256_srli_epi64(numbers, (int)position_bits);
        __m256i columns = _mm256_and_si256(numbers, _mm256_set1_epi64x((1 << position_bits) - 1));
        __m256i pair =
            _mm256_unpacklo_epi64(_mm256_add_epi64(position, columns),
                                  _mm256_add_epi64(purpose_and_step, _mm256_slli_epi64(rows, 32)));
        _mm256_storeu_si256((__m256i *)&words[SMP_PHILOX_WORDS * first],
                            encrypt_pair(pair, from.seed));
        numbers = _mm256_add_epi64(numbers, _mm256_set1_epi64x(2));
    }
}
#endif
