/* Cumulative sums in narrow blocks, which makes the table a wide sum tree. */
#include "lib/table/table.h"

static bool build(const smp_table *table, const smp_block *block, void *slot)
{
    table->kernels->cdf_accumulate(block, slot);
    return true;
}

static void prefetch(const smp_descent *draws)
{
    for (size_t i = 0; i < draws->count; i++) {
        __builtin_prefetch(smp_cdf_cells(draws->slots, draws->blocks[i]));
    }
}

/* Where rounding leaves the quanta short of 2^52, the last node that has any takes the rest. */
static uint32_t break_tie(const smp_table *table, const smp_block *block, const void *slot,
                          uint32_t word, uint64_t more)
{
    (void)table, (void)slot;
    uint64_t point = (uint64_t)word << SMP_CDF_HIDDEN_BITS | more >> (64 - SMP_CDF_HIDDEN_BITS);
    double factor = smp_cdf_quanta_per_share(block);
    uint64_t sum = 0;
    uint32_t picked = 0;
    for (uint32_t node = 0; node < block->count && sum <= point; node++) {
        uint64_t quanta = (uint64_t)smp_quantize(block->shares[node] * factor);
        if (quanta > 0) picked = node;
        sum += quanta;
    }
    return picked;
}

/* Half a quantum a node, as much again at the end, and the distance is half of that. */
static double rounding(const smp_table *table, const void *root_slot)
{
    (void)root_slot;
    return table->shape.height * SMP_CDF_WIDTH * 0.5 / SMP_QUANTIZER;
}

const smp_table_method smp_method_cdf = {
    .bits = SMP_CDF_BITS,
    .min_bits = SMP_CDF_BITS,
    .cell_size = sizeof(uint32_t),
    .build = build,
    .prefetch = prefetch,
    .prefetch_from = 1 << 18, /* the cells then exceed the second-level cache */
    .break_tie = break_tie,
    .rounding = rounding,
};
