/* The crowding distance of NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002). */
#ifndef LIB_OBJECTIVES_CROWDING_H
#define LIB_OBJECTIVES_CROWDING_H

#include "lib/objectives/ranks.h"

/* Stores the distance of each row within its front. False if memory runs out. */
SMP_MUST_USE bool smp_find_crowding(const smp_costs *costs, const smp_ranks *ranks,
                                    const uint32_t *fronts, smp_arena *scratch, double *crowding);

/* Lists all `rows` rows in `from` by front, stably. `ends` needs an element for each row, and then
 * says where each front ends. Returns the number of fronts. */
size_t smp_group_by_front(const uint32_t *from, size_t rows, const uint32_t *fronts, uint32_t *ends,
                          uint32_t *to);

#endif
