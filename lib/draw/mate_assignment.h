/* Dealing a fixed set of places into groups of mates. */
#ifndef LIB_DRAW_MATE_ASSIGNMENT_H
#define LIB_DRAW_MATE_ASSIGNMENT_H

#include "sampler.h"

#define SMP_MAX_PLACES ((size_t)INT32_MAX)

/* Rearranges `groups` times mating->mates places, sorted by item and at least one, into random
 * groups. Between any two groups an item's places differ by one at most, so that it stands twice
 * only if it has more places than there are groups; SMP_DISTINCT_REQUIRED refuses that.
 * Takes O(log mates) expected time a place. */
SMP_MUST_USE smp_status smp_assign_mates(uint32_t *places, size_t groups, const smp_mating *mating,
                                         uint64_t seed, const smp_allocator *allocator,
                                         smp_error *error);

#endif
