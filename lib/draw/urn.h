/* Successive draws without replacement. One urn serves any number of samples, one after another. */
#ifndef LIB_DRAW_URN_H
#define LIB_DRAW_URN_H

#include "lib/draw/candidates.h"

typedef struct smp_urn {
    smp_candidates *candidates;
    bool uses_rejection; /* independent draws may be used, with their repeats skipped */
    smp_item_set drawn;
} smp_urn;

/* For samples of up to `max_count` items. Returns false if memory runs out. Free the urn in either
 * case. */
SMP_MUST_USE bool smp_urn_init(smp_urn *urn, smp_candidates *candidates, size_t max_count);
void smp_urn_free(smp_urn *urn);

/* Begins a sample with the `count` independent draws in `sample`, which may be none. Moves those
 * that it keeps to the front, and returns how many they are. */
size_t smp_urn_start(smp_urn *urn, uint32_t *sample, size_t count);

/* Extends the sample from `kept` items to `count`, which is at most the number of candidates.
 * A larger count extends a smaller one. Returns false if memory runs out. */
SMP_MUST_USE bool smp_urn_finish(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t kept,
                                 size_t count);

/* Puts the items of a finished sample back. Call it before the next sample starts. */
void smp_urn_refill(smp_urn *urn, const uint32_t *sample, size_t count);

#endif
