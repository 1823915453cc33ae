/* What is left of a table once some items are taken out. The table itself is only read. */
#ifndef LIB_DRAW_RESIDUAL_H
#define LIB_DRAW_RESIDUAL_H

#include "lib/random/source.h"
#include "sampler.h"

/* Set the table and zero the others, for one with nothing taken out. */
typedef struct smp_residual {
    const smp_table *table;
    struct smp_subtree *root;
    struct smp_subtree *newest; /* of a list of them all */
} smp_residual;

void smp_residual_free(smp_residual *rest);

/* `item` has a positive weight and is still in. False, and it stays in, if memory runs out. */
SMP_MUST_USE bool smp_residual_take_out(smp_residual *rest, uint32_t item);

/* Undoes that exactly, if it was done. `item` has a positive weight. */
void smp_residual_put_back(smp_residual *rest, uint32_t item);

/* Draws among the items that are still in, of which one at least has a positive weight. False if
 * memory runs out. */
SMP_MUST_USE bool smp_residual_draw(smp_residual *rest, smp_source *source, uint32_t *out);

#endif
