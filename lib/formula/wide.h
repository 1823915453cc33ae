/* The numbers that formulas compute with. Each has an exponent of its own, so that the factors of
 * exp(-m) * m^k / k! neither overflow nor underflow. It also carries a running bound on its
 * rounding error (Higham 2002, section 3.3).
 *
 * Infinities and NaN behave as in IEEE arithmetic, but zero times an infinity is zero. An infinity
 * that rounding may have made has an infinite error. */
#ifndef LIB_FORMULA_WIDE_H
#define LIB_FORMULA_WIDE_H

#include "lib/base/math.h"

#include <float.h>

/* The relative error of one rounded function. */
#define SMP_ROUNDING 0x1p-52

/* Stands for an error that would underflow. No later product takes it to zero. */
#define SMP_LEAST_LOSS 0x1p-600

/* The other two fields count in units of 2^exponent. A zero's exponent goes by its error. */
typedef struct smp_wide {
    double value, error;
    double exponent; /* an integer; 0 if the value is moderate or not finite */
} smp_wide;

smp_wide smp_wide_rescale(smp_wide a);

/* Keeps the value moderate, so that any two can be multiplied as doubles. An exponent of either
 * sign then means that the number is tiny or huge. */
static inline smp_wide smp_wide_normal(smp_wide a)
{
    uint64_t octave = (smp_bits_of(a.value) << 1 >> (SMP_FRACTION_BITS + 1)) - SMP_EXPONENT_BIAS;
    bool moderate = octave + 128 < 256;
    double scale = fabs(a.exponent);
    return moderate && (scale == 0 || (scale > 256 && scale < 0x1p52)) ? a : smp_wide_rescale(a);
}

static inline smp_wide smp_wide_of(double exact)
{
    return smp_wide_normal((smp_wide){.value = exact});
}

smp_wide smp_wide_shift(smp_wide a, double exponent);

/* The same number in units of 2^exponent, where it may overflow or underflow. */
static inline smp_wide smp_wide_in_units(smp_wide a, double exponent)
{
    return a.exponent == exponent ? a : smp_wide_shift(a, exponent);
}

/* The same number in plain doubles. */
static inline smp_wide smp_wide_plain(smp_wide a)
{
    return smp_wide_in_units(a, 0);
}

/* The product, with zero times an infinity taken as zero. */
static inline double smp_times(double a, double b)
{
    double product = a * b;
    return isnan(product) && !isnan(a) && !isnan(b) ? 0 : product;
}

static inline smp_wide smp_wide_negate(smp_wide a)
{
    return (smp_wide){-a.value, a.error, a.exponent};
}

static inline smp_wide smp_wide_abs(smp_wide a)
{
    return (smp_wide){fabs(a.value), a.error, a.exponent};
}

/* A running error can be just the true one, but for terms of the second order and its own rounding.
 * That decides a tie such as sqrt(2)^2 > 2, so decisions go by this. */
static inline double smp_wide_doubt(smp_wide a)
{
    return a.error * (1 + 0x1p-20);
}

/* Zero in place of a number that only its rounding error can have made negative. */
static inline smp_wide smp_wide_clamp_rounding(smp_wide a)
{
    if (!(a.value < 0 && isfinite(a.value) && -a.value <= smp_wide_doubt(a))) return a;
    a.value = 0;
    return smp_wide_normal(a);
}

/* Whether the error is so small that its square is below one rounding. */
static inline bool smp_wide_is_sharp(smp_wide a)
{
    return a.error <= 0x1p-26 * fabs(a.value) && a.error < INFINITY;
}

/* Sums and products count the rounding error that they really made, so exact work such as k + 1 or
 * x - mean adds none. Their usual cases are inline. */

smp_wide smp_wide_add_unlike(smp_wide a, smp_wide b);        /* their exponents differ */
smp_wide smp_wide_multiply_infinite(smp_wide a, smp_wide b); /* a value or an error is not finite */

/* Knuth's two-sum, for equal exponents. */
static inline smp_wide smp_wide_raw_sum(smp_wide a, smp_wide b)
{
    double sum = a.value + b.value, b_taken = sum - a.value;
    double lost = isfinite(sum) ? (a.value - (sum - b_taken)) + (b.value - b_taken) : 0;
    return (smp_wide){sum, a.error + b.error + fabs(lost), a.exponent};
}

static inline smp_wide smp_wide_add(smp_wide a, smp_wide b)
{
    return a.exponent == b.exponent ? smp_wide_normal(smp_wide_raw_sum(a, b))
                                    : smp_wide_add_unlike(a, b);
}

static inline smp_wide smp_wide_subtract(smp_wide a, smp_wide b)
{
    return smp_wide_add(a, smp_wide_negate(b));
}

static inline smp_wide smp_wide_multiply(smp_wide a, smp_wide b)
{
    double product = a.value * b.value;
    double error = a.error * (fabs(b.value) + b.error) + fabs(a.value) * b.error +
                   fabs(fma(a.value, b.value, -product));
    return isfinite(error) ? smp_wide_normal((smp_wide){product, error, a.exponent + b.exponent})
                           : smp_wide_multiply_infinite(a, b);
}

/* `a`, with the largest size that `by` can have added to its error. */
smp_wide smp_wide_widen(smp_wide a, smp_wide by);

/* The errors of these hold for any operands. */
smp_wide smp_wide_square(smp_wide a);
smp_wide smp_wide_divide(smp_wide a, smp_wide b);
smp_wide smp_wide_min(smp_wide a, smp_wide b);
smp_wide smp_wide_max(smp_wide a, smp_wide b);
smp_wide smp_wide_if(smp_wide condition, smp_wide then, smp_wide otherwise);
smp_wide smp_wide_exp(smp_wide a);
smp_wide smp_wide_sin(smp_wide a);
smp_wide smp_wide_cos(smp_wide a);

/* The errors of these are of the first order, and hold if operands and result are sharp. */
smp_wide smp_wide_sqrt(smp_wide a);
smp_wide smp_wide_expm1(smp_wide a);
smp_wide smp_wide_log(smp_wide a);
smp_wide smp_wide_log1p(smp_wide a);
smp_wide smp_wide_log2(smp_wide a);
smp_wide smp_wide_log10(smp_wide a);
smp_wide smp_wide_pow(smp_wide base, smp_wide power);
smp_wide smp_wide_tanh(smp_wide a);
smp_wide smp_wide_gamma(smp_wide a);
smp_wide smp_wide_lgamma(smp_wide a);
smp_wide smp_wide_factorial(smp_wide a);
smp_wide smp_wide_choose(smp_wide n, smp_wide k);
smp_wide smp_wide_bell(smp_wide n);
smp_wide smp_wide_lpoisson(smp_wide k, smp_wide mean);

/* These take their operand to be exact. */
smp_wide smp_wide_floor(smp_wide a);
smp_wide smp_wide_ceil(smp_wide a);

#endif
