/* The portable kernels. */
#include "lib/table/kernels.h"

#include "lib/base/math.h"

#include <math.h>

double smp_shares_total(smp_block *block)
{
    for (size_t i = block->count; i % SMP_SUM_LANES != 0; i++) block->shares[i] = 0;

    double parts[SMP_SUM_LANES] = {0};
    for (size_t i = 0; i < block->count; i += SMP_SUM_LANES) {
#pragma GCC unroll 8
        for (size_t lane = 0; lane < SMP_SUM_LANES; lane++) parts[lane] += block->shares[i + lane];
    }
    return ((parts[0] + parts[4]) + (parts[2] + parts[6])) +
           ((parts[1] + parts[5]) + (parts[3] + parts[7]));
}

static void scale_weights(const double *weights, smp_block *block)
{
    /* Weights are ordered as their bits are, and integers compare faster. */
    size_t count = block->count;
    int64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t bits = (int64_t)smp_bits_of(weights[i]);
        largest = bits > largest ? bits : largest;
    }

    int level = smp_level_of(smp_double_of((uint64_t)largest));
    double unit = smp_unit_at(level);
    for (size_t i = 0; i < count; i++) block->shares[i] = weights[i] * unit;
    block->mass = (smp_mass){smp_shares_total(block), largest > 0 ? (double)level : -INFINITY};
}

static void scale_masses(const smp_mass *masses, smp_block *block)
{
    size_t count = block->count;
    double level = -INFINITY;
    for (size_t i = 0; i < count; i++) level = smp_max(masses[i].level, level);

    for (size_t i = 0; i < count; i++) {
        double drop = smp_max(masses[i].level - level, -SMP_EXPONENT_BIAS); /* also for NaN */
        block->shares[i] = masses[i].amount * smp_power_of_two((int)drop);
    }
    block->mass = (smp_mass){smp_shares_total(block), level};
}

static void alias_split(const smp_block *block, smp_alias_lists *lists)
{
    double factor = smp_alias_quanta_per_share(block);
    size_t width = block->width, lights = 0;
    for (size_t i = 0; i < width; i++) {
        int64_t excess = smp_quantize(block->shares[i] * factor) - SMP_COLUMN;
        int64_t entry = excess * (1 << SMP_ALIAS_BITS) + (int64_t)i;
        lists->light[lights] = lists->heavy[i - lights] = entry;
        lights += entry < 0;
    }
    lists->light_count = lights;
    lists->heavy_count = width - lights;
}

static bool alias_descend(const smp_descent *draws)
{
    return smp_alias_descend(draws);
}

static bool alias_walk(const smp_walk *draws)
{
    return smp_walk_each(draws, SMP_KERNEL_PORTABLE, SMP_ALIAS_BITS, smp_alias_pick);
}

static void cdf_accumulate(const smp_block *block, uint32_t *cells)
{
    double factor = smp_cdf_quanta_per_share(block);
    int64_t sum = 0;
    for (size_t i = 0; i < SMP_CDF_WIDTH; i++) {
        sum += smp_quantize(block->shares[i] * factor);
        int64_t cell = sum >> SMP_CDF_HIDDEN_BITS;
        cells[i] = cell < UINT32_MAX ? (uint32_t)cell : UINT32_MAX;
    }
}

SMP_INLINE uint32_t cdf_pick(const void *slots, unsigned bits, uint32_t block, uint32_t word)
{
    (void)bits;
    const uint32_t *cells = smp_cdf_cells(slots, block);
    uint32_t below = 0;
    for (size_t i = 0; i < SMP_CDF_WIDTH; i++) below += cells[i] < word;
    return smp_cdf_pick(cells, block, word, below);
}

static bool cdf_descend(const smp_descent *draws)
{
    return smp_descend_each(draws, 0, cdf_pick);
}

static bool cdf_walk(const smp_walk *draws)
{
    return smp_walk_each(draws, SMP_KERNEL_PORTABLE, SMP_CDF_BITS, cdf_pick);
}

SMP_INLINE size_t radix_search(const uint32_t *starts, uint32_t word)
{
    uint32_t reached = 0;
    for (size_t i = 0; i < SMP_RADIX_SEGMENTS; i++) reached += starts[i] <= word;
    return reached;
}

SMP_INLINE uint32_t radix_pick(const void *slots, unsigned bits, uint32_t block, uint32_t word)
{
    (void)bits;
    return smp_radix_pick(slots, block, word, radix_search);
}

static bool radix_walk(const smp_walk *draws)
{
    return smp_walk_each(draws, SMP_KERNEL_PORTABLE, SMP_RADIX_BITS, radix_pick);
}

static bool radix_descend(const smp_descent *draws)
{
    return smp_radix_descend(draws, radix_search);
}

const smp_table_kernels smp_kernels_portable = {
    .kernel = SMP_KERNEL_PORTABLE,
    .scale_weights = scale_weights,
    .scale_masses = scale_masses,
    .alias_split = alias_split,
    .cdf_accumulate = cdf_accumulate,
    .descend = {[SMP_METHOD_ALIAS] = alias_descend,
                [SMP_METHOD_RADIX] = radix_descend,
                [SMP_METHOD_CDF] = cdf_descend},
    .walk = {[SMP_METHOD_ALIAS] = alias_walk,
             [SMP_METHOD_RADIX] = radix_walk,
             [SMP_METHOD_CDF] = cdf_walk},
};
