/* The counted B-tree against an array, through edits that are kept, abandoned or out of memory. */
#include "lib/base/philox.h"
#include "lib/items/btree.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <string.h>

enum { MAX_COUNT = 30000 /* four levels */, ROUNDS = 150, MAX_CHANGES = 150 };

typedef struct list {
    size_t count;
    smp_btree_entry entries[MAX_COUNT];
} list;

typedef struct boundary {
    const list *truth;
    size_t position;
} boundary;

/* Also checks that the search shows each entry with its own position. */
static bool is_before(const void *context, smp_btree_entry entry, size_t position)
{
    const boundary *sought = context;
    if (entry.item != sought->truth->entries[position].item) ck_abort_msg("a stale branch entry");
    return position < sought->position;
}

static void assert_same(const smp_btree *tree, const list *truth)
{
    static smp_btree_entry listed[MAX_COUNT];
    ck_assert_uint_eq(tree->count, truth->count);
    smp_btree_list(tree, listed);
    size_t wrong = smp_btree_search(tree, is_before, &(boundary){truth, SIZE_MAX}) != tree->count;
    for (size_t i = 0; i < truth->count; i++) {
        wrong += listed[i].item != truth->entries[i].item || listed[i].key != truth->entries[i].key;
        if (i % 7 > 0) continue;
        wrong += smp_btree_get(tree, i).item != listed[i].item;
        wrong += smp_btree_search(tree, is_before, &(boundary){truth, i}) != i;
    }
    ck_assert_uint_eq(wrong, 0);
}

static smp_btree_entry random_entry(smp_source *source)
{
    return (smp_btree_entry){smp_source_uniform(source), .item = (uint32_t)smp_source_bits(source)};
}

static bool assign(smp_btree_edit *edit, list *truth, size_t count, smp_source *source)
{
    for (truth->count = 0; truth->count < count; truth->count++) {
        truth->entries[truth->count] = random_entry(source);
    }
    return smp_btree_assign(edit, truth->entries, count);
}

/* A round's changes are at the front, at the back or anywhere, and mostly of one kind. */
static bool change_randomly(smp_btree_edit *edit, list *truth, smp_source *source)
{
    uint64_t place = smp_source_below(source, 3), removals = 1 + smp_source_below(source, 7);
    for (size_t left = smp_source_below(source, MAX_CHANGES); left > 0; left--) {
        bool removes = truth->count == MAX_COUNT ||
                       (truth->count > 0 && smp_source_below(source, 8) < removals);
        size_t last = truth->count - removes;
        size_t at = place == 0 ? 0 : place == 1 ? last : smp_source_below(source, last + 1);
        smp_btree_entry *slot = truth->entries + at;
        memmove(slot + !removes, slot + removes, (last - at) * sizeof *slot);
        if (!removes) *slot = random_entry(source);
        truth->count = removes ? last : last + 1;
        if (!(removes ? smp_btree_remove(edit, at) : smp_btree_insert(edit, at, *slot))) {
            return false;
        }
    }
    return true;
}

/* Around the sizes at which a built tree gains a level. */
static const size_t first_counts[] = {0, 26, 27, 676, 677, 17577};

START_TEST(edits_agree_with_an_array)
{
    static list truth, staged;
    truth.count = 0;
    faults heap;
    faults_init(&heap);
    smp_source source = {.seed = (uint64_t)_i};
    smp_btree tree = {0};
    for (size_t round = 0; round < ROUNDS; round++) {
        staged = truth;
        faults_arm(&heap, round % 4 == 1 ? 1 + smp_source_below(&source, 12) : 0);
        smp_btree_edit edit = smp_btree_edit_of(&tree, &heap.allocator);
        bool is_done = change_randomly(&edit, &staged, &source) &&
                       (round % 35 > 0 || assign(&edit, &staged, first_counts[_i], &source));
        assert_same(&tree, &truth);
        if (is_done && round % 8 != 7) {
            tree = edit.tree;
            truth = staged;
            smp_btree_discard_original(&edit);
        } else {
            smp_btree_discard_edit(&edit);
        }
        ck_assert_uint_eq(heap.live_bytes, tree.bytes);
    }
    smp_btree_free(&tree, &heap.allocator);
    ck_assert_uint_eq(heap.live_bytes, 0);
}
END_TEST

START_TEST(memory_follows_the_count)
{
    static list truth;
    smp_source source = {0};
    smp_btree_edit edit = smp_btree_edit_of(&(smp_btree){0}, NULL);
    bool is_within = true;
    for (truth.count = 0; truth.count < MAX_COUNT; truth.count++) {
        truth.entries[truth.count] = random_entry(&source);
        is_within &= smp_btree_insert(&edit, truth.count, truth.entries[truth.count]);
    }
    assert_same(&edit.tree, &truth);
    while (edit.tree.count > 0) {
        is_within &= smp_btree_remove(&edit, smp_source_below(&source, edit.tree.count));
        is_within &= edit.tree.bytes <= 1000 + 3 * sizeof(smp_btree_entry) * edit.tree.count;
    }
    ck_assert(is_within);
    smp_btree_discard_edit(&edit);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, edits_agree_with_an_array, 0, COUNT_OF(first_counts));
    tcase_add_test(tests, memory_follows_the_count);
}
