/* Interval arithmetic (Moore 1966). The result of an operation contains every value that it can
 * take on its operands. Ends are rounded outwards, but only if they are inexact, so that 1 - x is
 * not negative at x = 1. The CPU's rounding mode is never changed.
 *
 * Ends may be infinite, and are never NaN. As in formulas, zero times an infinity is zero. */
#ifndef LIB_FORMULA_INTERVAL_H
#define LIB_FORMULA_INTERVAL_H

#include "lib/base/math.h"

#include <float.h>
#include <math.h>

typedef struct smp_interval {
    double low, high;
} smp_interval;

#define SMP_ALL_REALS ((smp_interval){-INFINITY, INFINITY})

/* The next double above a rounded result. A zero keeps its sign, which is that of the true one. */
static inline double smp_round_up(double x)
{
    uint64_t bits = smp_bits_of(x);
    if (signbit(x)) return x == 0 ? x : smp_double_of(bits - 1);
    return x == INFINITY ? x : smp_double_of(bits + 1);
}

/* Knuth's two-sum finds what the rounding lost. Opposite infinities give -INFINITY, since the
 * infinities that meet are mostly the logarithms of zero and of a number that overflowed. */
static inline double smp_add_up(double a, double b)
{
    double sum = a + b, b_taken = sum - a, lost = (a - (sum - b_taken)) + (b - b_taken);

    /* Half of all sums round down, so a branch on that would be mispredicted. */
    uint64_t bits = smp_bits_of(sum), step = (uint64_t)((int64_t)bits >> 63) | 1;
    if (!isnan(lost)) return smp_double_of(bits + (step & -(uint64_t)(lost > 0)));
    if (isfinite(a) && isfinite(b)) return smp_round_up(sum);
    return isnan(sum) ? -INFINITY : sum;
}

static inline double smp_add_down(double a, double b)
{
    return isnan(a + b) ? -INFINITY : -smp_add_up(-a, -b);
}

/* True if the digits of both fit into one double, or if either is a power of two. */
static inline bool smp_product_is_exact(double a, double b)
{
    uint64_t leading = UINT64_C(1) << SMP_FRACTION_BITS;
    int zeros_a = __builtin_ctzll(smp_bits_of(a) | leading);
    int zeros_b = __builtin_ctzll(smp_bits_of(b) | leading);
    return (zeros_a + zeros_b > SMP_FRACTION_BITS) | (zeros_a == SMP_FRACTION_BITS) |
           (zeros_b == SMP_FRACTION_BITS);
}

static inline double smp_multiply_up(double a, double b)
{
    double product = a * b, size = fabs(product);
    uint64_t bits = smp_bits_of(product), step = (uint64_t)((int64_t)bits >> 63) | 1;
    if (size > DBL_MIN && size <= DBL_MAX)
        return smp_double_of(bits + (step & ((uint64_t)smp_product_is_exact(a, b) - 1)));
    if (a == 0 || b == 0) return 0;
    return isinf(a) || isinf(b) ? product : smp_round_up(product);
}

static inline double smp_multiply_down(double a, double b)
{
    return -smp_multiply_up(-a, b);
}

static inline smp_interval smp_interval_of(double exact)
{
    return (smp_interval){exact, exact};
}

static inline bool smp_interval_is(smp_interval a, double x)
{
    return a.low == x && a.high == x;
}

static inline bool smp_interval_has(smp_interval a, double x)
{
    return a.low <= x && x <= a.high;
}

static inline bool smp_interval_is_finite(smp_interval a)
{
    return isfinite(a.low) && isfinite(a.high);
}

static inline double smp_interval_middle(smp_interval a)
{
    return a.low == a.high ? a.low : a.low / 2 + a.high / 2;
}

static inline smp_interval smp_interval_hull(smp_interval a, smp_interval b)
{
    return (smp_interval){smp_min(a.low, b.low), smp_max(a.high, b.high)};
}

static inline smp_interval smp_interval_intersect(smp_interval a, smp_interval b)
{
    return (smp_interval){smp_max(a.low, b.low), smp_min(a.high, b.high)};
}

static inline smp_interval smp_interval_negate(smp_interval a)
{
    return (smp_interval){-a.high, -a.low};
}

static inline smp_interval smp_interval_abs(smp_interval a)
{
    return (smp_interval){smp_max(smp_max(a.low, -a.high), 0), fabs(smp_max(-a.low, a.high))};
}

static inline smp_interval smp_interval_add(smp_interval a, smp_interval b)
{
    if (smp_interval_is(b, 0) || (a.low == -INFINITY && a.high == INFINITY && b.high > -INFINITY))
        return a;
    if (smp_interval_is(a, 0)) return b;
    return (smp_interval){smp_add_down(a.low, b.low), smp_add_up(a.high, b.high)};
}

static inline smp_interval smp_interval_subtract(smp_interval a, smp_interval b)
{
    return smp_interval_add(a, smp_interval_negate(b));
}

smp_interval smp_interval_multiply(smp_interval a, smp_interval b);
smp_interval smp_interval_square(smp_interval a);

/* Dividing by zero itself multiplies by INFINITY. */
smp_interval smp_interval_divide(smp_interval a, smp_interval b);

static inline smp_interval smp_interval_plus(smp_interval a, double b)
{
    return smp_interval_add(a, smp_interval_of(b));
}

static inline smp_interval smp_interval_times(smp_interval a, double b)
{
    if (b < 0) return (smp_interval){smp_multiply_down(a.high, b), smp_multiply_up(a.low, b)};
    return (smp_interval){smp_multiply_down(a.low, b), smp_multiply_up(a.high, b)};
}

static inline smp_interval smp_interval_inverse(smp_interval a)
{
    return smp_interval_divide(smp_interval_of(1), a);
}

/* The values within `error` of a computed one. An infinite one is taken to have overflowed. */
smp_interval smp_interval_around(double value, double error);

/* The range of a rising function, which errs by at most the share `error` of its value and is
 * exact at zero and at the infinities. */
smp_interval smp_interval_rising(double (*function)(double), double error, smp_interval a);

/* Each ignores the part of its operand that lies outside its domain. */
smp_interval smp_interval_exp(smp_interval a);
smp_interval smp_interval_expm1(smp_interval a);
smp_interval smp_interval_log(smp_interval a);
smp_interval smp_interval_log1p(smp_interval a);
smp_interval smp_interval_sqrt(smp_interval a);

void smp_interval_sin_cos(smp_interval a, smp_interval *sine, smp_interval *cosine);

#endif
