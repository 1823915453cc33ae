/* The functions of wide numbers that rest on the C library's. */
#include "lib/formula/wide.h"

enum {
    ERFC_SERIES_FROM = 25, /* erfc() underflows soon after */
    ERFC_SERIES_TERMS = 8,
};

/* However vague its argument, a wave stays between -1 and 1. */
static smp_wide wave(smp_wide a, double value, double derivative)
{
    if (isinf(a.value)) return (smp_wide){.error = 1};
    a.error = fmin(a.error, 2);
    return smp_wide_chain(a, value, derivative, SMP_ROUNDING * fabs(value) + a.error * a.error / 2);
}

smp_wide smp_wide_sin(smp_wide a)
{
    if (a.exponent < 0) return a;
    a = smp_wide_plain(a);
    return wave(a, sin(a.value), cos(a.value));
}

smp_wide smp_wide_cos(smp_wide a)
{
    a = smp_wide_plain(a);
    return wave(a, cos(a.value), -sin(a.value));
}

static double erf_derivative(double x)
{
    return M_2_SQRTPI * smp_exp(-x * x);
}

smp_wide smp_wide_erf(smp_wide a)
{
    if (a.exponent < 0) return smp_wide_multiply(a, smp_wide_of(M_2_SQRTPI));
    a = smp_wide_plain(a);
    double value = erf(a.value), derivative = erf_derivative(a.value);

    /* Far out the result is 1 or -1, and wrong by erfc(), which is less than the derivative. */
    return smp_wide_chain(a, value, derivative, fmin(SMP_ROUNDING * fabs(value), derivative));
}

/* The asymptotic series (Abramowitz and Stegun 7.1.23). */
static smp_wide far_erfc(smp_wide a)
{
    smp_wide one = smp_wide_of(1), square = smp_wide_multiply(a, a), series = one;
    for (int i = ERFC_SERIES_TERMS; i > 0; i--) {
        smp_wide ratio = smp_wide_divide(smp_wide_of(i - 0.5), square);
        series = smp_wide_subtract(one, smp_wide_multiply(ratio, series));
    }
    smp_wide lead = smp_wide_divide(smp_wide_exp(smp_wide_negate(square)), a);
    return smp_wide_multiply(smp_wide_multiply(lead, smp_wide_of(M_2_SQRTPI / 2)), series);
}

smp_wide smp_wide_erfc(smp_wide a)
{
    smp_wide x = smp_wide_plain(a);
    if (x.value > ERFC_SERIES_FROM) return far_erfc(a);
    double value = erfc(x.value);
    return smp_wide_chain(x, value, -erf_derivative(x.value), 4 * SMP_ROUNDING * value);
}
