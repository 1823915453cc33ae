#include "lib/select/kernels.h"

#include <math.h>

static double least(const double *column, const smp_pool *pool)
{
    double min = INFINITY;
    for (size_t at = 0; at < pool->length; at++) {
        const double *costs = smp_pool_costs(column, pool, at);
        for (uint64_t bits = pool->words[at]; bits != 0; bits &= bits - 1) {
            double cost = costs[__builtin_ctzll(bits)];
            min = min < cost ? min : cost;
        }
    }
    return min;
}

static void keep(const double *column, const smp_pool *from, double limit, smp_pool *to)
{
    size_t length = 0;
    for (size_t at = 0; at < from->length; at++) {
        const double *costs = smp_pool_costs(column, from, at);
        uint64_t kept = 0;
        for (uint64_t bits = from->words[at]; bits != 0; bits &= bits - 1) {
            int bit = __builtin_ctzll(bits);
            kept |= (uint64_t)(costs[bit] <= limit) << bit;
        }
        length = smp_pool_append(to, length, from->places[at], kept);
    }
    to->length = length;
}

static size_t gather(const double *column, const smp_pool *pool, double *out)
{
    size_t count = 0;
    for (size_t at = 0; at < pool->length; at++) {
        const double *costs = smp_pool_costs(column, pool, at);
        for (uint64_t bits = pool->words[at]; bits != 0; bits &= bits - 1) {
            out[count++] = costs[__builtin_ctzll(bits)];
        }
    }
    return count;
}

static smp_part_sizes partition(const double *values, size_t count, double pivot, double *less,
                                double *greater)
{
    smp_part_sizes sizes = {0};
    for (size_t i = 0; i < count; i++) {
        double value = less[sizes.less] = greater[sizes.greater] = values[i];
        sizes.less += value < pivot;
        sizes.greater += value > pivot;
    }
    return sizes;
}

const smp_lexicase_kernels smp_lexicase_portable = {least, keep, gather, partition};

const smp_lexicase_kernels *smp_lexicase_kernels_for(smp_kernel kernel)
{
    static const smp_lexicase_kernels *const kernels[SMP_KERNEL_COUNT] = {
        [SMP_KERNEL_PORTABLE] = &smp_lexicase_portable,
#ifdef SMP_X86
        [SMP_KERNEL_AVX2] = &smp_lexicase_avx2,
        [SMP_KERNEL_AVX512] = &smp_lexicase_avx512,
#endif
    };
    return kernels[kernel];
}
