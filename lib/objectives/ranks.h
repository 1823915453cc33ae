/* Each column of costs in sorted order, and as integer ranks.
 *
 * A column is sorted by violation first and by cost second. A row with a smaller violation is then
 * better in every column, so plain dominance of ranks is constrained dominance (Deb et al. 2002),
 * and no later step needs to know about violations. */
#ifndef LIB_OBJECTIVES_RANKS_H
#define LIB_OBJECTIVES_RANKS_H

#include "lib/objectives/costs.h"
#include "lib/select/order.h"

typedef struct smp_ranked_costs {
    size_t rows, columns;

    /* For each column, the rows from best to worst. Ties are by rising row, or by falling row if
     * the goal is max. Read backwards, that is the order of the fitness as it was given. */
    uint32_t *order;

    /* For each column and row, how many rows are strictly better. */
    uint32_t *ranks;

    /* How many columns have ties before the first that has none. */
    size_t tied_columns;
} smp_ranked_costs;

/* Takes `ranks->ranks` from `kept`, and all else from `scratch`. False if memory runs out. */
SMP_MUST_USE bool smp_ranked_costs_init(smp_ranked_costs *ranks, const smp_costs *costs,
                                        const smp_population_options *options, smp_arena *kept,
                                        smp_arena *scratch);

/* Sorts all `rows` rows in `from` stably by one column of ranks. `counters` is scratch space. */
void smp_sort_by_rank(const uint32_t *from, size_t rows, const uint32_t *ranks, uint32_t *counters,
                      uint32_t *to);

/* Space to sort `count` numbers in. */
typedef struct smp_sorter {
    size_t count;
    smp_sort_item *items, *scratch;
} smp_sorter;

smp_sorter smp_sorter_in(smp_arena *arena, size_t count);

/* Lists the indices of `values`, none NaN, by rising value or by falling value. Ties are by rising
 * index either way. */
void smp_sort_indices(const smp_sorter *sorter, const double *values, bool is_falling,
                      uint32_t *order);

#endif
