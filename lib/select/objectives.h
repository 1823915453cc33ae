/* Fitness in rows, as NSGA-II and lexicase read it, and the limits on those two schemes. In all
 * options here, `columns` is at least 1. */
#ifndef LIB_SELECT_OBJECTIVES_H
#define LIB_SELECT_OBJECTIVES_H

#include "sampler.h"

#include <math.h>

/* The factor that turns the fitness in a column into a cost, of which less is better. */
static inline double smp_cost_sign(const smp_population_options *options, size_t column)
{
    smp_goal goal = options->goals ? options->goals[column] : options->table.selection.goal;
    return goal == SMP_GOAL_MAX ? -1 : 1;
}

/* A negative violation is a constraint that holds with room to spare, and counts as 0. */
static inline double smp_excess(double violation)
{
    return violation > 0 ? violation : 0;
}

static inline bool smp_is_evaluated(const smp_population_options *options, const double *fitness)
{
    size_t columns = options->columns;
    if (columns == 1) return fitness[0] * smp_cost_sign(options, 0) < INFINITY;
    for (size_t column = 0; column + 2 < columns; column += 2) {
        if (isunordered(fitness[column], fitness[column + 1])) return false;
    }
    return !isunordered(fitness[columns - 2], fitness[columns - 1]);
}

/* Lists the indices of the evaluated members, rising, and returns how many they are. */
size_t smp_list_evaluated(const smp_members *members, const smp_population_options *options,
                          uint32_t *out);

/* Refuses `argument` under lexicase, because it needs the members in an order. */
SMP_MUST_USE smp_status smp_refuse_order(const char *argument, smp_error *error);

/* ---- Limits on size ---- */

/* Up to this many columns, a sweep sorts into fronts. */
#define SMP_MAX_SWEEP_COLUMNS 3

/* With more, the work grows like this number. */
static inline double smp_comparisons_of(size_t rows, size_t columns)
{
    return columns > SMP_MAX_SWEEP_COLUMNS ? (double)rows * (double)rows * (double)columns : 0;
}

/* Checks the scheme's own options, and that `count` members are within the limits. Takes O(1), so
 * call it with the capacity too, and before a member is appended. */
SMP_MUST_USE smp_status smp_objectives_check(const smp_population_options *options, size_t count,
                                             smp_error *error);

/* ---- The limit on the work of one request ----
 *
 * What a selection or an eviction costs depends on the fitness, by a factor of thousands, so no
 * threshold on sizes would do. Work is counted while it is done, in units that are the same on
 * every CPU. A run of writes is refused as soon as it has used a head start and more than its share
 * of the limit for the steps that it has made. So one that is far too large is refused early. */

#define SMP_MAX_WORK 3e10
#define SMP_HEAD_START 2e8

static inline bool smp_is_too_much_work(double work, size_t made, size_t wanted)
{
    return (work - SMP_HEAD_START) * (double)wanted > SMP_MAX_WORK * (double)made;
}

/* How many steps a request like the refused one can make with room to spare. */
static inline size_t smp_advised_steps(double work, size_t made)
{
    return 1 + (size_t)(SMP_MAX_WORK / 2 / work * (double)made);
}

#endif
