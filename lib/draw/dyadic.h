/* A double taken apart, for exact arithmetic in integers. */
#ifndef LIB_DRAW_DYADIC_H
#define LIB_DRAW_DYADIC_H

#include "lib/base/math.h"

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

#endif
