/* The boundaries between a table's items, as exact sums of their weights. */
#ifndef LIB_DRAW_RULER_H
#define LIB_DRAW_RULER_H

#include "sampler.h"

/* Enough for the 2,099 exponents that plain weights can have, a mantissa and some headroom. */
#define SMP_MOST_LIMBS 35

/* A whole number of the ruler's units. The lowest limb is first, and `limbs` of them count. */
typedef struct smp_length {
    uint64_t limb[SMP_MOST_LIMBS];
} smp_length;

typedef struct smp_ruler {
    const smp_table *table;
    size_t size;
    bool plain;
    double top_level;
    int unit_exponent;
    size_t limbs; /* enough for twice the total and a sign */
    smp_length total;
    uint64_t *marks; /* every so many boundaries; the others are summed from these */
} smp_ruler;

/* Takes O(size). False if memory runs out, and then there is nothing to free. */
SMP_MUST_USE bool smp_ruler_init(smp_ruler *ruler, const smp_table *table);
void smp_ruler_free(smp_ruler *ruler);

/* The sum of the weights before `item`, which must exist. */
void smp_ruler_boundary(const smp_ruler *ruler, size_t item, smp_length *out);

/* The item that covers this fraction of the total, which is in [0, 1). */
size_t smp_ruler_item_at(const smp_ruler *ruler, double fraction);

#endif
