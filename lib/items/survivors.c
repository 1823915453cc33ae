/* The best members, wherever the members have an order. */
#include "lib/base/error.h"
#include "lib/base/size.h"
#include "lib/base/sort.h"
#include "lib/items/population.h"

#include <inttypes.h>
#include <math.h>

#define MIN_BATCH 1024 /* candidates between two sorts, to pay for setting a sort up */

bool smp_list_excluded(smp_item_set *out, const smp_request *request, size_t size,
                       const smp_allocator *allocator)
{
    if (!smp_item_set_init(out, request->exclude_count, size, allocator)) return false;
    smp_item_set_clear(out);
    for (size_t i = 0; i < request->exclude_count; i++) smp_item_set_add(out, request->exclude[i]);
    return true;
}

static void read_best(const smp_btree *order, const smp_item_set *excluded, size_t wanted,
                      smp_sample *out)
{
    for (size_t position = 0; position < order->count && out->made < wanted; position++) {
        uint32_t item = smp_btree_get(order, position).item;
        if (!smp_item_set_has(excluded, item)) out->indices[out->made++] = item;
    }
}

static bool read_fronts(const smp_population *population, const smp_item_set *excluded,
                        size_t wanted, const smp_stop *stop, smp_sample *out)
{
    const smp_nsga2 *nsga2 = population->nsga2;
    smp_arena arena = {.allocator = population->options.table.allocator};
    const uint32_t *order = smp_nsga2_survivors(nsga2, population->evaluated, stop, &arena);
    for (size_t i = 0; order && i < nsga2->sorted.rows && out->made < wanted; i++) {
        if (smp_item_set_has(excluded, order[i])) continue;
        if (out->fronts) out->fronts[out->made] = nsga2->sorted.fronts[order[i]];
        if (out->crowding) out->crowding[out->made] = nsga2->crowding[order[i]];
        out->indices[out->made++] = order[i];
    }
    smp_arena_free(&arena);
    return order != NULL;
}

/* Collects the members that beat the worst of the best so far. Whenever the list is full, a stable
 * sort cuts it back to `wanted`. That frees half of it or more, so the time is O(N) in all. */
static bool scan_for_best(const smp_population *population, const smp_item_set *excluded,
                          size_t wanted, const smp_stop *stop, smp_sample *out)
{
    const smp_population_options *options = &population->options;
    const smp_store *members = &population->items;
    size_t room = smp_smaller(wanted + smp_larger(wanted, MIN_BATCH), members->count);
    smp_sort_item *best = smp_allocate(options->table.allocator, room, 2 * sizeof *best);
    if (!best) return false;

    double sign = smp_column_sign(options, 0);
    double bar = options->table.scale == SMP_SCALE_WEIGHTS ? 0 : -INFINITY;
    smp_goal best_first = sign > 0 ? SMP_GOAL_MIN : SMP_GOAL_MAX;
    size_t count = 0;
    bool is_sorted = true;
    for (uint32_t item = 0; is_sorted && item < members->count; item++) {
        if (sign * members->values[item] > bar && !smp_item_set_has(excluded, item)) {
            best[count++].index = item;
        }
        if (count < room && item + 1 < members->count) continue;
        is_sorted = smp_sort_by_value(members->values, best_first, best, count, best + room, stop);
        count = smp_smaller(count, wanted);
        if (count == wanted) bar = sign * members->values[best[count - 1].index];
    }
    for (; out->made < count; out->made++) out->indices[out->made] = best[out->made].index;
    smp_release(options->table.allocator, best, room, 2 * sizeof *best);
    return is_sorted;
}

/* Lists up to `count` survivors. False if memory runs out. */
static bool list_best(const smp_population *population, const smp_request *request, smp_sample *out)
{
    size_t size = population->items.count, wanted = smp_smaller(request->count, size);
    out->made = 0;
    if (wanted == 0) return true;
    smp_item_set excluded;
    if (!smp_list_excluded(&excluded, request, size, population->options.table.allocator)) {
        return false;
    }
    const smp_btree *order = smp_population_ranks(population);
    if (order) read_best(order, &excluded, wanted, out);
    bool is_listed = order || (population->nsga2 ? read_fronts : scan_for_best)(
                                  population, &excluded, wanted, &request->stop, out);
    smp_item_set_free(&excluded);
    return is_listed;
}

smp_status smp_survivors(const smp_population *population, const smp_request *request,
                         smp_sample *out, smp_error *error)
{
    if (out->probabilities) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "probabilities",
                        "survivors are not drawn at random, and have no probabilities");
    }
    if (!list_best(population, request, out)) return SMP_FAIL_NOMEM(error);
    if (out->made == request->count || request->at_most) return SMP_OK;
    bool is_fitness = population->options.table.scale == SMP_SCALE_FITNESS;
    return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "count",
                    "count is %" PRIu64 ", but the number of items with %s%s is %zu; lower count",
                    request->count, is_fitness ? "an evaluated fitness" : "a positive weight",
                    request->exclude_count > 0 ? " that are not excluded" : "", out->made);
}
