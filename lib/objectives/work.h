/* The limit on the work of one request.
 *
 * What a selection or an eviction costs depends on the fitness, by a factor of thousands, so work
 * is counted while it is done. A unit takes a nanosecond or a few, and the count is the same on
 * every CPU. A request is refused as soon as it has used a head start and more than its share of
 * the limit for the steps that it has made. So one that is far too large is refused early. */
#ifndef LIB_OBJECTIVES_WORK_H
#define LIB_OBJECTIVES_WORK_H

#include <stdbool.h>
#include <stddef.h>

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
