/* Staging changes to members that are held in arrays, and keeping their orders sorted. */
#ifndef LIB_ITEMS_STAGING_H
#define LIB_ITEMS_STAGING_H

#include "lib/items/population.h"

extern const smp_staging smp_staging_in_arrays;

/* As smp_population_update_place(), for a population that is full. */
SMP_MUST_USE smp_status smp_staging_evict(smp_population_update *update, const smp_member *newcomer,
                                          size_t *index, smp_error *error);

/* For a holder's build: gives update->next arrays of its own, unless it has them, so that its
 * `members` can be read before the commit. False if memory runs out. */
SMP_MUST_USE bool smp_staging_copy_members(smp_population_update *update);

/* What staging adds to a holder's update cost. */
double smp_staging_cost(const smp_population *population, size_t changes);

#endif
