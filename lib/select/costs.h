/* Fitness in the form that both schemes read: the evaluated members only, stored by column, and
 * negated where the goal is max, so that smaller is better everywhere.
 *
 * Under these schemes a "row" is the number of an evaluated member among the evaluated ones. */
#ifndef LIB_SELECT_COSTS_H
#define LIB_SELECT_COSTS_H

#include "lib/base/memory.h"

/* Zeros after the last column, so that a vector kernel may read past the end of any column. */
#define SMP_COST_PADDING 64

typedef struct smp_costs {
    size_t rows, columns;
    uint32_t *members;  /* the index of each row's member, rising */
    double *values;     /* column after column */
    double *violations; /* one a row, or NULL for all 0 */
} smp_costs;

static inline size_t smp_columns_of(const smp_population_options *options)
{
    return options->columns > 0 ? options->columns : 1;
}

/* The factor that turns the fitness in a column into a cost. */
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

bool smp_is_evaluated(const smp_population_options *options, const double *fitness);

/* False if memory runs out. */
SMP_MUST_USE bool smp_costs_init(smp_costs *costs, const smp_members *members,
                                 const smp_population_options *options, smp_arena *arena);

#endif
