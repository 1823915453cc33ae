/* Non-dominated sorting. */
#ifndef LIB_OBJECTIVES_FRONTS_H
#define LIB_OBJECTIVES_FRONTS_H

#include "lib/objectives/ranks.h"

/* With more columns than this, the work grows with the square of the rows. */
#define SMP_MAX_SWEEP_COLUMNS 2

/* Stores the front of each row. The kernel comes from smp_kernel_choose(). False if memory runs
 * out. */
SMP_MUST_USE bool smp_find_fronts(const smp_ranked_costs *ranks, smp_kernel kernel,
                                  smp_arena *scratch, uint32_t *fronts);

#endif
