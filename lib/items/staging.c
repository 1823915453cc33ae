#include "lib/items/staging.h"

#include "lib/base/error.h"
#include "lib/base/size.h"
#include "lib/table/change.h"
#include "lib/table/transform.h"

#include <math.h>

enum {
    /* Arrays that are outgrown get this fraction more and a few, so that appends are amortised. */
    GROWTH_DIVISOR = 4,
    MIN_GROWTH = 8,

    /* If more values than this have changed, and more than this fraction of all, the arrays are
     * copied. That turns a long commit into a swap. */
    MAX_SHORT_COMMIT = 4096,
    COPY_DIVISOR = 64,

    /* Moving one member in the orders takes about as long as sorting this many. */
    SORTED_PER_MOVE = 16,

    /* Rough upper estimates in nanoseconds. */
    MOVE_NS = 15000, /* when the copied nodes take fresh pages */
    COPY_NS = 20,    /* for a value */
};

static const smp_population_options *options_of(const smp_population_update *update)
{
    return &update->population->options;
}

static size_t size(const smp_population_update *update)
{
    return update->overlay.count;
}

static smp_record read_record(const smp_population_update *update, size_t index)
{
    return smp_member_overlay_read(&update->overlay, index);
}

/* ---- The orders ---- */

static bool refresh_orders(smp_population_update *update)
{
    for (smp_order order = 0; update->orders_are_stale && order < SMP_ORDER_COUNT; order++) {
        if (!smp_population_keeps(update->population, order)) continue;
        if (!smp_order_build(order, &update->edits[order], &update->overlay)) return false;
    }
    update->orders_are_stale = false;
    return true;
}

/* Enters a member in the orders before `end` and in the count, or takes it out of them. */
static bool set_listed(smp_population_update *update, size_t index, smp_order end, bool is_listed)
{
    if (smp_row_is_ranked(options_of(update), read_record(update, index).member.values)) {
        update->next.ranked_count += is_listed ? 1 : (size_t)-1;
    }
    for (smp_order order = 0; !update->orders_are_stale && order < end; order++) {
        if (!smp_population_keeps(update->population, order)) continue;
        smp_btree_edit *edit = &update->edits[order];
        if (!(is_listed ? smp_order_add : smp_order_remove)(order, edit, &update->overlay, index)) {
            return false;
        }
    }
    return true;
}

/* Writes a member, or appends one at the size. False if memory runs out. */
static bool write_record(smp_population_update *update, size_t index, smp_record record)
{
    smp_order end = SMP_ORDER_COUNT;
    if (index == size(update)) {
        update->overlay.count++;
    } else {
        if (record.birth == read_record(update, index).birth) end = SMP_ORDER_OLDEST;
        if (!set_listed(update, index, end, false)) return false;
    }
    return smp_member_overlay_write(&update->overlay, index, record) &&
           set_listed(update, index, end, true);
}

/* The last member moves into the gap. */
static bool remove_member(smp_population_update *update, size_t index)
{
    size_t last = size(update) - 1;
    if (!set_listed(update, last, SMP_ORDER_COUNT, false)) return false;
    if (index < last && !write_record(update, index, read_record(update, last))) return false;
    update->overlay.count--;
    return true;
}

/* One more than the youngest member's birth. So it depends on the members alone, and a copy of the
 * population goes on with the same numbers. */
static bool next_birth(smp_population_update *update, uint64_t *out)
{
    *out = 0;
    if (options_of(update)->capacity == 0 || size(update) == 0) return true;
    if (!refresh_orders(update)) return false;
    const smp_btree *by_age = &update->edits[SMP_ORDER_OLDEST].tree;
    *out = read_record(update, smp_btree_get(by_age, by_age->count - 1).item).birth + 1;
    return true;
}

static smp_status heaviest(smp_population_update *update, double *out, smp_error *error)
{
    if (!refresh_orders(update)) return SMP_FAIL_NOMEM(error);
    const smp_btree *best = &update->edits[SMP_ORDER_BEST].tree;
    *out = best->count > 0 ? *read_record(update, smp_btree_get(best, 0).item).member.values : NAN;
    return SMP_OK;
}

static smp_status find_dominated(smp_population_update *update, const smp_member *newcomer,
                                 size_t *index, smp_error *error)
{
    const smp_population_options *options = options_of(update);
    const smp_contents *committed = &update->population->contents;
    if (update->overlay.copy_count == 0 && size(update) == committed->members.count) {
        return smp_evictor_find_worst(&update->evictor, options, &committed->members,
                                      committed->objectives, newcomer, index, error);
    }
    smp_member_arrays arrays;
    if (!smp_member_overlay_copy(&update->overlay, size(update), &arrays)) {
        return SMP_FAIL_NOMEM(error);
    }
    smp_members members = smp_members_in(&arrays, size(update));
    smp_status status =
        smp_evictor_find_worst(&update->evictor, options, &members, NULL, newcomer, index, error);
    smp_member_arrays_free(&arrays, options);
    return status;
}

smp_status smp_staging_evict(smp_population_update *update, const smp_member *newcomer,
                             size_t *index, smp_error *error)
{
    const smp_population_options *options = options_of(update);
    smp_order order = options->eviction == SMP_EVICT_WORST ? SMP_ORDER_WORST : SMP_ORDER_OLDEST;
    if (!smp_population_keeps(update->population, order)) {
        return find_dominated(update, newcomer, index, error);
    }
    if (!refresh_orders(update)) return SMP_FAIL_NOMEM(error);
    *index = smp_btree_get(&update->edits[order].tree, 0).item;
    if (order == SMP_ORDER_WORST &&
        smp_member_compare(options, *newcomer, read_record(update, *index).member) >= 0) {
        *index = SMP_NOWHERE;
    }
    return SMP_OK;
}

/* ---- Changes ---- */

static smp_status put(smp_population_update *update, size_t index, const smp_member *member,
                      bool is_newborn, smp_error *error)
{
    smp_record record = {*member, is_newborn ? 0 : read_record(update, index).birth};
    if (is_newborn && !next_birth(update, &record.birth)) return SMP_FAIL_NOMEM(error);
    return write_record(update, index, record) ? SMP_OK : SMP_FAIL_NOMEM(error);
}

static bool write_value(smp_population_update *update, size_t index, double value)
{
    smp_record record = read_record(update, index);
    record.member.values = &value;
    return write_record(update, index, record);
}

/* As in a table, a value is judged once it has had all its additions. */
static smp_status add(smp_population_update *update, const smp_edit *edits, size_t count,
                      smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        double value = *read_record(update, edits[i].index).member.values;
        smp_status status = smp_edit_add(edits, i, &value, error);
        if (status != SMP_OK) return status;
        if (!write_value(update, edits[i].index, value)) return SMP_FAIL_NOMEM(error);
    }
    const smp_table_options *options = &options_of(update)->table;
    smp_transform transform = smp_transform_of(options);
    for (size_t i = 0; i < count; i++) {
        double sum = *read_record(update, edits[i].index).member.values;
        if (!smp_value_allowed(&transform, sum)) {
            return smp_value_refuse(options, sum, "add", i, error);
        }
    }
    return SMP_OK;
}

static smp_status check_change(const smp_population_update *update, const smp_change *change,
                               smp_error *error)
{
    const smp_population_options *options = options_of(update);
    if (options->columns > 1 && change->append_count + change->set_count + change->add_count > 0) {
        const char *argument = change->add_count > 0   ? "add"
                               : change->set_count > 0 ? "set"
                                                       : "append";
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, argument,
                        "%s gives single numbers, but this fitness has rows of %zu; set whole rows",
                        argument, options->columns);
    }
    smp_status status = smp_change_check(&options->table, change, size(update), error);
    if (status != SMP_OK || change->append_count == 0) return status;
    return smp_population_check_size(update->population, size(update) + change->append_count,
                                     "append", error);
}

static smp_status stage_change(smp_population_update *update, const smp_change *change,
                               smp_error *error)
{
    smp_status status = check_change(update, change, error);
    if (status != SMP_OK) return status;
    uint64_t birth = 0;
    bool has_memory = change->append_count == 0 || next_birth(update, &birth);
    size_t moves =
        change->append_count + change->set_count + change->add_count + change->remove_count;
    if (moves > SORTED_PER_MOVE + size(update) / SORTED_PER_MOVE) update->orders_are_stale = true;

    for (size_t i = 0; has_memory && i < change->append_count; i++) {
        smp_record record = {{.values = &change->append[i]}, birth + i};
        has_memory = write_record(update, size(update), record);
    }
    for (size_t i = 0; has_memory && i < change->set_count; i++) {
        has_memory = write_value(update, change->set[i].index, change->set[i].value);
    }
    if (has_memory) status = add(update, change->add, change->add_count, error);
    for (size_t i = 0; has_memory && status == SMP_OK && i < change->remove_count; i++) {
        has_memory = remove_member(update, change->remove[i]);
    }
    if (!has_memory) return SMP_FAIL_NOMEM(error);
    return status;
}

/* ---- Building ---- */

static smp_status check_drawable(const smp_population_update *update, const char *argument,
                                 smp_error *error)
{
    if (options_of(update)->capacity > 0 || update->next.ranked_count > 0) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, argument,
                    "nothing could be drawn: at least one item needs an evaluated fitness");
}

static smp_status check(const smp_population_update *update, smp_error *error)
{
    return check_drawable(update, NULL, error);
}

/* The room that the arrays should have for the staged members. */
static size_t wanted_room(const smp_population_update *update)
{
    size_t count = size(update), room = update->next.arrays.room;
    size_t grown = count + count / GROWTH_DIVISOR + MIN_GROWTH;
    if (!update->next.arrays.values) return count;
    if (count <= room && room <= 2 * grown) return room;
    return options_of(update)->capacity > 0 ? smp_smaller(grown, options_of(update)->capacity)
                                            : grown;
}

bool smp_staging_copy_members(smp_population_update *update)
{
    smp_contents *next = &update->next;
    if (next->arrays.values != update->population->contents.arrays.values) return true;
    if (!smp_member_overlay_copy(&update->overlay, wanted_room(update), &next->arrays)) {
        return false;
    }
    next->members = smp_members_in(&next->arrays, size(update));
    return true;
}

static bool can_commit_in_place(const smp_population_update *update)
{
    size_t changed = update->overlay.copy_count;
    return update->next.arrays.values && wanted_room(update) == update->next.arrays.room &&
           (changed * options_of(update)->columns <= MAX_SHORT_COMMIT ||
            changed <= size(update) / COPY_DIVISOR);
}

static smp_status build(smp_population_update *update, smp_error *error)
{
    smp_status status = check(update, error);
    if (status != SMP_OK) return status;
    if (!refresh_orders(update)) return SMP_FAIL_NOMEM(error);
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        update->next.orders[order] = update->edits[order].tree;
    }
    update->next.members.count = size(update);
    if (!can_commit_in_place(update) && !smp_staging_copy_members(update)) {
        return SMP_FAIL_NOMEM(error);
    }
    return update->population->holder->build(update, error);
}

/* A new population is an empty one, updated to hold `members`. */
static smp_status create(smp_population *population, const smp_members *members, smp_error *error)
{
    const smp_population_options *options = &population->options;
    smp_population_update *update = NULL;
    smp_status status = smp_population_check_size(population, members->count, "values", error);
    if (status == SMP_OK) status = smp_members_check(options, members, error);
    if (status == SMP_OK) status = smp_population_update_new(&update, population, error);
    if (status != SMP_OK) return status;

    update->overlay = smp_member_overlay_of(options, *members);
    update->orders_are_stale = true;
    for (size_t i = 0; i < members->count; i++) {
        update->next.ranked_count +=
            smp_row_is_ranked(options, members->values + i * options->columns);
    }
    status = check_drawable(update, "values", error);
    if (status == SMP_OK) status = smp_population_update_build(update, error);
    if (status == SMP_OK) smp_population_update_commit(update);
    smp_population_update_free(update);
    return status;
}

double smp_staging_cost(const smp_population *population, size_t changes)
{
    const smp_contents *contents = &population->contents;
    size_t room = contents->arrays.room, count = contents->members.count;
    bool may_grow = room < population->options.capacity && count + changes > room;
    double copied =
        (double)(changes + (may_grow ? count : 0)) * (double)population->options.columns;
    return (double)changes * MOVE_NS + copied * COPY_NS;
}

const smp_staging smp_staging_in_arrays = {
    .create = create,
    .size = size,
    .read = read_record,
    .heaviest = heaviest,
    .put = put,
    .change = stage_change,
    .check = check,
    .build = build,
};
