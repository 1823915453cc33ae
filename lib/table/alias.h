/* The layout of an alias block, which its kernels share.
 *
 * A block has a column for each node. Its 32-bit cell holds the alias in the low bits and the start
 * of the threshold in the high ones. A random word picks a column by its low bits, and keeps it if
 * its high bits are below the cell's. If they are equal, the whole threshold is worked out again.
 */
#ifndef LIB_TABLE_ALIAS_H
#define LIB_TABLE_ALIAS_H

#include "lib/table/method.h"

/* Blocks of 1024 would save a draw among a million items its cheapest tier, and make an update
 * three times as slow. */
#define SMP_ALIAS_BITS 8
#define SMP_ALIAS_MASK ((UINT32_C(1) << SMP_ALIAS_BITS) - 1)

/* A column holds 2^44 quanta, so that a full block's are within the reach of smp_quantize(). */
#define SMP_COLUMN_BITS (SMP_FRACTION_BITS - SMP_ALIAS_BITS)
#define SMP_COLUMN (INT64_C(1) << SMP_COLUMN_BITS)

/* Vose's two work lists, in the order of the nodes. An entry is a node's quanta less one column,
 * shifted up to make room for its index: negative for a light node, and not for a heavy one.
 * The kernels may write a vector past the end of each. */
typedef struct smp_alias_lists {
    int64_t light[SMP_MAX_FANOUT + 8], heavy[SMP_MAX_FANOUT + 8];
    size_t light_count, heavy_count;
} smp_alias_lists;

static inline double smp_alias_quanta_per_share(const smp_block *block)
{
    return (double)block->width * (double)SMP_COLUMN / block->mass.amount;
}

static inline uint32_t smp_alias_pick(const smp_tier *tier, uint32_t block, uint32_t word)
{
    const uint32_t *cells = tier->slots;
    uint32_t first = block << SMP_ALIAS_BITS;
    uint32_t column = first | (word & ((UINT32_C(1) << tier->bits) - 1));
    uint32_t cell = cells[column], alias = first | (cell & SMP_ALIAS_MASK);
    if (__builtin_expect((word ^ cell) <= SMP_ALIAS_MASK, 0)) return block | SMP_TIED;

    /* As arithmetic, since a branch here would be a coin toss. */
    return alias ^ ((alias ^ column) & -(uint32_t)(word < cell));
}

/* The draws from `first` on, one by one. The vector kernels leave the end of a batch to this. */
static inline bool smp_alias_descend_from(const smp_tier *tier, smp_descent draws, size_t first)
{
    const smp_tier within = *tier; /* a copy, which the stores cannot alias */
    uint32_t marks = 0;
    for (size_t i = first; i < draws.count; i++) {
        marks |= draws.nodes[i] = smp_alias_pick(&within, draws.blocks[i], draws.words[i]);
    }
    return marks & SMP_TIED;
}

#endif
