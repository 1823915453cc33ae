/* Bounds on an expression and on its first two derivatives, while its variable ranges over an
 * interval: forward differentiation in interval arithmetic.
 *
 * A jet holds either the expression or the logarithm of its size. The logarithmic form has the
 * range for exp(-1e300) and factorial(1e15), and turns products into sums, whose bounds are much
 * tighter. Every function takes either form, and returns the one that suits it.
 *
 * A kink counts as infinite curvature, and a jump as infinite slope. So Taylor's theorem holds
 * with these bounds, and a curvature that is at most zero proves concavity. */
#ifndef LIB_FORMULA_JET_H
#define LIB_FORMULA_JET_H

#include "lib/formula/interval.h"

typedef enum smp_form {
    SMP_FORM_PLAIN,
    SMP_FORM_LOG_POSITIVE, /* exp(value), which may be zero */
    SMP_FORM_LOG_NEGATIVE, /* -exp(value) */
    SMP_FORM_LOG_UNSIGNED, /* either of the two */
} smp_form;

/* Where an expression is NaN. Bounds hold for the rest. Combine these with |. */
enum { SMP_DEFINED = 0, SMP_MAYBE_UNDEFINED = 1, SMP_UNDEFINED = 3 };

typedef struct smp_jet {
    smp_interval value, slope, curvature;
    uint8_t form;
    uint8_t undefined;
    bool integer; /* it takes integer values only */

    /* Whether it is the variable plus a constant from `shift` to `shift + shift_width`. The
     * difference of two such expressions is known however wide they are. */
    bool is_shifted_variable;
    float shift_width; /* a float keeps the jet within 64 bytes */
    double shift;
} smp_jet;

static inline smp_jet smp_jet_of(double exact)
{
    return (smp_jet){{exact, exact}, .integer = smp_is_integer(exact)};
}

/* Says nothing of the derivatives. */
static inline smp_jet smp_jet_within(smp_interval value, smp_form form, unsigned undefined)
{
    return (smp_jet){value, SMP_ALL_REALS, SMP_ALL_REALS, (uint8_t)form,
                     .undefined = (uint8_t)undefined};
}

/* Derivatives will count per `unit` of the variable, which keeps them within a double's range. */
static inline smp_jet smp_jet_variable(smp_interval range, double unit, bool integer)
{
    return (smp_jet){range, {unit, unit}, .integer = integer, .is_shifted_variable = true};
}

static inline bool smp_jet_is_constant(const smp_jet *a)
{
    return smp_interval_is(a->slope, 0) && smp_interval_is(a->curvature, 0);
}

static inline bool smp_jet_is_zero(const smp_jet *a)
{
    return smp_interval_is(a->value, a->form == SMP_FORM_PLAIN ? 0 : -INFINITY);
}

/* The plain form, in which the bounds may overflow or underflow. */
smp_jet smp_jet_plain(smp_jet a);

/* The plain form, unless the whole range lies near or beyond the limits of a double. */
smp_jet smp_jet_prefer_plain(smp_jet a);

/* The logarithmic form, unless the sign is unknown. */
smp_jet smp_jet_prefer_log(smp_jet a);

/* The chain rule, from the ranges of a function and its two derivatives over a plain `a`. */
smp_jet smp_jet_chain(const smp_jet *a, smp_interval value, smp_interval first,
                      smp_interval second);

smp_jet smp_jet_negate(smp_jet a);
smp_jet smp_jet_add(smp_jet a, smp_jet b);
smp_jet smp_jet_subtract(smp_jet a, smp_jet b);
smp_jet smp_jet_multiply(smp_jet a, smp_jet b);
smp_jet smp_jet_divide(smp_jet a, smp_jet b);
smp_jet smp_jet_square(smp_jet a);
smp_jet smp_jet_sqrt(smp_jet a);
smp_jet smp_jet_pow(smp_jet base, smp_jet power);
smp_jet smp_jet_exp(smp_jet a);
smp_jet smp_jet_log(smp_jet a);

/* The tests give 1 or 0. */
smp_jet smp_jet_abs(smp_jet a);
smp_jet smp_jet_min(smp_jet a, smp_jet b);
smp_jet smp_jet_max(smp_jet a, smp_jet b);
smp_jet smp_jet_floor(smp_jet a);
smp_jet smp_jet_ceil(smp_jet a);
smp_jet smp_jet_is_positive(smp_jet a);
smp_jet smp_jet_is_negative(smp_jet a);
smp_jet smp_jet_is_nonzero(smp_jet a);
smp_jet smp_jet_if(smp_jet condition, smp_jet then, smp_jet otherwise);

/* jet_functions.c */
smp_jet smp_jet_expm1(smp_jet a);
smp_jet smp_jet_log1p(smp_jet a);
smp_jet smp_jet_log2(smp_jet a);
smp_jet smp_jet_log10(smp_jet a);
smp_jet smp_jet_sin(smp_jet a);
smp_jet smp_jet_cos(smp_jet a);
smp_jet smp_jet_tan(smp_jet a);
smp_jet smp_jet_asin(smp_jet a);
smp_jet smp_jet_acos(smp_jet a);
smp_jet smp_jet_atan(smp_jet a);
smp_jet smp_jet_sinh(smp_jet a);
smp_jet smp_jet_cosh(smp_jet a);
smp_jet smp_jet_tanh(smp_jet a);
smp_jet smp_jet_asinh(smp_jet a);
smp_jet smp_jet_erf(smp_jet a);
smp_jet smp_jet_erfc(smp_jet a);

/* jet_gamma.c */
smp_jet smp_jet_gamma(smp_jet a);
smp_jet smp_jet_lgamma(smp_jet a);
smp_jet smp_jet_factorial(smp_jet a);
smp_jet smp_jet_beta(smp_jet first, smp_jet second);
smp_jet smp_jet_lbeta(smp_jet a, smp_jet b);
smp_jet smp_jet_choose(smp_jet n, smp_jet k);
smp_jet smp_jet_lpoisson(smp_jet k, smp_jet mean);
smp_jet smp_jet_bell(smp_jet a);

#endif
