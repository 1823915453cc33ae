/* From values to masses, and from masses to the shares of a block. */
#include "lib/table/table.h"

/* Any amount this many binary places down is zero. */
#define MIN_DROP (-2200.0)

/* How many indices ahead smp_table_probabilities() starts to load a value. */
#define LOOKAHEAD 32

/* The level of a value in such a table, which is -INFINITY for weight zero. */
static double level_of_value(const smp_transform *transform, double value)
{
    return transform->rule == SMP_RULE_POWER && value == 0 ? -INFINITY : transform->sign * value;
}

/* log(a / b) for positive a and b, with a small relative error even if they are close together or
 * their quotient is beyond a double. */
static double log_quotient(double a, double b)
{
    double quotient = a / b;
    if (quotient > 0.5 && quotient < 2) return smp_log1p((a - b) / b); /* a - b is exact */
    return isnormal(quotient) ? smp_log(quotient) : smp_log(a) - smp_log(b);
}

/* The logarithm of the factor between two finite levels, whose difference alone may overflow. */
static double log_factor(const smp_table *table, double level, double base)
{
    const smp_transform *transform = &table->transform;
    if (transform->rule == SMP_RULE_POWER) return transform->exponent * log_quotient(level, base);

    double gap = level - base;
    if (isinf(gap)) {
        return (level / 2 - base / 2) * transform->exponent / transform->temperature * 2;
    }
    return transform->temperature == 1 ? gap * transform->exponent : gap / transform->temperature;
}

double smp_mass_log_ratio(const smp_table *table, smp_mass a, smp_mass b)
{
    double levels = smp_is_exponential(table) ? log_factor(table, a.level, b.level)
                                              : (a.level - b.level) * SMP_LN2;
    return levels + smp_log(a.amount / b.amount);
}

double smp_mass_at(const smp_table *table, smp_mass mass, double level)
{
    if (mass.level == level || mass.amount == 0) return mass.amount;
    if (smp_is_exponential(table))
        return mass.amount * smp_exp(log_factor(table, mass.level, level));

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
    if (smp_is_exponential(table)) {
        double level = level_of_value(&table->transform, value);
        return (smp_mass){level > -INFINITY, level};
    }

    double weight = value;
    if (table->transform.rule != SMP_RULE_PLAIN) {
        smp_roulette_weigh(&table->stats, &table->transform, &value, 1, &weight);
    }
    if (weight == 0) return (smp_mass){0, -INFINITY};
    int level = smp_level_of(weight);
    return (smp_mass){weight * smp_unit_at(level), level};
}

smp_mass smp_mass_decremented(const smp_table *table, smp_mass mass)
{
    double value = smp_is_exponential(table) ? mass.level : ldexp(mass.amount, (int)mass.level);
    return mass_of_value(table, fmax(value - 1, 0));
}

/* A value is its own level, and has the amount 1. */
static void scale_scores(const smp_table *table, const double *values, smp_block *block)
{
    double top = -INFINITY;
    size_t count = block->count;
    for (size_t i = 0; i < count; i++) {
        double level = block->shares[i] = level_of_value(&table->transform, values[i]);
        top = level > top ? level : top;
    }
    for (size_t i = 0; i < count; i++) {
        if (block->shares[i] > -INFINITY) {
            block->shares[i] = log_factor(table, block->shares[i], top);
        }
    }
    while (count % SMP_EXP_GROUP != 0) block->shares[count++] = 0;
    smp_exp_groups(table->kernels->kernel, block->shares, count / SMP_EXP_GROUP);
    block->mass = (smp_mass){smp_shares_total(block), top};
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

void smp_block_weigh(const smp_table *table, unsigned tier, size_t block, smp_block *out)
{
    const void *nodes = smp_block_nodes(table, tier, block);
    out->count = smp_block_size(table, tier, block);
    out->width = (size_t)1 << smp_tier_bits(table, tier);
    if (tier > 0 && smp_is_exponential(table)) {
        scale_exponential_masses(table, nodes, out);
    } else if (tier > 0) {
        table->kernels->scale_masses(nodes, out);
    } else if (smp_is_exponential(table)) {
        scale_scores(table, nodes, out);
    } else if (table->transform.rule == SMP_RULE_PLAIN) {
        table->kernels->scale_weights(nodes, out);
    } else {
        smp_roulette_weigh(&table->stats, &table->transform, nodes, out->count, out->shares);
        table->kernels->scale_weights(out->shares, out);
    }
    for (size_t i = out->count; i < out->width; i++) out->shares[i] = 0;
}

size_t smp_tree_support(const smp_table *table)
{
    return smp_value_stats_support(&table->stats, &table->transform);
}

size_t smp_tree_width(const smp_table *table, unsigned height)
{
    return smp_nodes_above(table->count, table->method->bits, height);
}

smp_mass smp_tree_mass(const smp_table *table, unsigned height, size_t node)
{
    if (height == table->shape.height) return table->total;
    const void *nodes = table->tiers[height].nodes;
    if (SMP_RARELY(table->draft)) {
        nodes = smp_block_nodes(table, height, node >> table->method->bits);
        node &= ((size_t)1 << table->method->bits) - 1;
    }
    return height > 0 ? ((const smp_mass *)nodes)[node]
                      : mass_of_value(table, ((const double *)nodes)[node]);
}

size_t smp_tree_shares(const smp_table *table, unsigned height, size_t node,
                       double shares[SMP_MAX_FANOUT])
{
    smp_block block;
    smp_block_weigh(table, height - 1, node, &block);
    memcpy(shares, block.shares, block.count * sizeof *shares);
    return block.count;
}

double smp_table_probability(const smp_table *table, size_t index)
{
    return smp_mass_fraction(table, smp_tree_mass(table, 0, index), table->total);
}

__attribute__((flatten)) void
smp_table_probabilities(const smp_table *table, const uint32_t *indices, size_t count, double *out)
{
    const double *nodes = table->tiers[0].nodes;
    for (size_t i = 0; i < count && i < LOOKAHEAD; i++) __builtin_prefetch(&nodes[indices[i]]);
    for (size_t i = 0; i < count; i++) {
        if (i + LOOKAHEAD < count) __builtin_prefetch(&nodes[indices[i + LOOKAHEAD]]);
        out[i] = smp_table_probability(table, indices[i]);
    }
}
