/* The crowding distance of NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002). */
#ifndef LIB_OBJECTIVES_CROWDING_H
#define LIB_OBJECTIVES_CROWDING_H

#include "lib/objectives/ranks.h"

/* Stores the distance of each row within its front. False if memory runs out. */
SMP_MUST_USE bool smp_find_crowding(const smp_costs *costs, const smp_ranked_costs *ranks,
                                    const uint32_t *fronts, smp_arena *scratch, double *crowding);

/* Adds what one of `columns` columns gives to one front, whose `size` rows are sorted by that
 * column. The value of a row is values[row * stride]. */
void smp_add_crowding(const uint32_t *front, size_t size, const double *values, size_t stride,
                      size_t columns, double *crowding);

/* Lists the `count` rows in `from` by front, stably, and returns one more than their last front. No
 * front reaches `bound`. `ends` has that many elements, and then says where each front ends. */
size_t smp_group_by_front(const uint32_t *from, size_t count, const uint32_t *fronts, size_t bound,
                          uint32_t *ends, uint32_t *to);

#endif
