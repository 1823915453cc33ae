/* The residual tree: a table's tree of masses (lib/table/tree.h) with some items removed, so that
 * they weigh zero. The table itself is only read. With nothing removed, it is the table's tree. */
#ifndef LIB_DRAW_RESIDUAL_H
#define LIB_DRAW_RESIDUAL_H

#include "lib/base/source.h"
#include "lib/table/tree.h"

/* To start with nothing removed, set the table and zero the other fields. */
typedef struct smp_residual {
    const smp_table *table;
    struct smp_subtree *root;
    struct smp_subtree *newest; /* the head of a list of all subtrees */
} smp_residual;

void smp_residual_free(smp_residual *residual);

/* Makes `item` weigh zero, if it does not already. Returns false if memory runs out. */
SMP_MUST_USE bool smp_residual_remove(smp_residual *residual, uint32_t item);

/* Lowers the weight of `item` as smp_mass_decremented() does, for good. Returns false if memory
 * runs out. */
SMP_MUST_USE bool smp_residual_decrement(smp_residual *residual, uint32_t item);

/* Undoes the removal of `item` exactly, if it was removed. Its weight must be positive. */
void smp_residual_restore(smp_residual *residual, uint32_t item);

/* As smp_tree_mass() and smp_tree_shares(). */
smp_mass smp_residual_mass(const smp_residual *residual, unsigned height, size_t node);
size_t smp_residual_shares(const smp_residual *residual, unsigned height, size_t node,
                           double shares[SMP_MAX_FANOUT]);

/* ---- The functions below need a remaining item with a positive weight. ---- */

smp_mass smp_residual_total(const smp_residual *residual);

/* The items that a pass over all of them takes at a time. Part of stream 1: another value changes
 * seeded counts. */
#define SMP_CHUNK SMP_MAX_FANOUT

/* Stores the weights of up to SMP_CHUNK items from `first` on, and returns how many they are.
 * `first` is a multiple of SMP_CHUNK, or the table's size. The weights are scaled so that those of
 * all items sum to between 1 and 2. For plain weights the scale is a power of two, so only a weight
 * far too small to be met in 2^53 draws is rounded. */
size_t smp_residual_chunk(const smp_residual *residual, size_t first, double shares[SMP_CHUNK]);

/* Draws an item from the stored weights alone. Returns false if memory runs out. */
SMP_MUST_USE bool smp_residual_draw(smp_residual *residual, smp_source *source, uint32_t *out);

/* Draws an item faster, with the error bound of the table's own draws: below the nodes that lost
 * an item, it uses the table's cells. */
uint32_t smp_residual_draw_from_cells(const smp_residual *residual, smp_source *source);

#endif
