/* Events that any thread counts and /metrics reports. */
#ifndef SERVER_BASE_COUNTERS_H
#define SERVER_BASE_COUNTERS_H

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t counter;

typedef struct counters {
    counter draws;
    counter builds;
    counter rebuilds;
    counter loads;
    counter catch_ups;
    counter evictions;
    counter version_checks;
    counter commits;
    counter compactions;
    counter store_errors;
} counters;

static inline void counter_add(counter *self, uint64_t amount)
{
    atomic_fetch_add_explicit(self, amount, memory_order_relaxed);
}

#endif
