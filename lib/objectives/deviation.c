/* Medians come from Hoare's quickselect, with a three-way partition that has no branches. */
#include "lib/objectives/deviation.h"

#include "lib/base/math.h"

#include <math.h>

/* Sampled pivots are the faster, but an input can be made to defeat them. After this many rounds
 * every pivot halves the range of doubles that remains, which ends within 64 more. */
#define SAMPLED_ROUNDS 16

smp_deviation_space smp_deviation_space_in(smp_arena *arena, size_t rows,
                                           const smp_lexicase_kernels *kernels)
{
    size_t length = rows + SMP_KERNEL_OVERRUN;
    double *lists = smp_arena_allocate(arena, 3 * length, sizeof *lists);
    if (!lists) return (smp_deviation_space){0};
    return (smp_deviation_space){kernels, lists, lists + length, lists + 2 * length};
}

static double sampled_pivot(const double *values, size_t count)
{
    double a = values[count / 6], b = values[count / 2], c = values[count - 1 - count / 6];
    return smp_max(smp_min(a, b), smp_min(smp_max(a, b), c));
}

/* The least value in the upper half of the doubles that the values span. */
static double halving_pivot(const double *values, size_t count)
{
    double min = INFINITY, max = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        min = smp_min(min, values[i]);
        max = smp_max(max, values[i]);
    }
    int64_t middle = smp_ordinal_of(min) / 2 + smp_ordinal_of(max) / 2;
    double pivot = max;
    for (size_t i = 0; i < count; i++) {
        if (smp_ordinal_of(values[i]) >= middle) pivot = smp_min(pivot, values[i]);
    }
    return pivot;
}

static double mean(double a, double b)
{
    if (a == -b) return 0;
    return isfinite(a + b) ? (a + b) / 2 : a / 2 + b / 2;
}

static double median(const smp_deviation_space *space, size_t count)
{
    const double *values = space->values;
    bool is_odd = count % 2 == 1;
    size_t wanted = (count - 1) / 2; /* the place of the lower middle among those that remain */
    double next = INFINITY;          /* the least of the values dropped for being too large */
    for (unsigned round = 0;; round++) {
        double pivot =
            round < SAMPLED_ROUNDS ? sampled_pivot(values, count) : halving_pivot(values, count);
        smp_part_sizes sizes =
            space->kernels->partition(values, count, pivot, space->less, space->greater);
        size_t at_most = count - sizes.greater;
        if (wanted < sizes.less) {
            values = space->less;
            count = sizes.less;
            next = pivot;
        } else if (wanted >= at_most) {
            values = space->greater;
            count = sizes.greater;
            wanted -= at_most;
        } else {
            if (is_odd || wanted + 1 < at_most) return pivot;
            for (size_t i = 0; i < sizes.greater; i++) next = smp_min(next, space->greater[i]);
            return mean(pivot, next);
        }
    }
}

double smp_deviation(const smp_deviation_space *space, size_t count)
{
    double middle = median(space, count), *values = space->values;
    if (isinf(middle)) {
        for (size_t i = 0; i < count; i++) values[i] = values[i] == middle ? 0 : INFINITY;
    } else {
        for (size_t i = 0; i < count; i++) values[i] = fabs(values[i] - middle);
    }
    return median(space, count);
}
