/* The best members, wherever the members have an order. */
#include "lib/base/sort.h"
#include "lib/items/population.h"

#include <inttypes.h>
#include <math.h>

#define MIN_BATCH 1024 /* candidates between two sorts, to pay for setting a sort up */

bool smp_list_excluded(smp_item_set *out, const smp_request *request, size_t size, smp_arena *arena)
{
    if (!smp_item_set_init(out, request->exclude_count, size, arena)) return false;
    for (size_t i = 0; i < request->exclude_count; i++) smp_item_set_add(out, request->exclude[i]);
    return true;
}

/* One request for survivors. A step that returns false has run out of memory, or was stopped. */
typedef struct search {
    const smp_population *population;
    size_t wanted;
    const smp_stop *stop;
    smp_arena arena;
    smp_item_set excluded;
} search;

static void read_best(const search *self, const smp_btree *order, smp_sample *out)
{
    for (size_t position = 0; position < order->count && out->made < self->wanted; position++) {
        uint32_t item = smp_btree_get(order, position).item;
        if (!smp_item_set_has(&self->excluded, item)) out->indices[out->made++] = item;
    }
}

/* By front, then by falling crowding, then by rising index. */
static bool read_fronts(search *self, smp_sample *out)
{
    const smp_nsga2 *nsga2 = self->population->nsga2;
    size_t rows = nsga2->sorted.rows;
    smp_sort_item *scratch = smp_arena_allocate(&self->arena, rows, 2 * sizeof *scratch);
    uint32_t *by_crowding = smp_arena_allocate(&self->arena, rows, sizeof *by_crowding);
    uint32_t *ends = smp_arena_allocate(&self->arena, rows, sizeof *ends);
    uint32_t *order = smp_arena_allocate(&self->arena, rows, sizeof *order);
    if (self->arena.has_failed ||
        !smp_sort_indices(nsga2->crowding, SMP_GOAL_MIN, self->population->evaluated, rows, scratch,
                          self->stop, by_crowding)) {
        return false;
    }
    smp_group_by_front(by_crowding, rows, nsga2->sorted.fronts, rows, ends, order);
    for (size_t i = 0; i < rows && out->made < self->wanted; i++) {
        if (smp_item_set_has(&self->excluded, order[i])) continue;
        if (out->fronts) out->fronts[out->made] = nsga2->sorted.fronts[order[i]];
        if (out->crowding) out->crowding[out->made] = nsga2->crowding[order[i]];
        out->indices[out->made++] = order[i];
    }
    return true;
}

/* Collects the members that beat the worst of the best so far. Whenever the list is full, a stable
 * sort cuts it back to `wanted`. That frees half of it or more, so the time is O(N) in all. */
static bool scan_for_best(search *self, smp_sample *out)
{
    const smp_population_options *options = &self->population->options;
    const smp_store *members = &self->population->items;
    size_t wanted = self->wanted;
    size_t room = smp_smaller(wanted + smp_larger(wanted, MIN_BATCH), members->count);
    smp_sort_item *best = smp_arena_allocate(&self->arena, room, 2 * sizeof *best);
    if (!best) return false;

    double sign = smp_column_sign(options, 0);
    double bar = options->table.scale == SMP_SCALE_WEIGHTS ? 0 : -INFINITY;
    smp_goal best_first = sign > 0 ? SMP_GOAL_MIN : SMP_GOAL_MAX;
    size_t count = 0;
    for (uint32_t item = 0; item < members->count; item++) {
        if (sign * members->values[item] > bar && !smp_item_set_has(&self->excluded, item)) {
            best[count++].index = item;
        }
        if (count < room && item + 1 < members->count) continue;
        if (!smp_sort_by_value(members->values, best_first, best, count, best + room, self->stop)) {
            return false;
        }
        count = smp_smaller(count, wanted);
        if (count == wanted) bar = sign * members->values[best[count - 1].index];
    }
    for (; out->made < count; out->made++) out->indices[out->made] = best[out->made].index;
    return true;
}

static bool list_best(search *self, smp_sample *out)
{
    const smp_btree *order = smp_population_ranks(self->population);
    if (order) read_best(self, order, out);
    return order || (self->population->nsga2 ? read_fronts : scan_for_best)(self, out);
}

smp_status smp_survivors(const smp_population *population, const smp_request *request,
                         smp_sample *out, smp_error *error)
{
    if (out->probabilities) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "probabilities",
                        "survivors are not drawn at random, and have no probabilities");
    }
    size_t size = population->items.count;
    search self = {population, smp_smaller(request->count, size), &request->stop,
                   .arena = {.allocator = population->options.table.allocator}};
    bool is_listed =
        self.wanted == 0 ||
        (smp_list_excluded(&self.excluded, request, size, &self.arena) && list_best(&self, out));
    smp_arena_free(&self.arena);
    if (!is_listed) return SMP_FAIL_NOMEM(error);
    if (out->made == request->count || request->at_most) return SMP_OK;
    bool is_fitness = population->options.table.scale == SMP_SCALE_FITNESS;
    return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "count",
                    "count is %" PRIu64 ", but the number of items with %s%s is %zu; lower count",
                    request->count, is_fitness ? "an evaluated fitness" : "a positive weight",
                    request->exclude_count > 0 ? " that are not excluded" : "", out->made);
}
