/* The systematic and stratified spreads: a comb of pointers, one in each of `count` equal strata,
 * laid over the items in index order. Both functions give the same sample, in O(size + output). */
#ifndef LIB_DRAW_SYSTEMATIC_H
#define LIB_DRAW_SYSTEMATIC_H

#include "sampler.h"

/* How many of up to SMP_MAX_COUNT pointers fall on each item. */
void smp_systematic_counts(const smp_table *table, uint64_t seed, smp_spread spread, uint64_t count,
                           uint64_t *counts);

/* The item under each pointer, in ascending order. */
void smp_systematic_items(const smp_table *table, uint64_t seed, smp_spread spread, size_t count,
                          uint32_t *out);

#endif
