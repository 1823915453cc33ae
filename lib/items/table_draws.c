#include "lib/items/table_draws.h"

#include "lib/base/error.h"
#include "lib/base/math.h"
#include "lib/draw/request.h"
#include "lib/items/survivors.h"
#include "lib/table/transform.h"
#include "lib/table/tree.h"

#include <assert.h>

/* Rough upper estimates in nanoseconds. */
enum {
    IMPORTANCE_NS = 150, /* for a draw */
    SCAN_NS = 10,        /* for an item, in the search for the least weight */
    CHANGE_NS = 5000,
    REBUILD_NS = 15, /* for an item */
    RANK_NS = 50,    /* the same, if weights depend on all the values */
};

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
    const double *values = smp_table_values(table);
    double sign = smp_transform_of(smp_table_options_of(table)).sign, least = NAN;
    size_t lightest = SMP_NOWHERE, count = smp_table_summary(table).size;
    for (uint32_t item = 0; item < count; item++) {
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

    smp_item_set excluded;
    size_t size = smp_table_summary(table).size;
    if (!smp_list_excluded(&excluded, request, size, smp_table_options_of(table)->allocator)) {
        return SMP_FAIL_NOMEM(error);
    }
    size_t lightest =
        order ? look_up_lightest(table, order, &excluded) : scan_for_lightest(table, &excluded);
    smp_item_set_free(&excluded);

    smp_mass least = smp_tree_mass(table, 0, lightest);
    for (size_t i = 0; i < out->made; i++) {
        smp_mass own = smp_tree_mass(table, 0, out->indices[i]);
        out->importance[i] = smp_importance(smp_mass_log_ratio(table, own, least), request->beta);
    }
    return SMP_OK;
}

smp_status smp_tabled_probabilities(const smp_population *population, size_t first, size_t count,
                                    double *out, smp_error *error)
{
    (void)error;
    const smp_table *table = population->contents.table;
    for (size_t i = 0; i < count; i++) out[i] = table ? smp_table_probability(table, first + i) : 0;
    return SMP_OK;
}

smp_status smp_tabled_draw(const smp_population *population, const smp_request *request,
                           smp_sample *out, smp_error *error)
{
    const smp_contents *contents = &population->contents;
    if (request->mode == SMP_MODE_SURVIVORS) return smp_survivors(population, request, out, error);
    if (!contents->table) {
        smp_status status = smp_request_check(request, contents->members.count, error);
        return status == SMP_OK ? smp_sample_nothing(request, contents->members.count, out, error)
                                : status;
    }
    return smp_sample_with_importance(contents->table, smp_population_ranks(population), request,
                                      out, error);
}

double smp_tabled_cost(const smp_population *population, const smp_request *request,
                       const smp_sample *wanted)
{
    const smp_contents *contents = &population->contents;
    if (request->mode == SMP_MODE_SURVIVORS) return smp_survivors_cost(population, request);
    if (!contents->table) return (double)request->exclude_count;
    double cost = smp_table_sample_cost(contents->table, request, wanted);
    if (!wanted->importance) return cost;

    double draws = smp_request_draws(request);
    double scanned = smp_population_ranks(population) ? 0 : (double)contents->members.count;
    return cost + (draws + (double)request->exclude_count) * IMPORTANCE_NS + scanned * SCAN_NS;
}

double smp_tabled_update_cost(const smp_population *population, size_t changes)
{
    double count = (double)(population->contents.members.count + changes);
    smp_rule rule = smp_transform_of(&population->options.table).rule;
    if (rule == SMP_RULE_GLOBAL) return CHANGE_NS + count * RANK_NS;
    if (rule == SMP_RULE_SHIFTED) return CHANGE_NS + count * REBUILD_NS;
    return (double)changes * CHANGE_NS;
}
