#include "lib/items/store.h"

#include "lib/base/error.h"
#include "lib/base/size.h"
#include "lib/table/table.h"

#include <assert.h>
#include <string.h>

/* Leaves room for more births than can ever happen. */
#define MAX_BIRTH ((uint64_t)INT64_MAX)

int smp_member_compare(const smp_population_options *options, smp_member a, smp_member b)
{
    bool a_is_ranked = smp_row_is_ranked(options, a.values);
    bool b_is_ranked = smp_row_is_ranked(options, b.values);
    if (!a_is_ranked || !b_is_ranked) return b_is_ranked - a_is_ranked;
    if (a.violation != b.violation) return a.violation < b.violation ? -1 : 1;

    for (size_t column = 0; column < options->columns; column++) {
        if (a.values[column] == b.values[column]) continue;
        double sign = smp_column_sign(options, column);
        return sign * a.values[column] > sign * b.values[column] ? -1 : 1;
    }
    return 0;
}

static smp_status check_violation(const smp_population_options *options, double violation,
                                  size_t index, smp_error *error)
{
    if (isnan(violation)) {
        return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, "violations", index,
                           "a violation must be a number; this one is nan");
    }
    if (violation <= 0 || options->constrained) return SMP_OK;
    return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "violations", index,
                       "this population is not constrained, so a violation must be 0; make it "
                       "with violations");
}

smp_status smp_members_check(const smp_population_options *options, const smp_members *members,
                             smp_error *error)
{
    smp_status status = SMP_OK;
    if (options->columns == 1) {
        status =
            smp_values_check(&options->table, members->values, members->count, "values", error);
    }
    for (size_t i = 0; status == SMP_OK && members->violations && i < members->count; i++) {
        status = check_violation(options, members->violations[i], i, error);
    }
    for (size_t i = 0; status == SMP_OK && members->births && i < members->count; i++) {
        if (members->births[i] <= MAX_BIRTH) continue;
        status =
            SMP_FAIL_AT(error, SMP_ERR_LIMIT, "births", i, "a birth number must be below 2^63");
    }
    return status;
}

/* ---- Arrays ---- */

/* The store's own, or those of a page. */
typedef struct arrays {
    double *values, *violations;
    uint64_t *births;
} arrays;

static size_t item_size(const smp_population_options *options)
{
    return (options->columns + options->constrained + (options->capacity > 0)) * sizeof(double);
}

static arrays arrays_in(const smp_population_options *options, double *block, size_t room)
{
    double *after = block + room * options->columns;
    return (arrays){block, options->constrained ? after : NULL,
                    options->capacity > 0 ? (void *)(after + options->constrained * room) : NULL};
}

/* From item `first` on, which is within the room. */
static arrays stored_from(const smp_store *store, size_t first)
{
    arrays all = arrays_in(store->options, store->values, store->room);
    return (arrays){all.values + first * store->options->columns,
                    all.violations ? all.violations + first : NULL,
                    all.births ? all.births + first : NULL};
}

static size_t page_items(const smp_store *store)
{
    return (size_t)1 << store->page_bits;
}

static void copy_items(const smp_store *store, arrays to, arrays from, size_t count)
{
    memcpy(to.values, from.values, count * store->options->columns * sizeof *to.values);
    if (to.violations && from.violations) {
        memcpy(to.violations, from.violations, count * sizeof *to.violations);
    }
    if (to.births && from.births) memcpy(to.births, from.births, count * sizeof *to.births);
}

size_t smp_store_wanted_room(const smp_store *store)
{
    size_t room = smp_capacity_for(store->count, store->room), limit = store->options->capacity;
    return limit > 0 ? smp_smaller(room, limit) : room;
}

/* Replaces the arrays by new ones, without freeing them. */
static bool allocate(smp_store *store)
{
    size_t room = smp_store_wanted_room(store);
    double *values =
        smp_allocate_aligned(store->options->table.allocator, room * item_size(store->options));
    if (!values) return false;
    store->values = values;
    store->room = room;
    return true;
}

bool smp_store_fill(smp_store *store, const smp_members *members)
{
    const smp_population_options *options = store->options;
    size_t count = store->count = members->count, ranked = 0;
    if (!allocate(store)) return false;
    arrays own = stored_from(store, 0);
    if (count > 0) {
        memcpy(own.values, members->values, count * options->columns * sizeof *own.values);
    }
    for (size_t i = 0; i < count; i++) {
        ranked += smp_row_is_ranked(options, own.values + i * options->columns);
        if (own.violations) {
            own.violations[i] = members->violations ? smp_excess(members->violations[i]) : 0;
        }
        if (own.births) own.births[i] = members->births ? members->births[i] : i;
    }
    store->ranked_count = ranked;
    return true;
}

void smp_store_free(smp_store *store)
{
    smp_release_aligned(store->options->table.allocator, store->values,
                        store->room * item_size(store->options));
}

size_t smp_store_bytes(const smp_store *store)
{
    return smp_aligned_size(store->room * item_size(store->options));
}

smp_members smp_store_members(const smp_store *store)
{
    assert(!store->pages || store->pages->count == 0);
    arrays all = stored_from(store, 0);
    return (smp_members){store->count, all.values, all.violations, all.births};
}

/* The arrays that hold an item, and its place in them. `page` is its copied page, or NULL. */
static inline arrays locate(const smp_store *store, double *page, size_t index, size_t *at)
{
    *at = page ? index & (page_items(store) - 1) : index;
    return arrays_in(store->options, page ? page : store->values,
                     page ? page_items(store) : store->room);
}

smp_item smp_store_get(const smp_store *store, size_t index)
{
    assert(index < store->count);
    double *page = store->pages ? smp_overlay_find(store->pages, index >> store->page_bits) : NULL;
    size_t at;
    arrays from = locate(store, page, index, &at);
    return (smp_item){
        {from.values + at * store->options->columns, from.violations ? from.violations[at] : 0},
        from.births ? from.births[at] : index};
}

/* ---- Pages ---- */

smp_overlay smp_store_no_pages(const smp_store *store)
{
    return smp_overlay_of(page_items(store) * item_size(store->options),
                          store->options->table.allocator);
}

/* How many items of the page that starts at `first` come before `end`. */
static size_t items_before(const smp_store *store, size_t first, size_t end)
{
    return first < end ? smp_smaller(end - first, page_items(store)) : 0;
}

static double *copy_page(const smp_store *store, size_t number)
{
    double *page = smp_overlay_add(store->pages, number);
    size_t first = number << store->page_bits, stored = items_before(store, first, store->room);
    if (page && stored > 0 && store->page_bits > 0) {
        copy_items(store, arrays_in(store->options, page, page_items(store)),
                   stored_from(store, first), stored);
    }
    return page;
}

bool smp_store_set(smp_store *store, size_t index, smp_item item)
{
    size_t number = index >> store->page_bits;
    double *page = smp_overlay_find(store->pages, number);
    if (!page && !(store->is_private && index < store->room)) {
        page = copy_page(store, number);
        if (!page) return false;
    }
    size_t at;
    arrays to = locate(store, page, index, &at);
    size_t columns = store->options->columns;
    memmove(to.values + at * columns, item.member.values, columns * sizeof *to.values);
    if (to.violations) to.violations[at] = item.member.violation;
    if (to.births) to.births[at] = item.birth;
    return true;
}

void smp_store_write_back(const smp_store *store)
{
    assert(store->count <= store->room);
    for (size_t i = 0; i < store->pages->count; i++) {
        const smp_page *page = &store->pages->pages[i];
        size_t first = (size_t)page->number << store->page_bits;
        if (first >= store->count) continue;
        copy_items(store, stored_from(store, first),
                   arrays_in(store->options, page->bytes, page_items(store)),
                   items_before(store, first, store->count));
    }
}

bool smp_store_flatten(smp_store *store)
{
    smp_store old = *store;
    if (!old.is_private || smp_store_wanted_room(store) != old.room) {
        if (!allocate(store)) return false;
        copy_items(store, stored_from(store, 0), stored_from(&old, 0),
                   smp_smaller(store->count, old.room));
        if (old.is_private) smp_store_free(&old);
    }
    store->is_private = true;
    smp_store_write_back(store);
    smp_overlay_clear(store->pages);
    return true;
}
