/* Arithmetic on wide numbers. Sums, products and quotients count the rounding error that they
 * really made, so exact work such as k + 1 or x - mean adds none. */
#include "lib/formula/wide.h"

enum {
    MODERATE = 128,    /* sizes from 2^-128 up to 2^128 have exponent 0 */
    MAX_SHIFT = 2200,  /* takes any double to zero or infinity */
    MAX_FACTOR = 1022, /* 2^1022 and its inverse are normal doubles */
};

smp_wide smp_wide_shift(smp_wide a, double exponent)
{
    double by = a.exponent - exponent;
    if (fabs(by) <= MAX_FACTOR) {
        double factor = smp_power_of_two((int)by);
        return (smp_wide){a.value * factor, a.slope * factor, a.error * factor, exponent};
    }
    int bits = (int)fmax(-MAX_SHIFT, fmin(by, MAX_SHIFT));
    return (smp_wide){ldexp(a.value, bits), ldexp(a.slope, bits), ldexp(a.error, bits), exponent};
}

smp_wide smp_wide_rescale(smp_wide a)
{
    double size = a.value == 0 ? a.error : a.value;
    if (size == 0 || !isfinite(size)) return smp_wide_plain(a);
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

smp_wide smp_wide_add(smp_wide a, smp_wide b)
{
    double exponent = common_exponent(a, b);
    a = smp_wide_in_units(a, exponent);
    b = smp_wide_in_units(b, exponent);

    /* Knuth's two-sum. */
    double sum = a.value + b.value, b_taken = sum - a.value;
    double lost = isfinite(sum) ? (a.value - (sum - b_taken)) + (b.value - b_taken) : 0;
    return smp_wide_normal(
        (smp_wide){sum, a.slope + b.slope, a.error + b.error + fabs(lost), exponent});
}

smp_wide smp_wide_subtract(smp_wide a, smp_wide b)
{
    return smp_wide_add(a, smp_wide_negate(b));
}

smp_wide smp_wide_multiply(smp_wide a, smp_wide b)
{
    double product = a.value * b.value;
    if (!isfinite(product)) {
        product = smp_times(a.value, b.value);
        return (smp_wide){.value = product, .error = product == 0 ? 0 : a.error + b.error};
    }

    double lost = fma(a.value, b.value, -product);
    return smp_wide_normal((smp_wide){
        .value = product,
        .slope = smp_times(a.slope, b.value) + smp_times(a.value, b.slope),
        .error = smp_times(a.error, fabs(b.value) + (a.value == 0 ? b.error : 0)) +
                 smp_times(fabs(a.value), b.error) + fabs(lost),
        .exponent = a.exponent + b.exponent,
    });
}

smp_wide smp_wide_square(smp_wide a)
{
    return smp_wide_multiply(a, a);
}

smp_wide smp_wide_divide(smp_wide a, smp_wide b)
{
    /* A zero's sign is an accident of the way there, so it does not reach the infinity. */
    double quotient = a.value / (b.value == 0 ? 0 : b.value);
    if (isinf(b.value)) return (smp_wide){.value = quotient};
    if (!isfinite(quotient))
        return (smp_wide){.value = quotient,
                          .error = smp_wide_is_inexact_zero(b) ? INFINITY : a.error};

    double lost = fma(quotient, b.value, -a.value), inverse = 1 / b.value;
    return smp_wide_normal((smp_wide){
        .value = quotient,
        .slope = (a.slope - smp_times(quotient, b.slope)) * inverse,
        .error = (a.error + smp_times(fabs(quotient), b.error) + fabs(lost)) * fabs(inverse),
        .exponent = a.exponent - b.exponent,
    });
}

smp_wide smp_wide_abs(smp_wide a)
{
    return a.value < 0 || (a.value == 0 && a.slope < 0) ? smp_wide_negate(a) : a;
}

smp_wide smp_wide_max(smp_wide a, smp_wide b)
{
    if (isnan(a.value)) return a;
    double exponent = common_exponent(a, b);
    smp_wide first = smp_wide_in_units(a, exponent), second = smp_wide_in_units(b, exponent);
    if (first.value == second.value) return first.slope >= second.slope ? a : b;
    return first.value > second.value ? a : b;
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
    if (a.value == 0)
        return smp_wide_normal((smp_wide){0, smp_times(INFINITY, a.slope), sqrt(a.error), half});
    double root = sqrt(a.value);
    if (!isfinite(root)) return (smp_wide){.value = root};
    double error = (a.error + fabs(fma(root, root, -a.value))) / (2 * root);
    return smp_wide_normal((smp_wide){root, a.slope / (2 * root), error, half});
}

smp_wide smp_wide_floor(smp_wide a)
{
    if (a.exponent > 0) return a;
    return smp_wide_of(a.exponent < 0 ? -(a.value < 0) : floor(a.value));
}

smp_wide smp_wide_ceil(smp_wide a)
{
    return smp_wide_negate(smp_wide_floor(smp_wide_negate(a)));
}

smp_wide smp_wide_if(smp_wide condition, smp_wide then, smp_wide otherwise)
{
    return isnan(condition.value) ? condition : condition.value != 0 ? then : otherwise;
}
