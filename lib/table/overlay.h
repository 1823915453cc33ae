/* Private copies of the blocks of one tier that an update touches. */
#ifndef LIB_TABLE_OVERLAY_H
#define LIB_TABLE_OVERLAY_H

#include "lib/table/table.h"

/* Set the table and the tier, and zero the rest. */
typedef struct smp_overlay {
    const smp_table *table;
    unsigned tier;

    size_t count, capacity; /* copies, in the order of their making */
    size_t copy_size;       /* in bytes */
    char *copies;
    uint32_t *blocks;  /* the block that each is of */
    uint32_t *buckets; /* a hash table from a block to its copy's number plus one */
    unsigned bucket_bits;
    void *storage; /* one allocation behind those three */
} smp_overlay;

/* Comes before the first use. Makes room for about `expected` copies, to save growing by steps. */
SMP_MUST_USE bool smp_overlay_expect(smp_overlay *overlay, size_t expected);

/* Where the overlay keeps a node, which may lie past the table's end. The node's block is copied if
 * this is its first use; that may move the others, and gives NULL for want of memory. */
SMP_MUST_USE void *smp_overlay_node(smp_overlay *overlay, size_t node);

/* The same without making a copy: NULL if the node's block has none. */
const void *smp_overlay_find(const smp_overlay *overlay, size_t node);

/* Starts loading the node's block. */
SMP_INLINE void smp_overlay_prefetch(const smp_overlay *overlay, size_t node)
{
    smp_block_prefetch(overlay->table, overlay->tier, node >> overlay->table->method->bits);
}

static inline void *smp_overlay_copy(const smp_overlay *overlay, size_t number)
{
    return overlay->copies + number * overlay->copy_size;
}

/* Writes the copies over the nodes of `target`, as far as it has nodes. */
void smp_overlay_apply(const smp_overlay *overlay, const smp_table *target, void *nodes);

void smp_overlay_release(smp_overlay *overlay);

#endif
