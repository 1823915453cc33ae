/* What is left of a table once some items are taken out. The table itself is only read. */
#ifndef LIB_DRAW_REST_H
#define LIB_DRAW_REST_H

#include "lib/random/source.h"
#include "sampler.h"

/* Set the table and zero the others, for one with nothing taken out. */
typedef struct smp_rest {
    const smp_table *table;
    struct smp_fork *root;
    struct smp_fork *newest; /* of a list of them all */
} smp_rest;

void smp_rest_free(smp_rest *rest);

/* `item` has a positive weight and is still in. False, and it stays in, if memory runs out. */
SMP_MUST_USE bool smp_rest_take_out(smp_rest *rest, uint32_t item);

/* Undoes that exactly, if it was done. `item` has a positive weight. */
void smp_rest_put_back(smp_rest *rest, uint32_t item);

/* Draws among the items that are still in, of which one at least has a positive weight. False if
 * memory runs out. */
SMP_MUST_USE bool smp_rest_draw(smp_rest *rest, smp_source *source, uint32_t *out);

#endif
