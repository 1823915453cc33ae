/* All of a table's weights on one scale, read a chunk at a time. */
#ifndef LIB_DRAW_SHARES_H
#define LIB_DRAW_SHARES_H

#include "lib/table/tree.h"

#define SMP_CHUNK SMP_MAX_FANOUT

/* Stores the weights of up to SMP_CHUNK items from `first` on, and returns how many they are.
 * `first` is a multiple of SMP_CHUNK, or the table's size. All the table's shares sum to between 1
 * and 2. Plain weights are scaled by a power of two, so none that 2^53 draws could meet is
 * rounded. */
size_t smp_read_shares(const smp_table *table, size_t first, double shares[SMP_CHUNK]);

#endif
