/* Walker's (1977) alias table, by Vose's (1991) construction in integers. */
#include "lib/table/table.h"

/* The bits of a threshold that its cell has no room for. */
#define HIDDEN_BITS (SMP_COLUMN_BITS - (32 - SMP_ALIAS_BITS))

/* Ends a work list. No entry is this low. */
#define END INT64_MIN

static uint32_t index_of(int64_t entry)
{
    return (uint32_t)entry & SMP_ALIAS_MASK;
}

static int64_t excess_of(int64_t entry)
{
    return entry & ~(int64_t)SMP_ALIAS_MASK;
}

/* Fills a light node's column. Its entry is short of a column, so the low bits hold its quanta. */
static inline void fill(uint32_t *cells, uint32_t *hidden, int64_t light, uint32_t alias)
{
    uint64_t quanta = (uint64_t)light >> SMP_ALIAS_BITS;
    cells[index_of(light)] = (uint32_t)(quanta >> HIDDEN_BITS) << SMP_ALIAS_BITS | alias;
    if (hidden) hidden[index_of(light)] = (uint32_t)quanta & ((UINT32_C(1) << HIDDEN_BITS) - 1);
}

/* Holds one node at a time, and pairs it with the next of the opposite kind: the heavy one tops up
 * the light one's column, and is held with what it has left. The choices are made by masks, since
 * no branch predictor can follow them. Inlined, so that a NULL `hidden` costs nothing. */
SMP_INLINE void pair_up(smp_alias_lists *lists, uint32_t *cells, uint32_t *hidden)
{
    lists->light[lists->light_count] = lists->heavy[lists->heavy_count] = END;
    const int64_t *light = lists->light, *heavy = lists->heavy;
    int64_t first = lists->heavy_count > 0 ? *heavy++ : *light++;
    int64_t balance = excess_of(first), held = index_of(first);

    for (;;) {
        int64_t is_light = balance >> 63;
        int64_t next = *light ^ ((*light ^ *heavy) & is_light);
        if (next == END) break;
        light += 1 + is_light;
        heavy -= is_light;

        int64_t taker = next ^ ((next ^ (balance | held)) & is_light);
        held ^= index_of(next ^ taker);
        balance += excess_of(next);
        fill(cells, hidden, taker, (uint32_t)held);
    }

    /* What remains differs from full columns by the rounding of the quanta alone, so no node of
     * weight zero is among it. Each becomes its own alias. */
    fill(cells, hidden, balance | held, (uint32_t)held);
    for (; *light != END; light++) fill(cells, hidden, *light, index_of(*light));
    for (; *heavy != END; heavy++) fill(cells, hidden, *heavy, index_of(*heavy));
}

static bool build(const smp_table *table, const smp_block *block, void *slot)
{
    smp_alias_lists lists;
    table->kernels->alias_split(block, &lists);
    pair_up(&lists, slot, NULL);
    return true;
}

static void prefetch(const smp_descent *draws)
{
    const uint32_t *cells = draws->slots;
#pragma GCC unroll 8
    for (size_t i = 0; i < draws->count; i++) {
        __builtin_prefetch(
            &cells[smp_alias_column(SMP_ALIAS_BITS, draws->blocks[i], draws->words[i])]);
    }
}

/* One word in 2^24 ties, so building the block again is cheaper than storing the rest of
 * every threshold. */
static uint32_t break_tie(const smp_table *table, const smp_block *block, const void *slot,
                          uint32_t word, uint64_t more)
{
    (void)slot;
    smp_alias_lists lists;
    uint32_t cells[SMP_MAX_FANOUT], hidden[SMP_MAX_FANOUT];
    table->kernels->alias_split(block, &lists);
    pair_up(&lists, cells, hidden);

    uint32_t column = word & (uint32_t)(block->width - 1);
    return more >> (64 - HIDDEN_BITS) < hidden[column] ? column : cells[column] & SMP_ALIAS_MASK;
}

/* Rounding moves each node by half a quantum at most, and the columns that remain at the end move
 * by no more than the sum of that. The distance is half the total. */
static double rounding(const smp_table *table, const void *root_slot)
{
    (void)root_slot;
    return table->shape.height * 0.5 / (double)SMP_COLUMN;
}

const smp_table_method smp_method_alias = {
    .bits = SMP_ALIAS_BITS,
    .min_bits = 3, /* a vector of shares; part of stream 1 */
    .cell_size = sizeof(uint32_t),
    .build = build,
    .prefetch = prefetch,
    .prefetch_from = 1 << 21, /* smaller tables mostly stay in the last-level cache */
    .break_tie = break_tie,
    .rounding = rounding,
};
