/* Arithmetic on wide numbers. */
#include "lib/formula/wide.h"

enum {
    MODERATE = 128,    /* sizes from 2^-128 up to 2^128 have exponent 0 */
    MAX_SHIFT = 2200,  /* takes any double to zero or infinity */
    MAX_FACTOR = 1022, /* 2^1022 and its inverse are normal doubles */
};

smp_wide smp_wide_shift(smp_wide a, double exponent)
{
    double by = a.exponent - exponent;
    smp_wide shifted = {.exponent = exponent};
    if (fabs(by) <= MAX_FACTOR) {
        shifted.value = a.value * smp_power_of_two((int)by);
        shifted.error = a.error * smp_power_of_two((int)by);
    } else {
        int bits = (int)smp_max(smp_min(by, MAX_SHIFT), -MAX_SHIFT);
        shifted.value = ldexp(a.value, bits);
        shifted.error = ldexp(a.error, bits);
    }
    if (fabs(shifted.value) < DBL_MIN && (a.value != 0 || a.error != 0)) shifted.error += DBL_MIN;
    return shifted;
}

smp_wide smp_wide_rescale(smp_wide a)
{
    double size = a.value == 0 ? a.error : a.value;
    if (size == 0) return (smp_wide){.value = a.value};
    if (!isfinite(size)) return smp_wide_plain(a);
    if (isinf(a.exponent))
        return (smp_wide){.value = smp_times(a.value, a.exponent > 0 ? INFINITY : 0)};

    int bits;
    frexp(size, &bits);
    double exponent = a.exponent + bits;
    if (exponent > -MODERATE && exponent <= MODERATE) return smp_wide_plain(a);

    a.exponent = 0;
    a = smp_wide_shift(a, bits);
    a.exponent = exponent;
    if (fabs(exponent) >= 0x1p53) a.error += fabs(exponent) * SMP_ROUNDING; /* it was rounded */
    return a;
}

/* The exponent in which two numbers can be added or compared. */
static double common_exponent(smp_wide a, smp_wide b)
{
    if (a.exponent == b.exponent) return a.exponent;
    if (a.value == 0 && (b.value != 0 || a.error == 0)) return b.exponent;
    if (b.value == 0 && (a.value != 0 || b.error == 0)) return a.exponent;
    return a.exponent > b.exponent ? a.exponent : b.exponent;
}

smp_wide smp_wide_add_unlike(smp_wide a, smp_wide b)
{
    double exponent = common_exponent(a, b);
    smp_wide sum = smp_wide_raw_sum(smp_wide_in_units(a, exponent), smp_wide_in_units(b, exponent));
    if (sum.error > 0 && sum.value != 0) sum.error = smp_max(sum.error, SMP_LEAST_LOSS);
    return smp_wide_normal(sum);
}

static bool may_be_zero(smp_wide a)
{
    return a.error > 0 && smp_wide_doubt(a) >= fabs(a.value);
}

/* The result of an operation that met an infinity, or made one. */
static smp_wide singular(double value, smp_wide a, smp_wide b)
{
    return (smp_wide){value, may_be_zero(a) || may_be_zero(b) ? INFINITY : 0, 0};
}

smp_wide smp_wide_multiply_infinite(smp_wide a, smp_wide b)
{
    double product = smp_times(a.value, b.value);
    if ((a.value == 0 && a.error == 0) || (b.value == 0 && b.error == 0))
        return (smp_wide){.value = product};
    if (isfinite(a.value * b.value))
        return smp_wide_normal((smp_wide){product, INFINITY, a.exponent + b.exponent});
    return singular(product, a, b);
}

smp_wide smp_wide_square(smp_wide a)
{
    return smp_wide_multiply(a, a);
}

smp_wide smp_wide_divide(smp_wide a, smp_wide b)
{
    /* A zero's sign is an accident of the way there, so it does not reach the infinity. */
    double quotient = a.value / (b.value == 0 ? 0 : b.value);
    if (isinf(b.value) || !isfinite(quotient)) return singular(quotient, a, b);

    double lost = fma(quotient, b.value, -a.value), error = INFINITY;
    if (!may_be_zero(b))
        error = (a.error + fabs(quotient) * b.error + fabs(lost)) / (fabs(b.value) - b.error);
    return smp_wide_normal((smp_wide){quotient, error, a.exponent - b.exponent});
}

smp_wide smp_wide_widen(smp_wide a, smp_wide by)
{
    if (isnan(by.value + by.error)) return (smp_wide){a.value, INFINITY, a.exponent};
    return smp_wide_add(a, smp_wide_normal((smp_wide){0, fabs(by.value) + by.error, by.exponent}));
}

smp_wide smp_wide_max(smp_wide a, smp_wide b)
{
    if (isnan(a.value) || isnan(b.value)) return smp_wide_of(NAN);
    smp_wide lead = smp_wide_subtract(a, b), larger = lead.value < 0 ? b : a;
    if (!may_be_zero(lead)) return larger;
    smp_wide smaller = lead.value < 0 ? a : b;
    return smp_wide_widen(larger, (smp_wide){0, smaller.error, smaller.exponent});
}

smp_wide smp_wide_min(smp_wide a, smp_wide b)
{
    return smp_wide_negate(smp_wide_max(smp_wide_negate(a), smp_wide_negate(b)));
}

smp_wide smp_wide_sqrt(smp_wide a)
{
    a = smp_wide_clamp_rounding(a);
    double half = floor(a.exponent / 2);
    a = smp_wide_in_units(a, 2 * half);
    if (a.value == 0) return smp_wide_normal((smp_wide){0, sqrt(a.error), half});
    double root = sqrt(a.value);
    if (!isfinite(root)) return (smp_wide){.value = root};
    double error = (a.error + fabs(fma(root, root, -a.value))) / (2 * root);
    return smp_wide_normal((smp_wide){root, error, half});
}

smp_wide smp_wide_floor(smp_wide a)
{
    if (a.exponent > 0) return (smp_wide){a.value, 0, a.exponent};
    return smp_wide_of(a.exponent < 0 ? -(a.value < 0) : floor(a.value));
}

smp_wide smp_wide_ceil(smp_wide a)
{
    return smp_wide_negate(smp_wide_floor(smp_wide_negate(a)));
}

smp_wide smp_wide_if(smp_wide condition, smp_wide then, smp_wide otherwise)
{
    if (isnan(condition.value)) return condition;
    smp_wide chosen = condition.value != 0 ? then : otherwise;
    if (!may_be_zero(condition)) return chosen;
    return smp_wide_widen(chosen, smp_wide_subtract(then, otherwise));
}
