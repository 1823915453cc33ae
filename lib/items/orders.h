/* Lists of a population's members, each kept sorted in a B-tree. An entry's item is an index. */
#ifndef LIB_ITEMS_ORDERS_H
#define LIB_ITEMS_ORDERS_H

#include "lib/items/btree.h"
#include "lib/items/store.h"

typedef enum smp_order {
    /* The members that have a rank, best first, ties by index. With one column and no violations,
     * an entry's key is the value, negated if larger values are better. */
    SMP_ORDER_BEST,
    SMP_ORDER_WORST,  /* all members, worst first, ties by age */
    SMP_ORDER_OLDEST, /* all members, oldest first; the orders before it depend on values */
    SMP_ORDER_COUNT,
} smp_order;

/* Fills the tree with the members, in O(N) and a merge sort of those whose keys are equal. These
 * three return false if memory runs out. */
SMP_MUST_USE bool smp_order_build(smp_order order, smp_btree_edit *edit, const smp_store *members);

/* A member must be removed before it is written, and added again afterwards. */
SMP_MUST_USE bool smp_order_remove(smp_order order, smp_btree_edit *edit, const smp_store *members,
                                   size_t index);
SMP_MUST_USE bool smp_order_add(smp_order order, smp_btree_edit *edit, const smp_store *members,
                                size_t index);

/* Where a member stands, or SMP_NOWHERE if this order leaves it out. */
size_t smp_order_position(smp_order order, const smp_btree *tree, const smp_store *members,
                          size_t index);

/* Whether two entries of SMP_ORDER_BEST are equally good. */
bool smp_order_is_tie(const smp_store *members, smp_btree_entry a, smp_btree_entry b);

/* The positions from `start` and before `end`. */
typedef struct smp_range {
    size_t start, end;
} smp_range;

/* The members of SMP_ORDER_BEST that are as good as the one at `position`, that one included. */
smp_range smp_order_tie_at(const smp_btree *tree, const smp_store *members, size_t position);

#endif
