/* NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002): survivors and the crowded tournament. */
#ifndef LIB_OBJECTIVES_NSGA2_H
#define LIB_OBJECTIVES_NSGA2_H

#include "lib/objectives/costs.h"

typedef struct smp_nsga2 {
    size_t rows, columns;
    const uint32_t *ranks; /* as in smp_ranked_costs */
    uint32_t *fronts;
    double *crowding;
} smp_nsga2;

/* Sorts the rows into fronts, and finds their crowding if `wants_crowding`. It keeps no pointer
 * into `costs`. The kernel comes from smp_kernel_choose(). False if memory runs out. */
SMP_MUST_USE bool smp_nsga2_init(smp_nsga2 *self, const smp_costs *costs,
                                 const smp_population_options *options, smp_kernel kernel,
                                 bool wants_crowding, smp_arena *arena);

/* All rows by front, then by falling crowding, then by rising row. NULL if memory runs out. */
const uint32_t *smp_nsga2_survivors(const smp_nsga2 *self, smp_arena *arena);

/* The winner of a tournament. A tie goes to `a`, so pass the two in random order. */
uint32_t smp_nsga2_winner(const smp_nsga2 *self, uint32_t a, uint32_t b);

#endif
