/* The median absolute deviation, which epsilon-lexicase takes as its epsilon. */
#ifndef LIB_OBJECTIVES_DEVIATION_H
#define LIB_OBJECTIVES_DEVIATION_H

#include "lib/objectives/arena.h"
#include "lib/objectives/kernels.h"

typedef struct smp_deviation_space {
    const smp_lexicase_kernels *kernels;
    double *values, *less, *greater;
} smp_deviation_space;

/* Space for pools of up to `rows` rows. */
smp_deviation_space smp_deviation_space_in(smp_arena *arena, size_t rows,
                                           const smp_lexicase_kernels *kernels);

/* Of the first `count` of space->values, which it overwrites, in O(count). The count is at least 1.
 * The median of an even count is the mean of the middle two. Equal infinities are at distance 0,
 * and the mean of opposite ones is 0, so the result is never NaN. */
double smp_deviation(const smp_deviation_space *space, size_t count);

#endif
