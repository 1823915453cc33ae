/* The layout of a cdf block, which its kernels share.
 *
 * Each node has a cell with the leading 32 bits of its cumulative probability, and the last cell is
 * all ones. A random word picks the first node whose cell is above it. If a cell equals it, the
 * sums are computed again at full precision. */
#ifndef LIB_TABLE_CDF_H
#define LIB_TABLE_CDF_H

#include "lib/table/method.h"

/* The cells of a block fill one cache line. Part of stream 1: another value changes seeded draws.
 */
#define SMP_CDF_BITS 4
#define SMP_CDF_WIDTH (1 << SMP_CDF_BITS)

/* A block's shares come to 2^52 quanta, and a cell has no room for this many of their bits. */
#define SMP_CDF_HIDDEN_BITS (SMP_FRACTION_BITS - 32)

static inline double smp_cdf_quanta_per_share(const smp_block *block)
{
    return SMP_QUANTIZER / block->mass.amount;
}

static inline const uint32_t *smp_cdf_cells(const void *slots, uint32_t block)
{
    return (const uint32_t *)slots + (size_t)block * SMP_CDF_WIDTH;
}

/* The node that `word` picks, given how many of the block's cells are below it. */
static inline uint32_t smp_cdf_pick(const uint32_t *cells, uint32_t block, uint32_t word,
                                    uint32_t below)
{
    return cells[below] == word ? block | SMP_TIED : block << SMP_CDF_BITS | below;
}

#endif
