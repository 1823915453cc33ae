/* Assigning a fixed sample of parents to groups of mates. */
#ifndef LIB_DRAW_MATE_ASSIGNMENT_H
#define LIB_DRAW_MATE_ASSIGNMENT_H

#include "sampler.h"

#define SMP_MAX_PLACES ((size_t)INT32_MAX)

/* Rearranges `places` into the request's groups, at random. There are `count` times `mates` places,
 * at least one, sorted by item. An item's numbers of places in any two groups differ by one at
 * most. So it is twice in a group only if it has more places than there are groups, and
 * SMP_DISTINCT_REQUIRED refuses that. Takes O(log mates) expected time for each place. */
SMP_MUST_USE smp_status smp_assign_mates(uint32_t *places, const smp_request *request,
                                         const smp_allocator *allocator, smp_error *error);

#endif
