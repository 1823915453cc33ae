/* What the tests of populations share. */
#ifndef TESTS_UNIT_SUPPORT_POPULATIONS_H
#define TESTS_UNIT_SUPPORT_POPULATIONS_H

#include "sampler.h"

/* Table options for fitness under a selection, which is given as its initialisers. */
#define FITNESS(...)                                                                               \
    {                                                                                              \
        SMP_SCALE_FITNESS, .selection = { __VA_ARGS__ }                                            \
    }

/* These assert that the call succeeds. */
smp_population *population_from(smp_members members, smp_population_options options);
void population_draw(const smp_population *population, smp_request request, smp_sample out);
smp_population_update *population_begin(smp_population *population);

/* Builds, commits and frees the update. */
void population_commit(smp_population_update *update);

/* Places a newcomer, and puts it there unless it is turned away. Returns the place. */
size_t population_insert(smp_population_update *update, const double *row);

#endif
