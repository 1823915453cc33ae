/* Events that any thread counts and /metrics reports. */
#ifndef SERVER_BASE_COUNTERS_H
#define SERVER_BASE_COUNTERS_H

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t counter;

/* For sums that may pass 2^64. Above 2^53 it rounds, but it never goes down. */
typedef _Atomic double wide_counter;

typedef struct counters {
    counter draws;
    wide_counter counted_draws; /* with output=counts, where one request can ask for 2^53 */
    counter builds;
    counter rebuilds;
    counter loads;
    counter catch_ups;
    counter evictions;
    counter version_checks;
    counter commits;
    counter compactions;
    counter store_errors;
    counter version_regressions;
} counters;

static inline void counter_add(counter *self, uint64_t amount)
{
    atomic_fetch_add_explicit(self, amount, memory_order_relaxed);
}

static inline void wide_counter_add(wide_counter *self, uint64_t amount)
{
    double seen = atomic_load(self);
    while (!atomic_compare_exchange_weak(self, &seen, seen + (double)amount)) continue;
}

#endif
