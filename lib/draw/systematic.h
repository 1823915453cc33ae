/* Systematic and stratified sampling. The items lie side by side in index order, each as long as
 * its weight. That line is cut into `count` equal strata, and each stratum gets one pointer: all at
 * the same random offset (systematic), or each at its own (stratified). A pointer draws the item
 * that it falls on. All functions here give the same sample. */
#ifndef LIB_DRAW_SYSTEMATIC_H
#define LIB_DRAW_SYSTEMATIC_H

#include "lib/draw/residual.h"

/* How many of up to SMP_MAX_COUNT pointers fall on each item, in O(size). */
void smp_systematic_counts(const smp_residual *residual, uint64_t seed, smp_spread spread,
                           uint64_t count, uint64_t *counts);

/* The item under each pointer, in rising order. */
void smp_systematic_items(const smp_residual *residual, uint64_t seed, smp_spread spread,
                          size_t count, uint32_t *out);

/* About how likely smp_systematic_items() is to take O(size + count), not O(count log size). */
double smp_systematic_sweep_chance(const smp_table *table, double count);

#endif
