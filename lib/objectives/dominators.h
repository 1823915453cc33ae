/* Fronts in any number of columns, by intersecting bit sets. */
#ifndef LIB_OBJECTIVES_DOMINATORS_H
#define LIB_OBJECTIVES_DOMINATORS_H

#include "lib/objectives/arena.h"

/* Point a dominates point b if a comes before b and has the smaller key in every column. */
typedef struct smp_points {
    size_t count, columns;
    const uint32_t *keys; /* column after column; distinct within a column */
    size_t key_bound;     /* above every key */
} smp_points;

/* Stores the front of each point, in O(count^2 * columns / 512) time and O(count) space. False if
 * memory runs out. */
SMP_MUST_USE bool smp_fronts_of_points(const smp_points *points, smp_kernel kernel,
                                       smp_arena *scratch, uint32_t *fronts);

#endif
