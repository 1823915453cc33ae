/* From values to masses, and from masses to the shares of a block. */
#include "lib/table/table.h"

/* Any amount this many binary places down is zero. */
#define MIN_DROP (-2200.0)

static bool is_exponential(const smp_table *table)
{
    return table->transform.rule == SMP_RULE_EXPONENTIAL;
}

/* The exponent between two finite levels, whose difference alone may overflow. */
static double log_factor(const smp_table *table, double level, double base)
{
    double temperature = table->transform.temperature, gap = level - base;
    if (temperature == 1) return gap;
    return isinf(gap) ? (level / 2 - base / 2) / temperature * 2 : gap / temperature;
}

double smp_mass_at(const smp_table *table, smp_mass mass, double level)
{
    if (mass.level == level || mass.amount == 0) return mass.amount;
    if (is_exponential(table)) return mass.amount * smp_exp(log_factor(table, mass.level, level));

    double drop = mass.level - level;
    if (drop > -SMP_EXPONENT_BIAS) return mass.amount * smp_power_of_two((int)drop);
    return ldexp(mass.amount, (int)fmax(drop, MIN_DROP));
}

smp_mass smp_mass_add(const smp_table *table, smp_mass a, smp_mass b)
{
    double level = a.level > b.level ? a.level : b.level;
    return (smp_mass){smp_mass_at(table, a, level) + smp_mass_at(table, b, level), level};
}

static smp_mass mass_of_value(const smp_table *table, double value)
{
    if (is_exponential(table)) {
        double score = table->transform.sign * value;
        return (smp_mass){score > -INFINITY, score};
    }

    double weight = value;
    if (table->transform.rule != SMP_RULE_PLAIN) {
        smp_roulette_weigh(&table->stats, &table->transform, &value, 1, &weight);
    }
    if (weight == 0) return (smp_mass){0, -INFINITY};
    int level = smp_level_of(weight);
    return (smp_mass){weight * smp_unit_at(level), level};
}

/* A value is its own level, and has the amount 1. */
static void scale_scores(const smp_table *table, const double *values, smp_block *block)
{
    double sign = table->transform.sign, level = -INFINITY;
    size_t count = block->count;
    for (size_t i = 0; i < count; i++) level = sign * values[i] > level ? sign * values[i] : level;
    for (size_t i = 0; i < count; i++) {
        double score = sign * values[i];
        block->shares[i] = score > -INFINITY ? log_factor(table, score, level) : score;
    }
    while (count % SMP_EXP_GROUP != 0) block->shares[count++] = 0;
    smp_exp_groups(table->kernels->kernel, block->shares, count / SMP_EXP_GROUP);
    block->mass = (smp_mass){smp_shares_total(block), level};
}

static void scale_exponential_masses(const smp_table *table, const smp_mass *masses,
                                     smp_block *block)
{
    double level = -INFINITY;
    for (size_t i = 0; i < block->count; i++) {
        level = masses[i].level > level ? masses[i].level : level;
    }
    for (size_t i = 0; i < block->count; i++) {
        block->shares[i] = smp_mass_at(table, masses[i], level);
    }
    block->mass = (smp_mass){smp_shares_total(block), level};
}

void smp_block_weigh(const smp_table *table, unsigned tier, size_t block, const void *nodes,
                     smp_block *out)
{
    out->count = smp_block_size(table, tier, block);
    out->width = (size_t)1 << table->tiers[tier].bits;
    if (tier > 0 && is_exponential(table)) {
        scale_exponential_masses(table, nodes, out);
    } else if (tier > 0) {
        table->kernels->scale_masses(nodes, out);
    } else if (is_exponential(table)) {
        scale_scores(table, nodes, out);
    } else if (table->transform.rule == SMP_RULE_PLAIN) {
        table->kernels->scale_weights(nodes, out);
    } else {
        smp_roulette_weigh(&table->stats, &table->transform, nodes, out->count, out->shares);
        table->kernels->scale_weights(out->shares, out);
    }
    for (size_t i = out->count; i < out->width; i++) out->shares[i] = 0;
}

bool smp_tree_is_plain(const smp_table *table)
{
    return !is_exponential(table);
}

size_t smp_tree_support(const smp_table *table)
{
    return smp_value_stats_support(&table->stats, &table->transform);
}

unsigned smp_tree_height(const smp_table *table)
{
    return table->height;
}

unsigned smp_tree_bits(const smp_table *table)
{
    return table->method->bits;
}

size_t smp_tree_width(const smp_table *table, unsigned height)
{
    return smp_nodes_above(table->count, table->method->bits, height);
}

smp_mass smp_tree_mass(const smp_table *table, unsigned height, size_t node)
{
    if (height == table->height) return table->total;
    const void *nodes = table->tiers[height].nodes;
    return height > 0 ? ((const smp_mass *)nodes)[node]
                      : mass_of_value(table, ((const double *)nodes)[node]);
}

size_t smp_tree_shares(const smp_table *table, unsigned height, size_t node,
                       double shares[SMP_MAX_FANOUT])
{
    smp_block block;
    smp_block_weigh(table, height - 1, node, smp_block_nodes(table, height - 1, node), &block);
    memcpy(shares, block.shares, block.count * sizeof *shares);
    return block.count;
}

double smp_table_probability(const smp_table *table, size_t index)
{
    smp_mass own = smp_tree_mass(table, 0, index);
    own.amount /= table->total.amount;
    return smp_mass_at(table, own, table->total.level);
}
