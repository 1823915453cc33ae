/* Staging put and remove, bringing the indexes up to date with them, and committing. */
#include "lib/items/population.h"

#include <assert.h>
#include <stddef.h>

enum {
    /* Following one write in an index takes about as long as building it for this many items. */
    BUILT_PER_WRITE = 16,

    /* If the changed pages hold more values than this, and more than this fraction of all, the
     * arrays are copied. That is a few times the work at most, and turns a long commit into a swap.
     */
    MAX_SHORT_COMMIT = 32768,
    COPY_DIVISOR = 4,

    FIRST_TOUCHED_ROOM = 16,
};

static const smp_allocator *allocator_of(const smp_population_update *update)
{
    return update->next.options.table.allocator;
}

static void drop_sampler(smp_population_update *update)
{
    smp_table_clear_draft(&update->next.table, &update->draft);
    smp_drop_sampler(&update->next, update->population);
}

smp_status smp_population_update_new(smp_population_update **out, smp_population *population,
                                     smp_error *error)
{
    const smp_allocator *allocator = population->options.table.allocator;
    smp_population_update *update = *out = smp_allocate(allocator, 1, sizeof *update);
    if (!update) return SMP_FAIL_NOMEM(error);
    *update = (smp_population_update){
        .population = population,
        .next = *population,
        .pages = smp_store_no_pages(&population->items),
        .transform = smp_transform_of(&population->table.options),
        .stats = population->table.stats,
        .draft = smp_table_draft_of(&population->table, &update->pages),
        .heaviest = SMP_NOWHERE,
    };
    update->next.items.pages = &update->pages;
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        update->edits[order] = smp_btree_edit_of(&population->orders[order], allocator);
    }
    return SMP_OK;
}

size_t smp_population_update_size(const smp_population_update *update)
{
    return update->next.items.count;
}

smp_member smp_population_update_member(const smp_population_update *update, size_t index)
{
    return smp_store_get(&update->next.items, index).member;
}

uint64_t smp_population_update_birth(const smp_population_update *update, size_t index)
{
    return smp_store_get(&update->next.items, index).birth;
}

smp_status smp_population_update_check(const smp_population_update *update, smp_error *error)
{
    return smp_check_drawable(&update->next, NULL, error);
}

/* ---- Put and remove ---- */

static bool is_rebuilding_quicker(const smp_population_update *update, size_t writes)
{
    return writes > BUILT_PER_WRITE + update->next.items.count / BUILT_PER_WRITE;
}

/* After many writes the indexes are built anew anyway, so those go straight to new arrays. */
bool smp_stage_expect(smp_population_update *update, size_t writes)
{
    smp_population *next = &update->next;
    if (!is_rebuilding_quicker(update, writes)) {
        smp_overlay_expect(&update->pages, writes);
        return true;
    }
    update->orders_are_stale = true;
    if (next->table.storage) drop_sampler(update);
    return smp_store_flatten(&next->items);
}

/* Counts a write, and lists it while the table can follow. One that is not listed leaves `writes`
 * above the room for good. */
static bool touch(smp_population_update *update, size_t index)
{
    size_t at = update->writes++, room = update->touched_room;
    if (at == room && update->next.table.storage && !is_rebuilding_quicker(update, at)) {
        room = smp_larger(2 * room, FIRST_TOUCHED_ROOM);
        uint32_t *grown = smp_reallocate(allocator_of(update), update->touched,
                                         update->touched_room, room, sizeof *grown);
        if (!grown) return false;
        update->touched = grown;
        update->touched_room = room;
    }
    if (at < room) update->touched[at] = (uint32_t)index;
    return true;
}

/* Enters the item at `index` in the counts and in the orders before `end`, or takes it out. */
static bool set_listed(smp_population_update *update, size_t index, const double *row,
                       smp_order end, bool is_listed)
{
    smp_population *next = &update->next;
    if (smp_row_is_ranked(&next->options, row)) {
        next->items.ranked_count += is_listed ? 1 : (size_t)-1;
    }
    (is_listed ? smp_value_stats_add : smp_value_stats_remove)(&update->stats, &update->transform,
                                                               *row);
    for (smp_order order = 0; !update->orders_are_stale && order < end; order++) {
        if (!next->keeps[order]) continue;
        smp_btree_edit *edit = &update->edits[order];
        if (!(is_listed ? smp_order_add : smp_order_remove)(order, edit, &next->items, index)) {
            return false;
        }
    }
    return true;
}

/* So a batch of items needs another scan only if it lowers the heaviest. */
static void track_heaviest(smp_population_update *update, size_t index, double value)
{
    if (update->heaviest == SMP_NOWHERE) return;
    if (value >= *smp_population_update_member(update, update->heaviest).values) {
        update->heaviest = index;
    } else if (index == update->heaviest) {
        update->heaviest = SMP_NOWHERE;
    }
}

bool smp_stage_put(smp_population_update *update, size_t index, smp_item item)
{
    assert(update->phase == SMP_UPDATE_STAGING);
    smp_store *items = &update->next.items;
    smp_order end = SMP_ORDER_COUNT;
    track_heaviest(update, index, *item.member.values);
    if (index == items->count) {
        items->count++;
    } else {
        smp_item old = smp_store_get(items, index);
        if (item.birth == old.birth) end = SMP_ORDER_OLDEST;
        if (!set_listed(update, index, old.member.values, end, false)) return false;
    }
    return smp_store_set(items, index, item) && touch(update, index) &&
           set_listed(update, index, item.member.values, end, true);
}

bool smp_stage_remove(smp_population_update *update, size_t index)
{
    assert(update->phase == SMP_UPDATE_STAGING);
    size_t last = update->next.items.count - 1;
    smp_item moved = smp_store_get(&update->next.items, last);
    update->heaviest = SMP_NOWHERE;
    if (!set_listed(update, last, moved.member.values, SMP_ORDER_COUNT, false)) return false;
    if (index < last && !smp_stage_put(update, index, moved)) return false;
    update->next.items.count--;
    return touch(update, last);
}

/* ---- Bringing the indexes up to date ---- */

static bool refresh_orders(smp_population_update *update)
{
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        if (update->orders_are_stale && update->next.keeps[order] &&
            !smp_order_build(order, &update->edits[order], &update->next.items)) {
            return false;
        }
        update->next.orders[order] = update->edits[order].tree;
    }
    update->orders_are_stale = false;
    return true;
}

static bool needs_new_arrays(const smp_population_update *update)
{
    const smp_store *items = &update->next.items;
    size_t copied = update->pages.count << items->page_bits;
    return smp_store_wanted_room(items) != items->room ||
           (copied * items->options->columns > MAX_SHORT_COMMIT &&
            copied > items->count / COPY_DIVISOR);
}

static bool table_can_follow(const smp_population_update *update)
{
    const smp_population *next = &update->next;
    return next->table.storage && next->items.ranked_count > 0 &&
           update->writes <= update->touched_room && !needs_new_arrays(update) &&
           smp_value_stats_keep_weights(&next->table.stats, &update->stats, &update->transform);
}

static smp_status refresh_table(smp_population_update *update, smp_error *error)
{
    smp_table *table = &update->next.table;
    table->stats = update->stats;
    table->draft = &update->draft;
    if (smp_table_refresh_draft(table, update->next.items.count, update->touched, update->writes)) {
        return SMP_OK;
    }
    return SMP_FAIL_NOMEM(error);
}

/* The ranked sampler reads few items, and can do that in their pages. */
static smp_status rebuild_sampler(smp_population_update *update, smp_error *error)
{
    smp_population *next = &update->next;
    drop_sampler(update);
    if ((next->sampler != &smp_ranked || needs_new_arrays(update)) &&
        !smp_store_flatten(&next->items)) {
        return SMP_FAIL_NOMEM(error);
    }
    if (update->evictor.copy) {
        smp_members members = smp_store_members(&next->items);
        next->known = smp_evictor_sorted(&update->evictor, &members);
    }
    smp_status status = next->sampler->build(next, error);
    next->known = NULL;
    update->stats = next->table.stats;
    return status;
}

/* Makes update->next a population that can be drawn from. */
static smp_status refresh(smp_population_update *update, smp_error *error)
{
    if (update->writes == 0) return SMP_OK;
    if (!refresh_orders(update)) return SMP_FAIL_NOMEM(error);
    smp_status status =
        table_can_follow(update) ? refresh_table(update, error) : rebuild_sampler(update, error);
    if (status == SMP_OK) update->writes = 0;
    return status;
}

/* ---- Decisions on the staged state ---- */

/* The first item of an order that is kept and up to date. */
static size_t first_of(const smp_population_update *update, smp_order order)
{
    return smp_btree_get(&update->edits[order].tree, 0).item;
}

bool smp_next_birth(smp_population_update *update, uint64_t *out)
{
    *out = 0;
    if (!update->next.keeps[SMP_ORDER_OLDEST] || update->next.items.count == 0) return true;
    if (!refresh_orders(update)) return false;
    const smp_btree *by_age = &update->edits[SMP_ORDER_OLDEST].tree;
    *out = smp_population_update_birth(update, smp_btree_get(by_age, by_age->count - 1).item) + 1;
    return true;
}

static size_t scan_for_heaviest(smp_population_update *update)
{
    if (update->heaviest != SMP_NOWHERE) return update->heaviest;
    double largest = NAN;
    for (size_t i = 0; i < update->next.items.count; i++) {
        double value = *smp_population_update_member(update, i).values;
        if (value <= largest) continue;
        largest = value;
        update->heaviest = i;
    }
    update->scans++;
    return update->heaviest;
}

smp_status smp_population_update_heaviest(smp_population_update *update, double *out,
                                          smp_error *error)
{
    smp_scale scale = update->next.options.table.scale;
    if (scale == SMP_SCALE_FITNESS) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "scale",
                        "only weights and log-weights have a heaviest value");
    }
    *out = scale == SMP_SCALE_WEIGHTS ? 1 : 0;
    if (update->next.items.ranked_count == 0) return SMP_OK;
    if (!refresh_orders(update)) return SMP_FAIL_NOMEM(error);
    size_t index = update->next.keeps[SMP_ORDER_BEST] ? first_of(update, SMP_ORDER_BEST)
                                                      : scan_for_heaviest(update);
    *out = *smp_population_update_member(update, index).values;
    return SMP_OK;
}

/* Checks a caller's member, and sets *out to it as the store would hold it. */
static smp_status accept_member(const smp_population_update *update, const smp_member *member,
                                smp_member *out, smp_error *error)
{
    *out = (smp_member){member->values, smp_excess(member->violation)};
    smp_members alone = {1, member->values, &member->violation, NULL};
    return smp_members_check(&update->next.options, &alone, error);
}

static smp_status check_index(size_t index, size_t end, smp_error *error)
{
    if (index < end) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_INDEX, "index", "there is no item %zu", index);
}

static smp_status find_dominated(smp_population_update *update, const smp_member *newcomer,
                                 size_t *index, smp_error *error)
{
    smp_population *next = &update->next;
    bool is_built = update->writes == 0;
    if (!is_built && !smp_store_flatten(&next->items)) return SMP_FAIL_NOMEM(error);
    smp_members members = smp_store_members(&next->items);
    return smp_evictor_find_worst(&update->evictor, &update->population->options, &members,
                                  is_built ? &next->nsga2->sorted : NULL, newcomer, index, error);
}

smp_status smp_population_update_place(smp_population_update *update, const smp_member *newcomer,
                                       size_t *index, smp_error *error)
{
    const smp_population_options *options = &update->next.options;
    smp_member own;
    smp_status status = accept_member(update, newcomer, &own, error);
    *index = update->next.items.count;
    if (status != SMP_OK || options->capacity == 0 || *index < options->capacity) return status;

    smp_order order = options->eviction == SMP_EVICT_WORST ? SMP_ORDER_WORST : SMP_ORDER_OLDEST;
    if (!update->next.keeps[order]) return find_dominated(update, &own, index, error);
    if (!refresh_orders(update)) return SMP_FAIL_NOMEM(error);
    *index = first_of(update, order);
    if (order == SMP_ORDER_WORST &&
        smp_member_compare(options, own, smp_population_update_member(update, *index)) >= 0) {
        *index = SMP_NOWHERE;
    }
    return SMP_OK;
}

smp_status smp_population_update_compare(const smp_population_update *update,
                                         const smp_member *rival, size_t index, bool *is_better,
                                         smp_error *error)
{
    smp_member own;
    smp_status status = accept_member(update, rival, &own, error);
    if (status == SMP_OK) status = check_index(index, update->next.items.count, error);
    if (status != SMP_OK) return status;

    const smp_population_options *options = &update->next.options;
    smp_member member = smp_population_update_member(update, index);
    if (update->next.lexicase) return smp_refuse_order("rival", error);
    bool needs_dominance = update->next.nsga2 && smp_is_evaluated(options, own.values) &&
                           smp_is_evaluated(options, member.values);
    *is_better = (needs_dominance ? smp_dominance : smp_member_compare)(options, own, member) < 0;
    return SMP_OK;
}

smp_status smp_population_update_put(smp_population_update *update, size_t index,
                                     const smp_member *member, bool is_newborn, smp_error *error)
{
    size_t size = update->next.items.count;
    smp_item item;
    smp_status status = accept_member(update, member, &item.member, error);
    if (status == SMP_OK) status = check_index(index, size + 1, error);
    if (status == SMP_OK && index == size) {
        status = smp_check_size(&update->next.options, size + 1, "index", error);
    }
    if (status != SMP_OK) return status;

    if (!is_newborn && index < size) {
        item.birth = smp_population_update_birth(update, index);
    } else if (!smp_next_birth(update, &item.birth)) {
        return SMP_FAIL_NOMEM(error);
    }
    return smp_stage_put(update, index, item) ? SMP_OK : SMP_FAIL_NOMEM(error);
}

/* Only these modes read the items and the table through their pages alone. */
smp_status smp_population_update_draw(smp_population_update *update, const smp_request *request,
                                      smp_sample *out, smp_error *error)
{
    assert(update->phase != SMP_UPDATE_COMMITTED);
    if ((request->mode != SMP_MODE_DISTINCT && request->mode != SMP_MODE_DECREMENT) ||
        request->selection || out->importance) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "mode",
                        "a take draws distinct members or stock, with no selection or beta");
    }
    smp_status status = refresh(update, error);
    return status == SMP_OK ? smp_population_draw(&update->next, request, out, error) : status;
}

/* ---- Building and committing ---- */

smp_status smp_population_update_build(smp_population_update *update, smp_error *error)
{
    if (update->phase != SMP_UPDATE_STAGING) return SMP_OK;
    smp_status status = refresh(update, error);
    if (status == SMP_OK) update->phase = SMP_UPDATE_BUILT;
    return status;
}

smp_summary smp_population_update_summary(const smp_population_update *update)
{
    assert(update->phase != SMP_UPDATE_STAGING);
    return smp_population_summary(update->phase == SMP_UPDATE_BUILT ? &update->next
                                                                    : update->population);
}

void smp_population_update_commit(smp_population_update *update)
{
    assert(update->phase == SMP_UPDATE_BUILT);
    smp_population *population = update->population, *next = &update->next, before = *population;
    smp_store_write_back(&next->items);
    next->items.pages = NULL;
    next->items.is_private = false;
    if (next->table.draft) smp_table_commit_draft(&next->table);

    size_t kept = offsetof(smp_population, items);
    memcpy((char *)population + kept, (char *)next + kept, sizeof *next - kept);
    *next = before;
    update->phase = SMP_UPDATE_COMMITTED;
}

void smp_population_update_free(smp_population_update *update)
{
    if (!update) return;
    smp_population *next = &update->next;
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        if (update->phase == SMP_UPDATE_COMMITTED) {
            smp_btree_discard_original(&update->edits[order]);
        } else {
            smp_btree_discard_edit(&update->edits[order]);
        }
    }
    smp_evictor_clear(&update->evictor);
    drop_sampler(update);
    if (next->items.values != update->population->items.values) smp_store_free(&next->items);
    smp_overlay_clear(&update->pages);
    smp_release(allocator_of(update), update->touched, update->touched_room, sizeof(uint32_t));
    smp_release(allocator_of(update), update, 1, sizeof *update);
}
