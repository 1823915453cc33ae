/* The layout of an alias block, which its kernels share.
 *
 * A block has a column for each node. Its 32-bit cell holds the alias in the low bits and the start
 * of the threshold in the high ones. A random word picks a column by its low bits, and keeps it if
 * its high bits are below the cell's. On a tie, the whole threshold is worked out again. */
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

/* By masks, since a branch here would be a coin toss. */
static inline uint32_t smp_alias_pick(uint32_t column, uint32_t cell, uint32_t word)
{
    uint32_t node = column ^ ((column ^ cell) & SMP_ALIAS_MASK & -(uint32_t)(word > cell));
    uint32_t tied = -(uint32_t)((word ^ cell) >> SMP_ALIAS_BITS == 0);
    return (node & ~tied) | ((column >> SMP_ALIAS_BITS | SMP_TIED) & tied);
}

__attribute__((always_inline)) static inline bool
smp_alias_pick_each(const uint32_t *columns, const uint32_t *cells, const uint32_t *restrict words,
                    size_t count, uint32_t *restrict nodes)
{
    uint32_t marks = 0;
    for (size_t i = 0; i < count; i++) {
        marks |= nodes[i] = smp_alias_pick(columns[i], cells[i], words[i]);
    }
    return marks & SMP_TIED;
}

/* The draws from `first` on, one by one. */
static inline bool smp_alias_descend_from(const smp_descent *draws, size_t first)
{
    const uint32_t *cells = draws->slots;
    uint32_t marks = 0;
    for (size_t i = first; i < draws->count; i++) {
        uint32_t column = smp_alias_column(draws->bits, draws->blocks[i], draws->words[i]);
        marks |= draws->nodes[i] = smp_alias_pick(column, cells[column], draws->words[i]);
    }
    return marks & SMP_TIED;
}

/* The same in three passes, of which the compiler makes the first and the last into the vectors of
 * whichever kernel inlines this. Between them, plain loads are faster than a gather instruction,
 * and keep more cache misses in flight. */
__attribute__((always_inline)) static inline bool smp_alias_descend(const smp_descent *draws)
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

    bool tied = smp_alias_pick_each(columns, cells, draws->words, count, draws->nodes);
    return smp_alias_descend_from(draws, count) || tied;
}

#endif
