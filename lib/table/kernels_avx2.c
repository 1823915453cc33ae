/* The kernels of kernels.c on AVX2. */
#include "lib/table/kernels.h"

#ifdef SMP_X86
#include <immintrin.h>
#include <math.h>

#define DOUBLES 4
#define WORDS 8

/* Orders a vector's lanes 0, 2, 1, 3. */
#define SWAP_MIDDLE 0xD8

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

/* Only the last block of a tier can end within a vector, and the portable kernel takes that one. */
static bool is_ragged(const smp_block *block)
{
    return block->count % SMP_SUM_LANES != 0;
}

SMP_AVX2 static void scale_weights(const double *weights, smp_block *block)
{
    if (is_ragged(block)) {
        smp_kernels_portable.scale_weights(weights, block);
        return;
    }
    size_t count = block->count;
    __m256d peaks = _mm256_setzero_pd(), parts[2] = {peaks, peaks};
    for (size_t i = 0; i < count; i += SMP_SUM_LANES) {
        __m256d front = _mm256_loadu_pd(&weights[i]), back = _mm256_loadu_pd(&weights[i + DOUBLES]);
        peaks = _mm256_max_pd(_mm256_max_pd(front, back), peaks);
    }

    double largest = largest_of(peaks);
    int level = smp_level_of(largest);
    __m256d unit = _mm256_set1_pd(smp_unit_at(level));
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

SMP_AVX2 static void scale_masses(const smp_mass *masses, smp_block *block)
{
    if (is_ragged(block)) {
        smp_kernels_portable.scale_masses(masses, block);
        return;
    }
    size_t count = block->count;
    __m256d peaks = _mm256_set1_pd(-INFINITY),
            parts[2] = {_mm256_setzero_pd(), _mm256_setzero_pd()};
    for (size_t i = 0; i < count; i += DOUBLES) {
        __m256d levels = _mm256_unpackhi_pd(_mm256_loadu_pd(&masses[i].amount),
                                            _mm256_loadu_pd(&masses[i + 2].amount));
        peaks = _mm256_max_pd(levels, peaks);
    }

    double level = largest_of(peaks);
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

SMP_AVX2 static void alias_split(const smp_block *block, smp_alias_lists *lists)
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

/* All ones where a >= b, as unsigned numbers. */
SMP_AVX2 static inline __m256i at_least(__m256i a, __m256i b)
{
    return _mm256_cmpeq_epi32(_mm256_max_epu32(a, b), a);
}

SMP_AVX2 static bool alias_descend(const smp_descent *draws)
{
    return smp_alias_descend(draws);
}

SMP_AVX2 static inline __m256i running_sums(__m256i terms)
{
    terms = _mm256_add_epi64(terms, _mm256_slli_si256(terms, sizeof(int64_t)));
    __m256i second = _mm256_permute4x64_epi64(terms, _MM_SHUFFLE(1, 1, 1, 1));
    return _mm256_add_epi64(terms, _mm256_blend_epi32(_mm256_setzero_si256(), second, 0xF0));
}

SMP_AVX2 static void cdf_accumulate(const smp_block *block, uint32_t *cells)
{
    __m256d factor = _mm256_set1_pd(smp_cdf_quanta_per_share(block));
    __m256i before = _mm256_setzero_si256(), low_halves = _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0);
#pragma GCC unroll 4
    for (size_t i = 0; i < SMP_CDF_WIDTH; i += DOUBLES) {
        __m256i sums = _mm256_add_epi64(before, running_sums(quantize(&block->shares[i], factor)));
        before = _mm256_permute4x64_epi64(sums, _MM_SHUFFLE(3, 3, 3, 3));

        __m256i wide = _mm256_srli_epi64(sums, SMP_CDF_HIDDEN_BITS);
        wide = _mm256_or_si256(wide, _mm256_cmpgt_epi64(wide, _mm256_set1_epi64x(UINT32_MAX)));
        _mm_storeu_si128((__m128i *)&cells[i],
                         _mm256_castsi256_si128(_mm256_permutevar8x32_epi32(wide, low_halves)));
    }
}

SMP_AVX2 static bool cdf_descend(const smp_descent *draws)
{
    const uint32_t *slots = draws->slots;
    uint32_t marks = 0;
    for (size_t i = 0; i < draws->count; i++) {
        uint32_t block = draws->blocks[i], word = draws->words[i];
        const uint32_t *cells = &slots[(size_t)block * SMP_CDF_WIDTH];
        __m256i words = _mm256_set1_epi32((int)word);
        __m256i front = at_least(_mm256_loadu_si256((const __m256i *)cells), words);
        __m256i back = at_least(_mm256_loadu_si256((const __m256i *)(cells + WORDS)), words);

        /* Two bits for each cell. */
        unsigned rest = (unsigned)_mm256_movemask_epi8(_mm256_packs_epi32(front, back));
        uint32_t below = (uint32_t)__builtin_popcount(~rest) / 2;
        marks |= draws->nodes[i] = smp_cdf_pick(cells, block, word, below);
    }
    return marks & SMP_TIED;
}

const smp_table_kernels smp_kernels_avx2 = {
    .kernel = SMP_KERNEL_AVX2,
    .scale_weights = scale_weights,
    .scale_masses = scale_masses,
    .alias_split = alias_split,
    .alias_descend = alias_descend,
    .cdf_accumulate = cdf_accumulate,
    .cdf_descend = cdf_descend,
};
#endif
