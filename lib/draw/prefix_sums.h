/* Exact prefix sums of the weights, as long integers. They are the boundaries between items. */
#ifndef LIB_DRAW_PREFIX_SUMS_H
#define LIB_DRAW_PREFIX_SUMS_H

#include "lib/base/math.h"
#include "lib/draw/residual.h"

/* mantissa * 2^exponent, with a mantissa below 2^53. */
typedef struct smp_dyadic {
    uint64_t mantissa;
    int exponent;
} smp_dyadic;

/* The magnitude of a finite number. */
static inline smp_dyadic smp_dyadic_of(double x)
{
    const uint64_t leading_one = UINT64_C(1) << SMP_FRACTION_BITS;
    const int bias = SMP_EXPONENT_BIAS + SMP_FRACTION_BITS;
    uint64_t bits = smp_bits_of(x), fraction = bits & (leading_one - 1);
    int field = (int)(bits << 1 >> (SMP_FRACTION_BITS + 1));
    if (field == 0) return (smp_dyadic){fraction, 1 - bias};
    return (smp_dyadic){leading_one | fraction, field - bias};
}

/* Enough for the 2,099 exponents that plain weights can have, a mantissa and some headroom. */
#define SMP_MAX_LIMBS 35

/* An integer in units of 2^unit_exponent. The lowest limb is first, and `limbs` of them are used.
 */
typedef struct smp_bignum {
    uint64_t limb[SMP_MAX_LIMBS];
} smp_bignum;

typedef struct smp_prefix_sums {
    const smp_residual *residual;
    size_t size;
    bool is_plain;
    double top_level;
    int unit_exponent;
    size_t limbs; /* enough for twice the total and a sign */
    smp_bignum total;
    uint64_t *stored; /* every 16th prefix sum; the others are added up from these */
} smp_prefix_sums;

/* Takes O(size). Returns false if memory runs out, and then there is nothing to free. */
SMP_MUST_USE bool smp_prefix_sums_init(smp_prefix_sums *sums, const smp_residual *residual);
void smp_prefix_sums_free(smp_prefix_sums *sums);

/* The sum of the weights before `item`, which must exist. */
void smp_prefix_sums_boundary(const smp_prefix_sums *sums, size_t item, smp_bignum *out);

/* The item that covers this fraction of the total, which is in [0, 1). */
size_t smp_prefix_sums_item_at(const smp_prefix_sums *sums, double fraction);

#endif
