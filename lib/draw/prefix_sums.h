/* The boundaries between a table's items, as exact sums of their weights. */
#ifndef LIB_DRAW_PREFIX_SUMS_H
#define LIB_DRAW_PREFIX_SUMS_H

#include "sampler.h"

/* Enough for the 2,099 exponents that plain weights can have, a mantissa and some headroom. */
#define SMP_MAX_LIMBS 35

/* A whole number of the sums's units. The lowest limb is first, and `limbs` of them count. */
typedef struct smp_bignum {
    uint64_t limb[SMP_MAX_LIMBS];
} smp_bignum;

typedef struct smp_prefix_sums {
    const smp_table *table;
    size_t size;
    bool plain;
    double top_level;
    int unit_exponent;
    size_t limbs; /* enough for twice the total and a sign */
    smp_bignum total;
    uint64_t *marks; /* every so many boundaries; the others are summed from these */
} smp_prefix_sums;

/* Takes O(size). False if memory runs out, and then there is nothing to free. */
SMP_MUST_USE bool smp_prefix_sums_init(smp_prefix_sums *sums, const smp_table *table);
void smp_prefix_sums_free(smp_prefix_sums *sums);

/* The sum of the weights before `item`, which must exist. */
void smp_prefix_sums_boundary(const smp_prefix_sums *sums, size_t item, smp_bignum *out);

/* The item that covers this fraction of the total, which is in [0, 1). */
size_t smp_prefix_sums_item_at(const smp_prefix_sums *sums, double fraction);

#endif
