/* An upper bound on weights that never rise. rank_draws.c makes it and explains it. */
#ifndef LIB_ITEMS_ENVELOPE_H
#define LIB_ITEMS_ENVELOPE_H

#include <stddef.h>

#define SMP_MAX_BUCKETS 31 /* hold SMP_MAX_ITEMS */

typedef struct smp_envelope {
    size_t count; /* of the positions that remained when it was made */
    unsigned buckets;
    double weights[SMP_MAX_BUCKETS];
    double mass_before[SMP_MAX_BUCKETS + 1]; /* in units of the first weight */
} smp_envelope;

#endif
