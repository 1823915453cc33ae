/* The numbers that formulas compute with. Each has an exponent of its own, so that the factors of
 * exp(-m) * m^k / k! neither overflow nor underflow. It carries its derivative along, as dual
 * numbers do, and a running bound on its rounding error (Higham 2002, section 3.3), which tells
 * the samplers what is shape and what is noise.
 *
 * Infinities and NaN behave as in IEEE arithmetic, but zero times an infinity is zero. */
#ifndef LIB_FORMULA_WIDE_H
#define LIB_FORMULA_WIDE_H

#include "lib/base/math.h"

#include <math.h>
#include <stdbool.h>

/* The relative error of one rounded function. */
#define SMP_ROUNDING 0x1p-52

/* The other three fields count in units of 2^exponent. A zero's exponent goes by its error. */
typedef struct smp_wide {
    double value;
    double slope;    /* from the right, where there is a kink */
    double error;    /* to first order */
    double exponent; /* an integer; 0 if the value is moderate or not finite */
} smp_wide;

smp_wide smp_wide_rescale(smp_wide a);

/* Keeps the value moderate, so that any two can be multiplied as doubles. An exponent of either
 * sign then means that the number is tiny or huge. */
static inline smp_wide smp_wide_normal(smp_wide a)
{
    double size = fabs(a.value), scale = fabs(a.exponent);
    bool moderate = size >= 0x1p-128 && size < 0x1p128;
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

/* The chain rule: f(a) from the value, the derivative and the rounding error of f at a plain a. */
static inline smp_wide smp_wide_chain(smp_wide a, double value, double derivative, double error)
{
    return smp_wide_normal((smp_wide){
        .value = value,
        .slope = smp_times(derivative, a.slope),
        .error = smp_times(fabs(derivative), a.error) + error,
    });
}

static inline smp_wide smp_wide_negate(smp_wide a)
{
    return (smp_wide){-a.value, -a.slope, a.error, a.exponent};
}

/* Zero in place of a number that only its rounding error can have made negative. */
static inline smp_wide smp_wide_clamp_rounding(smp_wide a)
{
    if (!(a.value < 0 && isfinite(a.value) && -a.value <= a.error)) return a;
    a.value = 0;
    return smp_wide_normal(a);
}

/* Whether rounding may be all that made it zero. An infinity from it has infinite error. */
static inline bool smp_wide_is_inexact_zero(smp_wide a)
{
    return a.value == 0 && a.error > 0;
}

smp_wide smp_wide_add(smp_wide a, smp_wide b);
smp_wide smp_wide_subtract(smp_wide a, smp_wide b);
smp_wide smp_wide_multiply(smp_wide a, smp_wide b);
smp_wide smp_wide_square(smp_wide a);
smp_wide smp_wide_divide(smp_wide a, smp_wide b);
smp_wide smp_wide_abs(smp_wide a);
smp_wide smp_wide_min(smp_wide a, smp_wide b);
smp_wide smp_wide_max(smp_wide a, smp_wide b);
smp_wide smp_wide_sqrt(smp_wide a);
smp_wide smp_wide_floor(smp_wide a);
smp_wide smp_wide_ceil(smp_wide a);
smp_wide smp_wide_if(smp_wide condition, smp_wide then, smp_wide otherwise);

/* power.c */
smp_wide smp_wide_exp(smp_wide a);
smp_wide smp_wide_expm1(smp_wide a);
smp_wide smp_wide_log(smp_wide a);
smp_wide smp_wide_log1p(smp_wide a);
smp_wide smp_wide_log2(smp_wide a);
smp_wide smp_wide_log10(smp_wide a);
smp_wide smp_wide_pow(smp_wide base, smp_wide power);
smp_wide smp_wide_tanh(smp_wide a);

/* gamma.c. Below zero, gamma and lgamma call the C library's sine. */
smp_wide smp_wide_gamma(smp_wide a);
smp_wide smp_wide_lgamma(smp_wide a);
smp_wide smp_wide_factorial(smp_wide a);
smp_wide smp_wide_choose(smp_wide n, smp_wide k);
smp_wide smp_wide_bell(smp_wide n);

/* libm.c: from the C library, so their last bit may depend on the CPU. */
smp_wide smp_wide_sin(smp_wide a);
smp_wide smp_wide_cos(smp_wide a);
smp_wide smp_wide_erf(smp_wide a);
smp_wide smp_wide_erfc(smp_wide a);

#endif
