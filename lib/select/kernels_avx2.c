#include "lib/select/kernels.h"

#ifdef SMP_X86

#include <immintrin.h>
#include <math.h>

#define LANES 4
#define ALL_LANES 0xF

SMP_AVX2 static double least(const double *column, const smp_pool *pool)
{
    const __m256d none = _mm256_set1_pd(INFINITY);
    __m256d mins[2] = {none, none};
    for (size_t at = 0; at < pool->length; at++) {
        const double *costs = smp_pool_costs(column, pool, at);
        /* From the last row down, each lane holds the bit of its row as its sign. */
        __m256i bits = _mm256_sllv_epi64(_mm256_set1_epi64x((long long)pool->words[at]),
                                         _mm256_setr_epi64x(3, 2, 1, 0));
#pragma GCC unroll 16
        for (size_t i = SMP_POOL_WORD_BITS / LANES; i > 0; i--) {
            __m256d own = _mm256_loadu_pd(costs + (i - 1) * LANES);
            own = _mm256_blendv_pd(none, own, _mm256_castsi256_pd(bits));
            mins[i % 2] = _mm256_min_pd(mins[i % 2], own);
            bits = _mm256_slli_epi64(bits, LANES);
        }
    }
    __m256d four = _mm256_min_pd(mins[0], mins[1]);
    __m128d two = _mm_min_pd(_mm256_castpd256_pd128(four), _mm256_extractf128_pd(four, 1));
    return _mm_cvtsd_f64(_mm_min_sd(two, _mm_unpackhi_pd(two, two)));
}

SMP_AVX2 static void keep(const double *column, const smp_pool *from, double limit, smp_pool *to)
{
    const __m256d limits = _mm256_set1_pd(limit);
    size_t length = 0;
    for (size_t at = 0; at < from->length; at++) {
        const double *costs = smp_pool_costs(column, from, at);
        uint64_t passed = 0;
#pragma GCC unroll 16
        for (size_t bit = 0; bit < SMP_POOL_WORD_BITS; bit += LANES) {
            __m256d passes = _mm256_cmp_pd(_mm256_loadu_pd(costs + bit), limits, _CMP_LE_OQ);
            passed |= (uint64_t)_mm256_movemask_pd(passes) << bit;
        }
        length = smp_pool_append(to, length, from->places[at], passed & from->words[at]);
    }
    to->length = length;
}

/* Stores the lanes whose bits are set in `chosen` side by side, and returns their number. It writes
 * a whole vector. */
SMP_AVX2 static size_t pack(__m256d values, int chosen, double *out)
{
    /* For each set of lanes, a byte for each 32-bit half of a lane that is to be taken. */
    static const uint64_t halves[1 << LANES] = {
        0,          0x0100,         0x0302,         0x03020100,         0x0504,     0x05040100,
        0x05040302, 0x050403020100, 0x0706,         0x07060100,         0x07060302, 0x070603020100,
        0x07060504, 0x070605040100, 0x070605040302, 0x0706050403020100,
    };
    __m256i from = _mm256_cvtepu8_epi32(_mm_loadu_si64(&halves[chosen]));
    _mm256_storeu_pd(out,
                     _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(values), from)));
    return (size_t)__builtin_popcount((unsigned)chosen);
}

SMP_AVX2 static size_t gather(const double *column, const smp_pool *pool, double *out)
{
    size_t count = 0;
    for (size_t at = 0; at < pool->length; at++) {
        const double *costs = smp_pool_costs(column, pool, at);
        uint64_t bits = pool->words[at];
        for (size_t bit = 0; bit < SMP_POOL_WORD_BITS; bit += LANES, bits >>= LANES) {
            count += pack(_mm256_loadu_pd(costs + bit), (int)(bits & ALL_LANES), out + count);
        }
    }
    return count;
}

SMP_AVX2 static smp_part_sizes partition(const double *values, size_t count, double pivot,
                                         double *less, double *greater)
{
    const __m256d pivots = _mm256_set1_pd(pivot);
    smp_part_sizes sizes = {0};
    for (size_t i = 0; i < count; i += LANES) {
        int present = count - i < LANES ? (1 << (count - i)) - 1 : ALL_LANES;
        __m256d own = _mm256_loadu_pd(values + i);
        int below = _mm256_movemask_pd(_mm256_cmp_pd(own, pivots, _CMP_LT_OQ));
        int above = _mm256_movemask_pd(_mm256_cmp_pd(own, pivots, _CMP_GT_OQ));
        sizes.less += pack(own, below & present, less + sizes.less);
        sizes.greater += pack(own, above & present, greater + sizes.greater);
    }
    return sizes;
}

const smp_lexicase_kernels smp_lexicase_avx2 = {least, keep, gather, partition};

#endif
