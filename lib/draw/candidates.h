/* The items that one request may draw: those of a table that are not excluded. */
#ifndef LIB_DRAW_CANDIDATES_H
#define LIB_DRAW_CANDIDATES_H

#include "lib/base/error.h"
#include "lib/draw/item_set.h"
#include "lib/draw/residual.h"

typedef struct smp_candidates {
    const smp_table *table;
    size_t count; /* of those with a positive weight */
    const smp_stop *stop;

    const uint32_t *exclude;
    size_t exclude_count;
    smp_item_set excluded;
    bool redraws_from_table; /* the excluded items are light enough for rejection sampling */

    smp_residual residual;
    bool has_residual; /* the excluded items have been removed from it */
} smp_candidates;

/* Keeps pointers into the checked request. Returns false if memory runs out. Free the
 * candidates in either case. */
SMP_MUST_USE bool smp_candidates_init(smp_candidates *candidates, const smp_table *table,
                                      const smp_request *request);
void smp_candidates_free(smp_candidates *candidates);

/* The residual tree without the excluded items, or NULL if memory runs out. It is built at the
 * first call, since many requests never need it. */
SMP_MUST_USE smp_residual *smp_candidates_residual(smp_candidates *candidates);

/* Independent draws, each a function of its own position. Any other item that was removed from the
 * residual tree must have been restored. Returns false if memory runs out. */
SMP_MUST_USE bool smp_candidates_draw(smp_candidates *candidates, smp_rng from, size_t count,
                                      uint32_t *out);

#endif
