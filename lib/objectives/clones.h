/* Finding the rows that have the same costs. */
#ifndef LIB_OBJECTIVES_CLONES_H
#define LIB_OBJECTIVES_CLONES_H

#include "lib/objectives/costs.h"

/* For each row, stores the first row with the same costs, in O(rows * columns). To keep that bound
 * on any input it may miss a clone, and then stores the row itself. False if memory runs out. */
SMP_MUST_USE bool smp_find_clones(const smp_costs *costs, smp_arena *scratch, uint32_t *clones);

#endif
