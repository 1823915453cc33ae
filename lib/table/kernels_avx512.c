/* The kernels of kernels.c that gain from AVX-512, which are draws from alias and cdf tables. */
#include "lib/table/kernels.h"

#ifdef SMP_X86
#include <immintrin.h>

#define DOUBLES 8
#define WORDS 16

/* Up to this many pairs of vectors, permuting them is faster than loading cells one by one. */
#define MAX_PAIRS 4

/* The lanes of a vector that `count` elements fill. */
SMP_AVX512 static inline uint32_t first_lanes(size_t count)
{
    return (UINT32_C(1) << (count < WORDS ? count : WORDS)) - 1;
}

/* The cells at `columns` of a block that fills `pairs` pairs of vectors. */
SMP_AVX512 static inline __m512i look_up(const __m512i *block, size_t pairs, __m512i columns)
{
    __m512i cells = _mm512_permutex2var_epi32(block[0], columns, block[1]);
#pragma GCC unroll 4
    for (size_t pair = 1; pair < pairs; pair++) {
        __mmask16 here =
            _mm512_cmpge_epu32_mask(columns, _mm512_set1_epi32((int)(pair * 2 * WORDS)));
        __m512i these = _mm512_permutex2var_epi32(block[2 * pair], columns, block[2 * pair + 1]);
        cells = _mm512_mask_mov_epi32(cells, here, these);
    }
    return cells;
}

/* Through a top block that is held in `pairs` pairs of registers. Inlined, so that this is a
 * constant. */
SMP_AVX512 SMP_INLINE bool descend_from_top(const smp_descent *draws, size_t pairs)
{
    const uint32_t *slots = draws->slots;
    size_t width = (size_t)1 << draws->bits;
    __m512i top[2 * MAX_PAIRS];
#pragma GCC unroll 8
    for (size_t i = 0; i < 2 * pairs; i++) {
        top[i] = _mm512_maskz_loadu_epi32((__mmask16)first_lanes(width),
                                          &slots[i * WORDS & (width - 1)]);
    }

    __m512i column_mask = _mm512_set1_epi32((int)width - 1);
    __m512i alias_mask = _mm512_set1_epi32(SMP_ALIAS_MASK), closest = _mm512_set1_epi32(-1);
    size_t i = 0;
    for (; i + WORDS <= draws->count; i += WORDS) {
        __m512i words = _mm512_loadu_si512(&draws->words[i]);
        __m512i columns = _mm512_and_si512(words, column_mask),
                cells = look_up(top, pairs, columns);
        __m512i nodes = _mm512_mask_and_epi32(columns, _mm512_cmpgt_epu32_mask(words, cells), cells,
                                              alias_mask);

        _mm512_storeu_si512(&draws->nodes[i], nodes);
        closest = _mm512_min_epu32(closest, _mm512_xor_si512(words, cells));
    }

    /* Ties are so rare that a batch with one is simply done again. */
    bool tied = _mm512_cmple_epu32_mask(closest, alias_mask) != 0;
    return smp_descend_each(draws, tied ? 0 : i, smp_alias_pick);
}

/* Only the top tier can be narrow. */
SMP_AVX512 static bool alias_descend(const smp_descent *draws)
{
    unsigned width = 1U << draws->bits;
    if (width <= 2 * WORDS) return descend_from_top(draws, 1);
    if (width <= 4 * WORDS) return descend_from_top(draws, 2);
    if (width <= 2 * MAX_PAIRS * WORDS) return descend_from_top(draws, MAX_PAIRS);
    return smp_alias_descend(draws);
}

/* The Philox blocks of one position for all four tiers that an alias table can have, each in a
 * quarter of the vector. */
SMP_AVX512 static inline __m512i blocks_of_tiers(uint64_t seed, uint64_t position)
{
    enum { XOR_OF_THREE = 0x96, EVEN_LANES = 0x55 };
    __m512i multipliers = _mm512_setr4_epi64(SMP_PHILOX_MULTIPLIER_0, SMP_PHILOX_MULTIPLIER_1,
                                             SMP_PHILOX_MULTIPLIER_0, SMP_PHILOX_MULTIPLIER_1);
    __m512i key_steps = _mm512_setr4_epi64(SMP_PHILOX_KEY_STEP_0, SMP_PHILOX_KEY_STEP_1,
                                           SMP_PHILOX_KEY_STEP_0, SMP_PHILOX_KEY_STEP_1);
    __m512i keys = _mm512_cvtepu32_epi64(_mm256_set1_epi64x((long long)seed));
    __m512i tiers = _mm512_slli_epi64(_mm512_setr_epi64(0, 0, 0, 1, 0, 2, 0, 3), 32);
    __m512i blocks =
        _mm512_mask_set1_epi64(_mm512_or_si512(tiers, _mm512_set1_epi64(SMP_PURPOSE_WORDS)),
                               EVEN_LANES, (long long)position);
#pragma GCC unroll 10
    for (int round = 0; round < SMP_PHILOX_ROUNDS; round++) {
        __m512i reversed =
            _mm512_shuffle_epi32(_mm512_mul_epu32(blocks, multipliers), _MM_PERM_ABCD);
        blocks =
            _mm512_ternarylogic_epi32(reversed, _mm512_srli_epi64(blocks, 32), keys, XOR_OF_THREE);
        keys = _mm512_add_epi32(keys, key_steps);
    }
    return blocks;
}

/* Takes the `used` draws among the eight of two Philox positions through all tiers. */
SMP_AVX512 static inline bool walk_vector(const smp_walk *draws, uint64_t position, __mmask8 used,
                                          __m256i *items)
{
    __m512i front = blocks_of_tiers(draws->from->seed, position);
    __m512i back = blocks_of_tiers(draws->from->seed, position + 1);
    __m256i alias_mask = _mm256_set1_epi32(SMP_ALIAS_MASK), nodes = _mm256_setzero_si256();
    __m256i column_mask = _mm256_set1_epi32((1 << draws->shape.top_bits) - 1);
    for (unsigned tier = draws->shape.height; tier-- > 0; column_mask = alias_mask) {
        __m512i quarters = _mm512_add_epi64(_mm512_setr4_epi64(0, 1, DOUBLES, DOUBLES + 1),
                                            _mm512_set1_epi64(2LL * tier));
        __m256i words = _mm512_castsi512_si256(_mm512_permutex2var_epi64(front, quarters, back));
        __m256i starts = _mm256_slli_epi32(nodes, SMP_ALIAS_BITS);
        __m256i columns = _mm256_or_si256(starts, _mm256_and_si256(words, column_mask));
        __m256i cells = _mm256_mmask_i32gather_epi32(words, used, columns, draws->tiers[tier].slots,
                                                     sizeof(uint32_t));
        nodes = _mm256_mask_or_epi32(columns, _mm256_cmpgt_epu32_mask(words, cells), starts,
                                     _mm256_and_si256(cells, alias_mask));
        if (_mm256_mask_cmple_epu32_mask(used, _mm256_xor_si256(words, cells), alias_mask)) {
            return true;
        }
    }
    *items = _mm256_maskz_compress_epi32(used, nodes);
    return false;
}

/* In a large table, a call waits for its last cell. The fewer instructions it has, the more calls
 * the CPU overlaps, so the random words are made here and not by smp_walk_fill(). */
SMP_AVX512 static bool alias_walk(const smp_walk *draws)
{
    enum { LANES = 2 * SMP_PHILOX_WORDS };
    uint64_t position = draws->from->position / SMP_PHILOX_WORDS;
    size_t skipped = draws->from->position % SMP_PHILOX_WORDS;
    if (skipped + draws->count <= SMP_PHILOX_WORDS) {
        _Alignas(SMP_CACHE_LINE) uint32_t words[WORDS];
        _mm512_store_si512(words, blocks_of_tiers(draws->from->seed, position));
        return smp_walk_with(draws, (smp_walk_words){words + skipped, SMP_PHILOX_WORDS},
                             SMP_ALIAS_BITS, smp_alias_pick);
    }
    for (size_t done = 0; done < draws->count; position += 2, skipped = 0) {
        size_t count = smp_smaller(draws->count - done, LANES - skipped);
        __m256i items;
        if (walk_vector(draws, position, (__mmask8)(first_lanes(count) << skipped), &items)) {
            return true;
        }
        _mm256_mask_storeu_epi32(&draws->items[done], (__mmask8)first_lanes(count), items);
        done += count;
    }
    return false;
}

SMP_AVX512 SMP_INLINE uint32_t cdf_pick(const void *slots, unsigned bits, uint32_t block,
                                        uint32_t word)
{
    (void)bits;
    const uint32_t *cells = smp_cdf_cells(slots, block);
    __mmask16 below =
        _mm512_cmplt_epu32_mask(_mm512_loadu_si512(cells), _mm512_set1_epi32((int)word));
    return smp_cdf_pick(cells, block, word, (uint32_t)__builtin_popcount(below));
}

SMP_AVX512 static bool cdf_descend(const smp_descent *draws)
{
    return smp_descend_each(draws, 0, cdf_pick);
}

const smp_table_kernels smp_kernels_avx512 = {
    .kernel = SMP_KERNEL_AVX512,
    .scale_weights = smp_scale_weights_avx2,
    .scale_masses = smp_scale_masses_avx2,
    .alias_split = smp_alias_split_avx2,
    .cdf_accumulate = smp_cdf_accumulate_avx2,
    .descend = {[SMP_METHOD_ALIAS] = alias_descend,
                [SMP_METHOD_RADIX] = smp_radix_descend_avx2,
                [SMP_METHOD_CDF] = cdf_descend},
    .walk = {[SMP_METHOD_ALIAS] = alias_walk,
             [SMP_METHOD_RADIX] = smp_radix_walk_avx2,
             [SMP_METHOD_CDF] = smp_cdf_walk_avx2},
};
#endif
