#include "lib/select/kernels.h"

#ifdef SMP_X86

#include <immintrin.h>
#include <math.h>

#define LANES 8

SMP_AVX512 static double least(const double *column, const smp_pool *pool)
{
    __m512d mins[2] = {_mm512_set1_pd(INFINITY), _mm512_set1_pd(INFINITY)};
    for (size_t at = 0; at < pool->length; at++) {
        const double *costs = smp_pool_costs(column, pool, at);
#pragma GCC unroll 8
        for (size_t i = 0; i < SMP_POOL_WORD_BITS / LANES; i++) {
            __mmask8 rows = (__mmask8)(pool->words[at] >> i * LANES);
            __m512d own = _mm512_loadu_pd(costs + i * LANES);
            mins[i % 2] = _mm512_mask_min_pd(mins[i % 2], rows, mins[i % 2], own);
        }
    }
    return _mm512_reduce_min_pd(_mm512_min_pd(mins[0], mins[1]));
}

SMP_AVX512 static void keep(const double *column, const smp_pool *from, double limit, smp_pool *to)
{
    const __m512d limits = _mm512_set1_pd(limit);
    size_t length = 0;
    for (size_t at = 0; at < from->length; at++) {
        const double *costs = smp_pool_costs(column, from, at);
        uint64_t passed = 0;
#pragma GCC unroll 8
        for (size_t bit = 0; bit < SMP_POOL_WORD_BITS; bit += LANES) {
            __mmask8 passes = _mm512_cmp_pd_mask(limits, _mm512_loadu_pd(costs + bit), _CMP_GE_OQ);
            passed |= (uint64_t)passes << bit;
        }
        length = smp_pool_append(to, length, from->places[at], passed & from->words[at]);
    }
    to->length = length;
}

/* Writes the chosen lanes side by side, and returns how many they are. Packing in a register and
 * storing all of it is much faster on some CPUs than the instruction that packs into memory. */
SMP_AVX512 static size_t pack(double *out, __mmask8 chosen, __m512d values)
{
    _mm512_storeu_pd(out, _mm512_mask_compress_pd(values, chosen, values));
    return (size_t)__builtin_popcount(chosen);
}

SMP_AVX512 static size_t gather(const double *column, const smp_pool *pool, double *out)
{
    size_t count = 0;
    for (size_t at = 0; at < pool->length; at++) {
        const double *costs = smp_pool_costs(column, pool, at);
        uint64_t word = pool->words[at];
#pragma GCC unroll 8
        for (size_t bit = 0; bit < SMP_POOL_WORD_BITS; bit += LANES) {
            count += pack(out + count, (__mmask8)(word >> bit), _mm512_loadu_pd(costs + bit));
        }
    }
    return count;
}

SMP_AVX512 static smp_part_sizes partition(const double *values, size_t count, double pivot,
                                           double *less, double *greater)
{
    const __m512d pivots = _mm512_set1_pd(pivot);
    smp_part_sizes sizes = {0};
    for (size_t i = 0; i < count; i += LANES) {
        /* Past the end, lanes hold the pivot and so join neither list. */
        __mmask8 present = (__mmask8)(count - i < LANES ? (1U << (count - i)) - 1 : 0xFF);
        __m512d own = _mm512_mask_loadu_pd(pivots, present, values + i);
        sizes.less += pack(less + sizes.less, _mm512_cmp_pd_mask(own, pivots, _CMP_LT_OQ), own);
        sizes.greater +=
            pack(greater + sizes.greater, _mm512_cmp_pd_mask(own, pivots, _CMP_GT_OQ), own);
    }
    return sizes;
}

const smp_lexicase_kernels smp_lexicase_avx512 = {least, keep, gather, partition};

#endif
