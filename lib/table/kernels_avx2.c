/* The kernels of kernels.c on AVX2. */
#include "lib/table/kernels.h"

#ifdef SMP_X86
#include <immintrin.h>
#include <math.h>

#define DOUBLES 4
#define WORDS 8

/* Fewer draws than this walk faster one by one than with a gather. */
#define MIN_GATHER 3

/* Orders a vector's lanes 0, 2, 1, 3. */
#define SWAP_MIDDLE 0xD8

#define ODD_LANES 0xAA

_Static_assert(SMP_RADIX_SEGMENTS == WORDS, "one vector holds a word for each radix segment");

SMP_AVX2 static inline double largest_of(__m256d peaks)
{
    __m128d two = _mm_max_pd(_mm256_castpd256_pd128(peaks), _mm256_extractf128_pd(peaks, 1));
    return two[0] > two[1] ? two[0] : two[1];
}

SMP_AVX2 static inline double fold(__m256d front, __m256d back)
{
    __m256d four = _mm256_add_pd(front, back);
    __m128d two = _mm_add_pd(_mm256_castpd256_pd128(four), _mm256_extractf128_pd(four, 1));
    return two[0] + two[1];
}

SMP_AVX2 static inline __m256i quantize(const double *shares, __m256d factor)
{
    __m256d quantizer = _mm256_set1_pd(SMP_QUANTIZER);
    __m256d sum = _mm256_add_pd(_mm256_mul_pd(_mm256_load_pd(shares), factor), quantizer);
    return _mm256_sub_epi64(_mm256_castpd_si256(sum), _mm256_castpd_si256(quantizer));
}

SMP_AVX2 SMP_INLINE void scale_some_weights(const double *weights, size_t count, smp_block *block)
{
    __m256d peaks = _mm256_setzero_pd(), parts[2] = {peaks, peaks};
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i += SMP_SUM_LANES) {
        __m256d front = _mm256_loadu_pd(&weights[i]), back = _mm256_loadu_pd(&weights[i + DOUBLES]);
        peaks = _mm256_max_pd(_mm256_max_pd(front, back), peaks);
    }

    double largest = largest_of(peaks);
    int level = smp_level_of(largest);
    __m256d unit = _mm256_set1_pd(smp_unit_at(level));
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i += SMP_SUM_LANES) {
#pragma GCC unroll 2
        for (size_t half = 0; half < 2; half++) {
            __m256d shares = _mm256_mul_pd(_mm256_loadu_pd(&weights[i + half * DOUBLES]), unit);
            _mm256_store_pd(&block->shares[i + half * DOUBLES], shares);
            parts[half] = _mm256_add_pd(parts[half], shares);
        }
    }
    block->mass = (smp_mass){fold(parts[0], parts[1]), largest > 0 ? (double)level : -INFINITY};
}

/* The shares of four masses. */
SMP_AVX2 static inline __m256d shares_at(const smp_mass *masses, __m256d level)
{
    __m256d front = _mm256_loadu_pd(&masses[0].amount), back = _mm256_loadu_pd(&masses[2].amount);
    __m256d drop = _mm256_sub_pd(_mm256_unpackhi_pd(front, back), level);
    drop = _mm256_max_pd(drop, _mm256_set1_pd(-SMP_EXPONENT_BIAS));
    __m256d biased = _mm256_add_pd(drop, _mm256_set1_pd(SMP_QUANTIZER + SMP_EXPONENT_BIAS));
    __m256i power = _mm256_slli_epi64(_mm256_castpd_si256(biased), SMP_FRACTION_BITS);
    __m256d shares = _mm256_mul_pd(_mm256_unpacklo_pd(front, back), _mm256_castsi256_pd(power));
    return _mm256_permute4x64_pd(shares, SWAP_MIDDLE);
}

SMP_AVX2 SMP_INLINE void scale_some_masses(const smp_mass *masses, size_t count, smp_block *block)
{
    __m256d peaks = _mm256_set1_pd(-INFINITY),
            parts[2] = {_mm256_setzero_pd(), _mm256_setzero_pd()};
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i += DOUBLES) {
        __m256d levels = _mm256_unpackhi_pd(_mm256_loadu_pd(&masses[i].amount),
                                            _mm256_loadu_pd(&masses[i + 2].amount));
        peaks = _mm256_max_pd(levels, peaks);
    }

    double level = largest_of(peaks);
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i += SMP_SUM_LANES) {
#pragma GCC unroll 2
        for (size_t half = 0; half < 2; half++) {
            __m256d shares = shares_at(&masses[i + half * DOUBLES], _mm256_set1_pd(level));
            _mm256_store_pd(&block->shares[i + half * DOUBLES], shares);
            parts[half] = _mm256_add_pd(parts[half], shares);
        }
    }
    block->mass = (smp_mass){fold(parts[0], parts[1]), level};
}

/* A full cdf block gets code for its constant count. Only the last block of a tier can end within a
 * vector, and the portable kernel takes that one. */
SMP_AVX2 void smp_scale_weights_avx2(const double *weights, smp_block *block)
{
    if (block->count == SMP_CDF_WIDTH) {
        scale_some_weights(weights, SMP_CDF_WIDTH, block);
    } else if (block->count % SMP_SUM_LANES == 0) {
        scale_some_weights(weights, block->count, block);
    } else {
        smp_kernels_portable.scale_weights(weights, block);
    }
}

SMP_AVX2 void smp_scale_masses_avx2(const smp_mass *masses, smp_block *block)
{
    if (block->count == SMP_CDF_WIDTH) {
        scale_some_masses(masses, SMP_CDF_WIDTH, block);
    } else if (block->count % SMP_SUM_LANES == 0) {
        scale_some_masses(masses, block->count, block);
    } else {
        smp_kernels_portable.scale_masses(masses, block);
    }
}

/* Moves the 64-bit lanes that `mask` names to the front. */
SMP_AVX2 static inline __m256i compress(__m256i lanes, unsigned mask)
{
    /* For each mask, the 32-bit lanes to take, one a hexadecimal digit from the right. */
    static const uint32_t picks[] = {
        0x0,  0x10,   0x32,   0x3210,   0x54,   0x5410,   0x5432,   0x543210,
        0x76, 0x7610, 0x7632, 0x763210, 0x7654, 0x765410, 0x765432, 0x76543210,
    };
    __m256i shifts = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    return _mm256_permutevar8x32_epi32(
        lanes, _mm256_srlv_epi32(_mm256_set1_epi32((int)picks[mask]), shifts));
}

SMP_AVX2 void smp_alias_split_avx2(const smp_block *block, smp_alias_lists *lists)
{
    __m256d factor = _mm256_set1_pd(smp_alias_quanta_per_share(block));
    __m256i indices = _mm256_setr_epi64x(0, 1, 2, 3);
    size_t width = block->width, lights = 0;
    for (size_t i = 0; i < width; i += DOUBLES) {
        __m256i excess =
            _mm256_sub_epi64(quantize(&block->shares[i], factor), _mm256_set1_epi64x(SMP_COLUMN));
        __m256i entries = _mm256_or_si256(_mm256_slli_epi64(excess, SMP_ALIAS_BITS), indices);
        indices = _mm256_add_epi64(indices, _mm256_set1_epi64x(DOUBLES));

        unsigned light = (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(entries));
        _mm256_storeu_si256((__m256i *)&lists->light[lights], compress(entries, light));
        _mm256_storeu_si256((__m256i *)&lists->heavy[i - lights], compress(entries, light ^ 0xF));
        lights += (size_t)__builtin_popcount(light);
    }
    lists->light_count = lights;
    lists->heavy_count = width - lights;
}

SMP_AVX2 static inline __m256i load(const uint32_t *words)
{
    return _mm256_loadu_si256((const __m256i *)words);
}

/* All ones where a >= b, as unsigned numbers. */
SMP_AVX2 static inline __m256i at_least(__m256i a, __m256i b)
{
    return _mm256_cmpeq_epi32(_mm256_max_epu32(a, b), a);
}

SMP_AVX2 static bool alias_descend(const smp_descent *draws)
{
    return smp_alias_descend(draws);
}

/* Takes a vector of draws through all tiers. Only the lanes that are all ones in `used` count. */
SMP_AVX2 static inline bool walk_vector(const smp_walk *draws, smp_walk_words all, size_t first,
                                        __m256i used)
{
    __m256i alias_mask = _mm256_set1_epi32(SMP_ALIAS_MASK);
    __m256i column_mask = _mm256_set1_epi32((1 << draws->shape.top_bits) - 1);
    __m256i nodes = _mm256_setzero_si256();
    for (size_t tier = draws->shape.height; tier-- > 0; column_mask = alias_mask) {
        __m256i words = load(&all.first[tier * all.stride + first]);
        __m256i starts = _mm256_slli_epi32(nodes, SMP_ALIAS_BITS);
        __m256i columns = _mm256_or_si256(starts, _mm256_and_si256(words, column_mask));
        __m256i cells = _mm256_mask_i32gather_epi32(words, draws->tiers[tier].slots, columns, used,
                                                    sizeof(uint32_t));
        __m256i aliases = _mm256_or_si256(starts, _mm256_and_si256(cells, alias_mask));
        nodes = _mm256_blendv_epi8(aliases, columns, at_least(cells, words));

        /* A tie must stop the walk at once: it may have picked a node that does not exist. */
        __m256i difference = _mm256_xor_si256(words, cells);
        if (!_mm256_testz_si256(at_least(alias_mask, difference), used)) return true;
    }
    _mm256_maskstore_epi32((int *)&draws->items[first], used, nodes);
    return false;
}

SMP_AVX2 static bool alias_walk(const smp_walk *draws)
{
    _Alignas(SMP_CACHE_LINE) smp_walk_room room;
    smp_walk_words words = smp_walk_fill(draws, SMP_KERNEL_AVX2, room);
    if (draws->count < MIN_GATHER) {
        return smp_walk_with(draws, words, SMP_ALIAS_BITS, smp_alias_pick);
    }
    for (size_t first = 0; first < draws->count; first += WORDS) {
        __m256i left = _mm256_set1_epi32((int)(draws->count - first));
        __m256i used = _mm256_cmpgt_epi32(left, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
        if (walk_vector(draws, words, first, used)) return true;
    }
    return false;
}

SMP_AVX2 static inline __m256i running_sums(__m256i terms)
{
    terms = _mm256_add_epi64(terms, _mm256_slli_si256(terms, sizeof(int64_t)));
    __m256i second = _mm256_permute4x64_epi64(terms, _MM_SHUFFLE(1, 1, 1, 1));
    return _mm256_add_epi64(terms, _mm256_blend_epi32(_mm256_setzero_si256(), second, 0xF0));
}

/* The cells for eight cumulative sums. A sum of 2^52 or more gives all ones. */
SMP_AVX2 static inline __m256i cells_of(__m256i front, __m256i back)
{
    __m256 first = _mm256_castsi256_ps(_mm256_srli_epi64(front, SMP_CDF_HIDDEN_BITS));
    __m256 second = _mm256_castsi256_ps(_mm256_srli_epi64(back, SMP_CDF_HIDDEN_BITS));
    __m256i low = _mm256_castps_si256(_mm256_shuffle_ps(first, second, _MM_SHUFFLE(2, 0, 2, 0)));
    __m256i high = _mm256_castps_si256(_mm256_shuffle_ps(first, second, _MM_SHUFFLE(3, 1, 3, 1)));
    __m256i cells = _mm256_or_si256(low, _mm256_cmpgt_epi32(high, _mm256_setzero_si256()));
    return _mm256_permute4x64_epi64(cells, SWAP_MIDDLE);
}

SMP_AVX2 void smp_cdf_accumulate_avx2(const smp_block *block, uint32_t *cells)
{
    __m256d factor = _mm256_set1_pd(smp_cdf_quanta_per_share(block));
    __m256i before = _mm256_setzero_si256(), sums[SMP_CDF_WIDTH / DOUBLES];
#pragma GCC unroll 4
    for (size_t i = 0; i < SMP_CDF_WIDTH / DOUBLES; i++) {
        __m256i own = running_sums(quantize(&block->shares[i * DOUBLES], factor));
        sums[i] = _mm256_add_epi64(before, own);
        before = _mm256_add_epi64(before, _mm256_permute4x64_epi64(own, _MM_SHUFFLE(3, 3, 3, 3)));
    }
    _mm256_storeu_si256((__m256i *)cells, cells_of(sums[0], sums[1]));
    _mm256_storeu_si256((__m256i *)(cells + WORDS), cells_of(sums[2], sums[3]));
}

SMP_AVX2 SMP_INLINE uint32_t cdf_pick(const void *slots, unsigned bits, uint32_t block,
                                      uint32_t word)
{
    (void)bits;
    const uint32_t *cells = smp_cdf_cells(slots, block);
    __m256i words = _mm256_set1_epi32((int)word);
    __m256i front = at_least(load(cells), words), back = at_least(load(cells + WORDS), words);

    /* Two bits for each cell. */
    unsigned rest = (unsigned)_mm256_movemask_epi8(_mm256_packs_epi32(front, back));
    return smp_cdf_pick(cells, block, word, (uint32_t)__builtin_popcount(~rest) / 2);
}

SMP_AVX2 static bool cdf_descend(const smp_descent *draws)
{
    return smp_descend_each(draws, 0, cdf_pick);
}

SMP_AVX2 bool smp_cdf_walk_avx2(const smp_walk *draws)
{
    return smp_walk_each(draws, SMP_KERNEL_AVX2, SMP_CDF_BITS, cdf_pick);
}

SMP_AVX2 SMP_INLINE size_t radix_search(const uint32_t *starts, uint32_t word)
{
    __m256i reached = at_least(_mm256_set1_epi32((int)word), load(starts));
    return (size_t)_mm_popcnt_u64((unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(reached)));
}

SMP_AVX2 SMP_INLINE uint32_t radix_pick(const void *slots, unsigned bits, uint32_t block,
                                        uint32_t word)
{
    (void)bits;
    return smp_radix_pick(slots, block, word, radix_search);
}

SMP_AVX2 bool smp_radix_walk_avx2(const smp_walk *draws)
{
    return smp_walk_each(draws, SMP_KERNEL_AVX2, SMP_RADIX_BITS, radix_pick);
}

/* The high halves of eight products. */
SMP_AVX2 static inline __m256i multiply_high(__m256i a, __m256i b)
{
    __m256i even = _mm256_mul_epu32(a, b);
    __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64(a, 32), _mm256_srli_epi64(b, 32));
    return _mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, ODD_LANES);
}

/* smp_radix_find() for a vector of words in one block. Stores the cells' indices, and returns false
 * if any word ties. */
SMP_AVX2 static inline bool radix_find_vector(const smp_radix_slot *slot, __m256i scales,
                                              __m256i offsets, __m256i words, uint32_t *indices)
{
    __m256i segments = _mm256_setzero_si256();
#pragma GCC unroll 8
    for (size_t i = 1; i < SMP_RADIX_SEGMENTS; i++) {
        segments =
            _mm256_sub_epi32(segments, at_least(words, _mm256_set1_epi32((int)slot->starts[i])));
    }
    __m256i scale = _mm256_permutevar8x32_epi32(scales, segments);
    __m256i offset = _mm256_permutevar8x32_epi32(offsets, segments);
    _mm256_storeu_si256((__m256i *)indices, _mm256_add_epi32(multiply_high(words, scale), offset));

    __m256i next = _mm256_add_epi32(_mm256_mullo_epi32(words, scale), scale);
    return _mm256_movemask_epi8(at_least(next, scale)) == -1;
}

/* In the top tier, all draws search the same segments, which fit in registers. */
SMP_AVX2 static bool radix_descend_from_top(const smp_descent *draws)
{
    const smp_radix_slot slot = *(const smp_radix_slot *)draws->slots;
    uint32_t scales[WORDS], offsets[WORDS], indices[SMP_BATCH];
    for (size_t i = 0; i < SMP_RADIX_SEGMENTS; i++) {
        scales[i] = slot.segments[i].scale;
        offsets[i] = slot.segments[i].offset;
    }

    size_t count = 0;
    while (count + WORDS <= draws->count &&
           radix_find_vector(&slot, load(scales), load(offsets), load(&draws->words[count]),
                             &indices[count])) {
        count += WORDS;
    }
    uint32_t *nodes = draws->nodes;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) nodes[i] = slot.cells[indices[i]];
    return smp_descend_each(draws, count, radix_pick);
}

SMP_AVX2 bool smp_radix_descend_avx2(const smp_descent *draws)
{
    return draws->is_top ? radix_descend_from_top(draws) : smp_radix_descend(draws, radix_search);
}

const smp_table_kernels smp_kernels_avx2 = {
    .kernel = SMP_KERNEL_AVX2,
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
