/* Each entry carries a key that decides most comparisons: a smaller key comes first. Only members
 * with equal keys are looked up, so a search seldom leaves the tree's own memory. */
#include "lib/items/orders.h"

#include "lib/base/memory.h"
#include "lib/base/sort.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* An entry to compare others with. */
typedef struct probe {
    smp_order order;
    const smp_store *members;
    smp_btree_entry entry;
} probe;

/* A number that is no larger for a better member. */
static double badness(const smp_population_options *options, smp_member member)
{
    if (!smp_row_is_ranked(options, member.values)) return INFINITY;
    double cost = -smp_column_sign(options, 0) * member.values[0];
    if (!options->constrained) return cost;
    /* Members without a violation come first, so their costs are mapped below zero. */
    if (member.violation > 0) return member.violation;
    return cost > 0 ? -1 / (1 + cost) : cost - 1;
}

/* Sets *entry, or returns false if the order leaves this member out. */
static bool find_entry(smp_order order, const smp_store *members, size_t index,
                       smp_btree_entry *entry)
{
    smp_item item = smp_store_get(members, index);
    double key =
        order == SMP_ORDER_OLDEST ? (double)item.birth : badness(members->options, item.member);
    *entry = (smp_btree_entry){.key = order == SMP_ORDER_WORST ? -key : key, (uint32_t)index};
    return order != SMP_ORDER_BEST || smp_row_is_ranked(members->options, item.member.values);
}

/* As smp_member_compare(), for two entries of SMP_ORDER_BEST. */
static int compare_fitness(const smp_store *members, smp_btree_entry a, smp_btree_entry b)
{
    if (a.key != b.key) return a.key < b.key ? -1 : 1;
    if (members->options->columns == 1 && !members->options->constrained) return 0;
    return smp_member_compare(members->options, smp_store_get(members, a.item).member,
                              smp_store_get(members, b.item).member);
}

static bool precedes(smp_order order, const smp_store *members, smp_btree_entry a,
                     smp_btree_entry b)
{
    if (a.key != b.key) return a.key < b.key;
    int sign = order == SMP_ORDER_OLDEST ? 0 : compare_fitness(members, a, b);
    if (sign != 0) return (sign < 0) == (order == SMP_ORDER_BEST);
    if (order != SMP_ORDER_BEST) {
        uint64_t a_birth = smp_store_get(members, a.item).birth;
        uint64_t b_birth = smp_store_get(members, b.item).birth;
        if (a_birth != b_birth) return a_birth < b_birth;
    }
    return a.item < b.item;
}

/* ---- One member ---- */

static bool precedes_probe(const void *context, smp_btree_entry entry, size_t position)
{
    (void)position;
    const probe *sought = context;
    return precedes(sought->order, sought->members, entry, sought->entry);
}

size_t smp_order_position(smp_order order, const smp_btree *tree, const smp_store *members,
                          size_t index)
{
    probe sought = {.order = order, .members = members};
    if (!find_entry(order, members, index, &sought.entry)) return SMP_NOWHERE;
    size_t position = smp_btree_search(tree, precedes_probe, &sought);
    assert(smp_btree_get(tree, position).item == index);
    return position;
}

bool smp_order_remove(smp_order order, smp_btree_edit *edit, const smp_store *members, size_t index)
{
    size_t position = smp_order_position(order, &edit->tree, members, index);
    return position == SMP_NOWHERE || smp_btree_remove(edit, position);
}

bool smp_order_add(smp_order order, smp_btree_edit *edit, const smp_store *members, size_t index)
{
    probe added = {.order = order, .members = members};
    if (!find_entry(order, members, index, &added.entry)) return true;
    size_t position = smp_btree_search(&edit->tree, precedes_probe, &added);
    return smp_btree_insert(edit, position, added.entry);
}

/* ---- Ties ---- */

bool smp_order_is_tie(const smp_store *members, smp_btree_entry a, smp_btree_entry b)
{
    return compare_fitness(members, a, b) == 0;
}

static bool is_better(const void *context, smp_btree_entry entry, size_t position)
{
    (void)position;
    const probe *other = context;
    return compare_fitness(other->members, entry, other->entry) < 0;
}

static bool is_no_worse(const void *context, smp_btree_entry entry, size_t position)
{
    (void)position;
    const probe *other = context;
    return compare_fitness(other->members, entry, other->entry) <= 0;
}

smp_range smp_order_tie_at(const smp_btree *tree, const smp_store *members, size_t position)
{
    probe own = {SMP_ORDER_BEST, members, smp_btree_get(tree, position)};
    smp_range tie = {position, position + 1};
    if (tie.start > 0 && smp_order_is_tie(members, own.entry, smp_btree_get(tree, position - 1))) {
        tie.start = smp_btree_search(tree, is_better, &own);
    }
    if (tie.end < tree->count &&
        smp_order_is_tie(members, own.entry, smp_btree_get(tree, tie.end))) {
        tie.end = smp_btree_search(tree, is_no_worse, &own);
    }
    return tie;
}

/* ---- All members ---- */

/* `scratch` has room for half of the entries. Entries that are already in order take O(count). */
// NOLINTNEXTLINE(misc-no-recursion): log2(count) deep
static void merge_sort(smp_order order, const smp_store *members, smp_btree_entry *entries,
                       size_t count, smp_btree_entry *scratch)
{
    if (count < 2) return;
    size_t half = count / 2;
    merge_sort(order, members, entries, half, scratch);
    merge_sort(order, members, entries + half, count - half, scratch);
    if (precedes(order, members, entries[half - 1], entries[half])) return;

    memcpy(scratch, entries, half * sizeof *entries);
    for (size_t left = 0, right = half, out = 0; left < half; out++) {
        bool takes_right = right < count && precedes(order, members, entries[right], scratch[left]);
        entries[out] = takes_right ? entries[right++] : scratch[left++];
    }
}

/* Lists the order's entries by key, and sets *count. */
static bool sort_by_key(smp_order order, const smp_store *members, smp_btree_entry *out,
                        size_t *count)
{
    const smp_allocator *allocator = members->options->table.allocator;
    size_t bytes_each = sizeof(double) + 2 * sizeof(smp_sort_item), listed = 0;
    double *keys = smp_allocate(allocator, members->count, bytes_each);
    if (!keys) return false;
    smp_sort_item *items = (void *)(keys + members->count);

    for (size_t index = 0; index < members->count; index++) {
        smp_btree_entry entry;
        if (find_entry(order, members, index, &entry)) items[listed++].index = entry.item;
        keys[index] = entry.key;
    }
    bool is_sorted = smp_sort_by_value(keys, SMP_GOAL_MAX, items, listed, items + members->count,
                                       &members->options->stop);
    for (size_t i = 0; i < listed; i++) {
        out[i] = (smp_btree_entry){.key = keys[items[i].index], items[i].index};
    }
    smp_release(allocator, keys, members->count, bytes_each);
    *count = listed;
    return is_sorted;
}

bool smp_order_build(smp_order order, smp_btree_edit *edit, const smp_store *members)
{
    size_t room = members->count + members->count / 2, count;
    smp_btree_entry *entries = smp_allocate(edit->allocator, room, sizeof *entries);
    bool is_built = entries && sort_by_key(order, members, entries, &count);
    if (is_built) {
        for (size_t start = 0, end = 1; start < count; start = end++) {
            while (end < count && entries[end].key == entries[start].key) end++;
            merge_sort(order, members, entries + start, end - start, entries + count);
        }
        is_built = smp_btree_assign(edit, entries, count);
    }
    smp_release(edit->allocator, entries, room, sizeof *entries);
    return is_built;
}
