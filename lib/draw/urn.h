/* Successive draws without replacement. One urn serves any number of samples in turn. */
#ifndef LIB_DRAW_URN_H
#define LIB_DRAW_URN_H

#include "lib/draw/item_set.h"
#include "lib/draw/residual.h"

typedef struct smp_urn {
    const smp_table *table;
    bool trusts_cells; /* so that the table's plain draws may be used */
    smp_item_set seen;
    smp_residual rest;
} smp_urn;

/* For samples of up to `most` items. False if memory runs out. Free the urn in either case. */
SMP_MUST_USE bool smp_urn_init(smp_urn *urn, const smp_table *table, size_t most);
void smp_urn_free(smp_urn *urn);

/* Begins a sample with `count` plain draws from the table, or with none. Moves those that it keeps
 * to the front, and returns how many they are. */
size_t smp_urn_start(smp_urn *urn, uint32_t *sample, size_t count);

/* Extends the sample from `kept` items to `count`, which is at most the number of positive weights.
 * A larger count extends a smaller one. False if memory runs out. */
SMP_MUST_USE bool smp_urn_finish(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t kept,
                                 size_t count);

/* Puts a finished sample back, as is due before the next one starts. */
void smp_urn_refill(smp_urn *urn, const uint32_t *sample, size_t count);

#endif
