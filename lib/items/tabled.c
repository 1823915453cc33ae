/* Draws from a table of the weights, and the importance weights that a population adds to them. */
#include "lib/items/population.h"

#include <assert.h>

double smp_importance(double log_ratio, double beta)
{
    return beta > 0 ? smp_exp(-beta * log_ratio) : 1;
}

static bool is_drawable(const smp_table *table, size_t item)
{
    return smp_tree_mass(table, 0, item).amount > 0;
}

/* Under every scheme, a worse value has no larger a weight. */
static size_t scan_for_lightest(const smp_table *table, const smp_item_set *excluded)
{
    const double *values = table->values;
    double sign = smp_transform_of(&table->options).sign, least = NAN;
    size_t lightest = SMP_NOWHERE;
    for (uint32_t item = 0; item < table->count; item++) {
        if (sign * values[item] >= least) continue;
        if (!is_drawable(table, item) || smp_item_set_has(excluded, item)) continue;
        least = sign * values[item];
        lightest = item;
    }
    assert(lightest != SMP_NOWHERE);
    return lightest;
}

static bool entry_is_drawable(const void *table, smp_btree_entry entry, size_t position)
{
    (void)position;
    return is_drawable(table, entry.item);
}

static size_t look_up_lightest(const smp_table *table, const smp_btree *order,
                               const smp_item_set *excluded)
{
    for (size_t end = smp_btree_search(order, entry_is_drawable, table);; end--) {
        uint32_t item = smp_btree_get(order, end - 1).item;
        if (!smp_item_set_has(excluded, item)) return item;
    }
}

smp_status smp_sample_with_importance(const smp_table *table, const smp_btree *order,
                                      const smp_request *request, smp_sample *out, smp_error *error)
{
    smp_status status = smp_table_sample(table, request, out, error);
    if (status != SMP_OK || !out->importance || out->made == 0) return status;

    smp_arena arena = {.allocator = table->options.allocator};
    smp_item_set excluded;
    if (!smp_list_excluded(&excluded, request, table->count, &arena)) return SMP_FAIL_NOMEM(error);
    size_t lightest =
        order ? look_up_lightest(table, order, &excluded) : scan_for_lightest(table, &excluded);
    smp_arena_free(&arena);

    smp_mass least = smp_tree_mass(table, 0, lightest);
    for (size_t i = 0; i < out->made; i++) {
        smp_mass own = smp_tree_mass(table, 0, out->indices[i]);
        out->importance[i] = smp_importance(smp_mass_log_ratio(table, own, least), request->beta);
    }
    return SMP_OK;
}

static smp_status build(smp_population *population, smp_error *error)
{
    const smp_store *items = &population->items;
    if (items->ranked_count == 0) return SMP_OK;
    return smp_table_build(&population->table, items->values, items->count, items->room,
                           &population->options.stop, error);
}

static smp_status probabilities(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error)
{
    (void)error;
    const smp_table *table = &population->table;
    for (size_t i = 0; i < count; i++) {
        out[i] = table->storage ? smp_table_probability(table, first + i) : 0;
    }
    return SMP_OK;
}

static smp_status draw(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error)
{
    if (request->mode == SMP_MODE_SURVIVORS) return smp_survivors(population, request, out, error);
    if (!population->table.storage) {
        return smp_sample_nothing(request, population->items.count, out, error);
    }
    return smp_sample_with_importance(&population->table, smp_population_ranks(population), request,
                                      out, error);
}

const smp_sampler smp_tabled = {build, probabilities, draw, .error_bound = 0};
