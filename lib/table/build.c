/* Building blocks, and whole tables out of them. */
#include "lib/base/error.h"
#include "lib/select/select.h"
#include "lib/table/table.h"

#include <float.h>

/* In roundings of a double, what a tier adds to the relative error of a mass besides the length of
 * its sums. Most is for exponentials: an exponent is off by two roundings of its own size, and its
 * mean size under the law is below log(SMP_MAX_ITEMS). */
#define ROUNDINGS_PER_TIER 64

/* The same for the weights that lib/select works out. */
#define ROUNDINGS_OF_SELECTION 1024

bool smp_slot_build(smp_table *table, unsigned tier, const smp_block *weighed, void *slot)
{
    if (weighed->mass.amount == 0) {
        memset(slot, 0, table->tiers[tier].slot_size);
        return true;
    }
    if (!table->method->build(table, weighed, slot)) return false;
    if (table->method->held) table->held += table->method->held(slot);
    return true;
}

bool smp_blocks_build(smp_table *table, unsigned tier, smp_block_job *jobs, size_t count)
{
    smp_block weighed[SMP_MAX_JOBS];
    for (size_t i = 0; i < count; i++) {
        smp_block_weigh(table, tier, jobs[i].block, jobs[i].nodes, &weighed[i]);
    }
    for (size_t i = 0; i < count; i++) {
        if (!smp_slot_build(table, tier, &weighed[i], jobs[i].slot)) return false;
        jobs[i].mass = weighed[i].mass;
    }
    return true;
}

/* The distances of the tiers add up, and each tier's shares carry the errors of those below. */
double smp_table_error_bound(const smp_table *table, const void *root_slot)
{
    unsigned sum_length = (1U << table->method->bits) / SMP_SUM_LANES;
    unsigned roundings =
        table->shape.height * (table->shape.height + 1) / 2 * (sum_length + ROUNDINGS_PER_TIER);
    if (table->options.scale == SMP_SCALE_FITNESS) roundings += ROUNDINGS_OF_SELECTION;
    return fmin(1, table->method->rounding(table, root_slot) + roundings * (DBL_EPSILON / 2));
}

/* Makes the nodes of tier 0 ready to be weighed. */
static smp_status prepare_items(smp_table *table, smp_error *error)
{
    table->transform = smp_transform_of(&table->options);
    table->stats = smp_value_stats_of(&table->transform, table->values, table->count);
    smp_status status = smp_value_stats_check(&table->stats, &table->transform, "values", error);
    if (status != SMP_OK || table->transform.rule != SMP_RULE_GLOBAL) return status;

    double *weights = table->tiers[0].nodes;
    status = smp_selection_weigh(&table->options.selection, table->values, table->count, weights,
                                 table->options.allocator, error);
    if (status != SMP_OK) return status;
    table->transform = smp_transform_of_selected(&table->options.selection);
    table->stats = smp_value_stats_of(&table->transform, weights, table->count);
    return SMP_OK;
}

static bool build_tier(smp_table *table, unsigned tier)
{
    smp_mass *masses =
        tier + 1 < table->shape.height ? table->tiers[tier + 1].nodes : &table->total;
    size_t blocks = smp_tree_width(table, tier + 1);
    for (size_t block = 0; block < blocks; block++) {
        if (block + 2 < blocks) {
            smp_prefetch(smp_block_nodes(table, tier, block + 1), smp_node_size(tier)
                                                                      << table->method->bits);
        }
        smp_block_job job = {.block = block,
                             .nodes = smp_block_nodes(table, tier, block),
                             .slot = smp_block_slot(table, tier, block)};
        if (!smp_blocks_build(table, tier, &job, 1)) return false;
        masses[block] = job.mass;
    }
    return true;
}

smp_status smp_table_build(smp_table *table, smp_error *error)
{
    smp_status status = prepare_items(table, error);
    if (status != SMP_OK) return status;

    for (unsigned tier = 0; tier < table->shape.height; tier++) {
        if (!build_tier(table, tier)) return SMP_FAIL_NOMEM(error);
    }
    table->error_bound = smp_table_error_bound(table, table->tiers[table->shape.height - 1].slots);
    return SMP_OK;
}
