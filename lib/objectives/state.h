/* What the files behind objectives.h share. */
#ifndef LIB_OBJECTIVES_STATE_H
#define LIB_OBJECTIVES_STATE_H

#include "lib/objectives/lexicase.h"
#include "lib/objectives/nsga2.h"
#include "lib/objectives/objectives.h"

struct smp_objectives {
    smp_arena arena; /* holds this struct too */
    smp_scheme scheme;
    size_t size, rows;       /* all members, and the evaluated ones */
    const uint32_t *members; /* as in smp_costs */
    union {
        smp_nsga2 nsga2;
        smp_lexicase lexicase;
    };
};

/* Refuses `argument` under lexicase, because it needs the members in an order. */
SMP_MUST_USE smp_status smp_refuse_order(const char *argument, smp_error *error);

/* As smp_sort_into_fronts(), for input that has been checked. */
SMP_MUST_USE smp_status smp_sort_members(const smp_members *members,
                                         const smp_population_options *options, uint32_t *fronts,
                                         double *crowding, smp_error *error);

#endif
