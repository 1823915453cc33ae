/* NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002): survivors and the crowded tournament. */
#ifndef LIB_SELECT_NSGA2_H
#define LIB_SELECT_NSGA2_H

#include "lib/base/memory.h"
#include "lib/base/sort.h"
#include "lib/select/costs.h"

typedef struct smp_nsga2 {
    size_t rows, columns;
    const uint32_t *ranks; /* as in smp_ranked_costs */
    uint32_t *fronts;
    double *crowding;
} smp_nsga2;

/* Sorts the rows into fronts unless those are `known`, and finds their crowding if
 * `wants_crowding`. It keeps no pointer into `costs`. The kernel comes from smp_kernel_choose().
 * False if memory runs out. */
SMP_MUST_USE bool smp_nsga2_init(smp_nsga2 *self, const smp_costs *costs, const uint32_t *known,
                                 const smp_population_options *options, smp_kernel kernel,
                                 bool wants_crowding, smp_arena *arena);

/* All rows by front, then by falling crowding, then by rising row. NULL if memory runs out. */
const uint32_t *smp_nsga2_survivors(const smp_nsga2 *self, smp_arena *arena);

/* The winner of a tournament. A tie goes to `a`, so pass the two in random order. */
uint32_t smp_nsga2_winner(const smp_nsga2 *self, uint32_t a, uint32_t b);

/* ---- Ranks ----
 *
 * Each column of costs in sorted order, and as integer ranks.
 *
 * A column is sorted by violation first and by cost second. A row with a smaller violation is then
 * better in every column, so plain dominance of ranks is constrained dominance (Deb et al. 2002),
 * and no later step needs to know about violations. */

typedef struct smp_ranked_costs {
    size_t rows, columns;

    /* For each column, the rows from best to worst. Ties are by rising row, or by falling row if
     * the goal is max. Read backwards, that is the order of the fitness as it was given. */
    uint32_t *order;

    /* For each column and row, how many rows are strictly better. */
    uint32_t *ranks;

    /* How many columns have ties before the first that has none. */
    size_t tied_columns;

    const smp_stop *stop; /* the options' */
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

/* ---- Non-dominated sorting ---- */

/* With more columns than this, the work grows with the square of the rows. */
#define SMP_MAX_SWEEP_COLUMNS 3

/* Stores the front of each row. The kernel comes from smp_kernel_choose(). False if memory runs
 * out. */
SMP_MUST_USE bool smp_find_fronts(const smp_ranked_costs *ranks, smp_kernel kernel,
                                  smp_arena *scratch, uint32_t *fronts);

/* ---- Fronts in any number of columns, by intersecting bit sets ---- */

/* Point a dominates point b if a comes before b and has the smaller key in every column. */
typedef struct smp_points {
    size_t count, columns;
    const uint32_t *keys; /* column after column; distinct within a column */
    size_t key_bound;     /* above every key */
    const smp_stop *stop;
} smp_points;

/* Stores the front of each point, in O(count^2 * columns / 512) time and O(count) space. False if
 * memory runs out, or it is stopped. */
SMP_MUST_USE bool smp_fronts_of_points(const smp_points *points, smp_kernel kernel,
                                       smp_arena *scratch, uint32_t *fronts);

/* ---- Crowding distance ---- */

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
