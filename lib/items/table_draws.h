/* What a population adds to a table's draws: importance weights and survivors. */
#ifndef LIB_ITEMS_TABLE_DRAWS_H
#define LIB_ITEMS_TABLE_DRAWS_H

#include "lib/items/population.h"

/* (weight / least positive weight)^-beta, from the logarithm of that ratio. */
double smp_importance(double log_ratio, double beta);

/* smp_table_sample(), and `importance` too. `order` is SMP_ORDER_BEST of the table's items, or else
 * NULL, and then finding the least positive weight takes O(N). */
SMP_MUST_USE smp_status smp_sample_with_importance(const smp_table *table, const smp_btree *order,
                                                   const smp_request *request, smp_sample *out,
                                                   smp_error *error);

/* A holder's operations, for contents that have a table whenever a member can be drawn. */
smp_status smp_tabled_probabilities(const smp_population *population, size_t first, size_t count,
                                    double *out, smp_error *error);
smp_status smp_tabled_draw(const smp_population *population, const smp_request *request,
                           smp_sample *out, smp_error *error);
double smp_tabled_cost(const smp_population *population, const smp_request *request,
                       const smp_sample *wanted);

/* A rough upper estimate of the nanoseconds that the table takes to follow so many changes. */
double smp_tabled_update_cost(const smp_population *population, size_t changes);

#endif
