/* Answering an smp_request on a table. */
#ifndef LIB_DRAW_REQUEST_H
#define LIB_DRAW_REQUEST_H

#include "sampler.h"

/* Whether each draw is made by itself, and not from a view of all the weights at once. */
static inline bool smp_is_drawn_one_by_one(const smp_request *request)
{
    if (request->mode == SMP_MODE_INDEPENDENT || request->mode == SMP_MODE_DISTINCT) return true;
    return (request->mode == SMP_MODE_SPREAD || request->mode == SMP_MODE_PARENTS) &&
           request->spread == SMP_SPREAD_INDEPENDENT;
}

/* Such a request as a run of groups, each at its own position: an independent draw is a group of
 * one, and draws without replacement are one large group. */
typedef struct smp_groups {
    smp_rng rng; /* of the first */
    size_t count, size;
    size_t distinct; /* the first so many of a group differ; no more than `support` */
} smp_groups;

smp_groups smp_groups_of(const smp_request *request, size_t support);

/* Refuses a request that is wrong for any `size` items, whatever they weigh. */
SMP_MUST_USE smp_status smp_request_check(const smp_request *request, size_t size,
                                          smp_error *error);

/* Refuses a request that needs more items than `support`, the number that can be drawn and are not
 * excluded, or lowers its count under `at_most`. If it passes with no support, its count is 0. */
SMP_MUST_USE smp_status smp_request_fit(smp_request *request, size_t support, smp_error *error);

/* Answers a checked request on `size` items of which none can be drawn. */
SMP_MUST_USE smp_status smp_sample_nothing(const smp_request *request, size_t size, smp_sample *out,
                                           smp_error *error);

/* Makes both checks, and draws in any mode but SMP_MODE_SURVIVORS. Fills `indices` or `counts`,
 * `probabilities` and `inclusion`, and sets `made`. In SMP_MODE_COUNTS, `probabilities` has an
 * element for every item. It does not touch `importance`, `fronts` or `crowding`. */
SMP_MUST_USE smp_status smp_table_sample(const smp_table *table, const smp_request *request,
                                         smp_sample *out, smp_error *error);

#endif
