/* Exponentials, logarithms and powers of wide numbers. */
#include "lib/formula/wide.h"

#define LN2_REMAINDER 0x1.abc9e3b39803fp-56 /* log(2) - SMP_LN2 */

enum {
    MODERATE_LOG = 88,  /* exp() of less needs no exponent */
    SATURATED = 40,     /* exp(-40) vanishes beside 1 */
    SHORT_PRODUCT = 32, /* so many roundings of a power do not matter */
};

smp_wide smp_wide_exp(smp_wide a)
{
    a = smp_wide_plain(a);
    if (!isfinite(a.value)) return (smp_wide){.value = smp_exp(a.value)};

    double exponent = 0, rest = a.value;
    if (fabs(a.value) > MODERATE_LOG) {
        exponent = floor(a.value / SMP_LN2);
        bool exact = fabs(exponent) < 0x1p53;
        rest = exact ? fma(-exponent, SMP_LN2, a.value) - exponent * LN2_REMAINDER : 0;
    }
    double value = smp_exp(rest);
    return smp_wide_normal(
        (smp_wide){value, value * a.slope, value * (a.error + SMP_ROUNDING), exponent});
}

smp_wide smp_wide_expm1(smp_wide a)
{
    if (a.exponent < 0) return a;
    smp_wide x = smp_wide_plain(a);
    if (fabs(x.value) > 1) return smp_wide_subtract(smp_wide_exp(a), smp_wide_of(1));
    double value = smp_expm1(x.value);
    return smp_wide_chain(x, value, value + 1, 2 * SMP_ROUNDING * fabs(value));
}

smp_wide smp_wide_log(smp_wide a)
{
    a = smp_wide_clamp_rounding(a);
    if (a.value == 0) return (smp_wide){.value = -INFINITY, .error = a.error > 0 ? INFINITY : 0};
    double value = smp_log(a.value) + a.exponent * SMP_LN2;
    if (!isfinite(value)) return (smp_wide){.value = value, .error = a.error};
    return smp_wide_chain(a, value, 1 / a.value, SMP_ROUNDING * fabs(value));
}

smp_wide smp_wide_log1p(smp_wide a)
{
    if (a.exponent < 0) return a;
    if (a.exponent > 0 || !(fabs(a.value) < 0.5))
        return smp_wide_log(smp_wide_add(a, smp_wide_of(1)));
    double value = smp_log1p(a.value);
    return smp_wide_chain(a, value, 1 / (1 + a.value), SMP_ROUNDING * fabs(value));
}

smp_wide smp_wide_tanh(smp_wide a)
{
    if (a.exponent < 0) return a;
    a = smp_wide_plain(a);
    if (fabs(a.value) > SATURATED) {
        double gap = 2 * smp_exp(-2 * fabs(a.value));
        return smp_wide_chain(a, copysign(1, a.value), 2 * gap, gap);
    }
    double grown = smp_expm1(2 * fabs(a.value)), value = grown / (grown + 2);
    double derivative = 4 * (grown + 1) / ((grown + 2) * (grown + 2));
    return smp_wide_chain(a, copysign(value, a.value), derivative, 3 * SMP_ROUNDING * value);
}

/* (high + low) * 2^exponent, good to some 104 bits (Dekker 1971). */
typedef struct long_product {
    double high, low, exponent;
} long_product;

static inline long_product multiply_long(long_product a, long_product b)
{
    double high = a.high * b.high;
    double low = fma(a.high, b.high, -high) + (a.high * b.low + a.low * b.high);
    long_product product = {high + low, low - (high + low - high), a.exponent + b.exponent};
    if (product.high >= 0x1p-256) return product;
    return (long_product){product.high * 0x1p256, product.low * 0x1p256, product.exponent - 256};
}

/* base^count, for a positive base, by repeated squaring. A long product takes twice the precision:
 * exp(k * log(m)) would lose as many digits as its argument has. */
static smp_wide integer_power(smp_wide base, uint64_t count)
{
    int bits;
    long_product square = {frexp(base.value, &bits), 0, base.exponent}, product = {1, 0, 0};
    square.exponent += bits;

    if (count <= SHORT_PRODUCT) {
        for (uint64_t left = count; left > 0; left /= 2) {
            if (left % 2) product.high *= square.high;
            square.high *= square.high;
        }
        double error = product.high * (double)count * (SMP_ROUNDING / 2);
        return smp_wide_normal((smp_wide){product.high, 0, error, square.exponent * (double)count});
    }
    for (; count > 0; count /= 2) {
        if (count % 2) product = multiply_long(product, square);
        square = multiply_long(square, square);
    }
    return smp_wide_normal(
        (smp_wide){product.high, 0, product.high * SMP_ROUNDING, product.exponent});
}

/* A positive base to a power, both taken as exact constants. */
static smp_wide constant_power(smp_wide base, double power)
{
    base.slope = base.error = 0;
    if (base.value == 1 && base.exponent == 0) return base;
    double integer = fabs(power) < 0x1p63 && isfinite(base.value) ? trunc(power) : 0;
    smp_wide result = integer == 0 ? smp_wide_of(1) : integer_power(base, (uint64_t)fabs(integer));
    if (integer < 0) result = smp_wide_divide(smp_wide_of(1), result);
    if (integer == power) return result;

    smp_wide log_rest = smp_wide_multiply(smp_wide_log(base), smp_wide_of(power - integer));
    return smp_wide_multiply(result, smp_wide_exp(log_rest));
}

static smp_wide power_of_zero(smp_wide zero, double power)
{
    if (power == 1) return zero;
    if (power == 0) return smp_wide_of(1);
    if (power < 0) return smp_wide_divide(smp_wide_of(1), zero);
    smp_wide uncertainty = {0};
    if (zero.error > 0)
        uncertainty = constant_power((smp_wide){zero.error, .exponent = zero.exponent}, power);
    return smp_wide_normal((smp_wide){0, power < 1 ? smp_times(INFINITY, zero.slope) : 0,
                                      uncertainty.value, uncertainty.exponent});
}

smp_wide smp_wide_pow(smp_wide base, smp_wide power)
{
    smp_wide y = smp_wide_plain(power);
    bool integer = smp_is_integer(y.value);
    if (!integer) base = smp_wide_clamp_rounding(base);
    if (isnan(base.value) || isnan(y.value) || (base.value < 0 && !integer))
        return smp_wide_of(NAN);
    if (base.value == 0) return power_of_zero(base, y.value);

    smp_wide size = smp_wide_abs(base), result = constant_power(size, y.value);
    if (result.value != 0 && isfinite(result.value) && isfinite(size.value)) {
        double log_size = y.slope != 0 || y.error != 0 ? smp_wide_log(size).value : 0;
        result.slope = result.value *
                       (smp_times(y.value, size.slope / size.value) + smp_times(log_size, y.slope));
        result.error += result.value * (smp_times(fabs(y.value), size.error / size.value) +
                                        smp_times(fabs(log_size), y.error));
    }
    return base.value < 0 && smp_is_odd(y.value) ? smp_wide_negate(result) : result;
}

/* Exact at the powers of the base, where floor() and == would otherwise go wrong. */
static smp_wide log_to_base(smp_wide a, double base)
{
    smp_wide result = smp_wide_divide(smp_wide_log(a), smp_wide_log(smp_wide_of(base)));
    double nearest = round(result.value);
    if (result.exponent != 0 || !(fabs(result.value - nearest) <= result.error)) return result;
    smp_wide power = smp_wide_pow(smp_wide_of(base), smp_wide_of(nearest));
    if (smp_wide_subtract(power, a).value == 0) result.value = nearest;
    return result;
}

smp_wide smp_wide_log2(smp_wide a)
{
    return log_to_base(a, 2);
}

smp_wide smp_wide_log10(smp_wide a)
{
    return log_to_base(a, 10);
}
