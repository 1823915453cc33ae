/* The layout of an alias block, which its kernels share.
 *
 * A block has a column for each node. Its 32-bit cell holds the alias in the low bits, and the
 * leading bits of the threshold above them. A random word picks a column by its low bits, and keeps
 * it if its high bits are below the cell's. On a tie, the whole threshold is computed again. */
#ifndef LIB_TABLE_ALIAS_H
#define LIB_TABLE_ALIAS_H

#include "lib/table/method.h"

/* Blocks of 1024 would save a draw among a million items its cheapest tier, and make an update
 * three times as slow. Part of stream 1: another value changes seeded draws. */
#define SMP_ALIAS_BITS 8
#define SMP_ALIAS_MASK ((UINT32_C(1) << SMP_ALIAS_BITS) - 1)

/* A column holds 2^44 quanta, so that a full block's are within the range of smp_quantize().
 * Part of stream 1: another value changes seeded draws. */
#define SMP_COLUMN_BITS (SMP_FRACTION_BITS - SMP_ALIAS_BITS)
#define SMP_COLUMN (INT64_C(1) << SMP_COLUMN_BITS)

/* Two of the widest vectors. Fewer draws than this are faster one by one than in passes. */
#define SMP_ALIAS_GROUP 32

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

/* The column that a word picks, counted from the start of the tier. */
static inline uint32_t smp_alias_column(unsigned bits, uint32_t block, uint32_t word)
{
    return block << SMP_ALIAS_BITS | (word & ((UINT32_C(1) << bits) - 1));
}

/* Whether the word's high bits equal the cell's, so that they decide nothing. */
static inline bool smp_alias_ties(uint32_t cell, uint32_t word)
{
    return (word ^ cell) <= SMP_ALIAS_MASK;
}

/* The column's own node or its alias. This uses masks, since a branch would often be mispredicted.
 */
static inline uint32_t smp_alias_node(uint32_t column, uint32_t cell, uint32_t word)
{
    return column ^ ((column ^ cell) & SMP_ALIAS_MASK & -(uint32_t)(word > cell));
}

SMP_INLINE uint32_t smp_alias_pick(const void *slots, unsigned bits, uint32_t block, uint32_t word)
{
    uint32_t column = smp_alias_column(bits, block, word), cell = ((const uint32_t *)slots)[column];
    if (SMP_RARELY(smp_alias_ties(cell, word))) return block | SMP_TIED;
    return smp_alias_node(column, cell, word);
}

/* Has no branch, so that the compiler can make vectors of it. Returns whether any word tied, and
 * then its node is not valid. */
SMP_INLINE bool smp_alias_pick_all(const uint32_t *columns, const uint32_t *cells,
                                   const uint32_t *restrict words, size_t count,
                                   uint32_t *restrict nodes)
{
    uint32_t closest = UINT32_MAX;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        nodes[i] = smp_alias_node(columns[i], cells[i], words[i]);
        uint32_t difference = words[i] ^ cells[i];
        closest = difference < closest ? difference : closest;
    }
    return closest <= SMP_ALIAS_MASK;
}

/* A descent in three passes, of which the compiler makes the first and the last into the vectors of
 * whichever kernel inlines this. Between them, plain loads are faster than a gather instruction,
 * and keep more cache misses in flight. */
SMP_INLINE bool smp_alias_descend(const smp_descent *draws)
{
    _Alignas(SMP_CACHE_LINE) uint32_t columns[SMP_BATCH], cells[SMP_BATCH];
    size_t count = draws->count / SMP_ALIAS_GROUP * SMP_ALIAS_GROUP;
    for (size_t i = 0; i < count; i++) {
        columns[i] = smp_alias_column(draws->bits, draws->blocks[i], draws->words[i]);
    }

    const uint32_t *slots = draws->slots;
#pragma GCC unroll 16
    for (size_t i = 0; i < count; i++) {
        uint32_t cell = slots[columns[i]];
        __asm__("" : "+r"(cell)); /* or the compiler pieces vectors together, which is slower */
        cells[i] = cell;
    }

    bool tied = smp_alias_pick_all(columns, cells, draws->words, count, draws->nodes);
    for (size_t i = 0; tied && i < count; i++) {
        if (smp_alias_ties(cells[i], draws->words[i])) {
            draws->nodes[i] = columns[i] >> SMP_ALIAS_BITS | SMP_TIED;
        }
    }
    return smp_descend_each(draws, count, smp_alias_pick) || tied;
}

#endif
