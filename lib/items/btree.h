/* A list in a counted B+-tree: reading, inserting or removing at a position takes O(log N).
 *
 * An edit never writes to a node that the original tree can reach. It copies the nodes on the path
 * to each change (Driscoll, Sarnak, Sleator and Tarjan 1989), so other threads may go on reading
 * the original, and putting the edited tree in its place is one assignment. */
#ifndef LIB_ITEMS_BTREE_H
#define LIB_ITEMS_BTREE_H

#include "sampler.h"

typedef struct smp_btree_entry {
    double key;
    uint32_t item;
    uint32_t size; /* private: how many entries of the list this one stands for */
} smp_btree_entry;

/* All zeros is an empty tree. */
typedef struct smp_btree {
    struct smp_btree_node *root;
    size_t count;
    size_t bytes;
} smp_btree;

void smp_btree_free(smp_btree *tree, const smp_allocator *allocator);

smp_btree_entry smp_btree_get(const smp_btree *tree, size_t position);

/* Copies all entries to `out`, in order. */
void smp_btree_list(const smp_btree *tree, smp_btree_entry *out);

typedef bool smp_btree_test(const void *context, smp_btree_entry entry, size_t position);

/* How many entries pass `test`. Those that pass must all come before those that fail. */
size_t smp_btree_search(const smp_btree *tree, smp_btree_test *test, const void *context);

typedef struct smp_btree_edit {
    smp_btree tree; /* as edited so far */
    const smp_allocator *allocator;
    uint64_t generation;             /* of the nodes that this edit has made */
    struct smp_btree_node *replaced; /* a list of the original's nodes that `tree` does not use */
} smp_btree_edit;

/* Only one edit of a tree may exist at a time. */
smp_btree_edit smp_btree_edit_of(const smp_btree *tree, const smp_allocator *allocator);

/* These return false if memory runs out. The edit can then only be discarded. */
SMP_MUST_USE bool smp_btree_insert(smp_btree_edit *edit, size_t position, smp_btree_entry entry);
SMP_MUST_USE bool smp_btree_remove(smp_btree_edit *edit, size_t position);

/* Replaces the whole list, in O(count). */
SMP_MUST_USE bool smp_btree_assign(smp_btree_edit *edit, const smp_btree_entry *entries,
                                   size_t count);

/* One of these ends an edit. They free the nodes that only the edited tree uses, or else those that
 * only the original uses. */
void smp_btree_discard_edit(smp_btree_edit *edit);
void smp_btree_discard_original(smp_btree_edit *edit);

#endif
