/* The elementary functions of wide numbers, the gamma function, and the counts built on it. */
#include "lib/formula/special.h"
#include "lib/formula/wide.h"

#define LN2_REMAINDER 0x1.abc9e3b39803fp-56 /* log(2) - SMP_LN2 */
#define SQRT_2_PI 2.5066282746310005024

enum {
    MODERATE_LOG = 88,    /* exp() of less needs no exponent */
    SATURATED = 40,       /* exp(-40) vanishes beside 1 */
    SHORT_PRODUCT = 32,   /* so many roundings of a power do not matter */
    EXACT_UP_TO = 23,     /* gamma(23) is the last that a double holds exactly */
    SHIFT_ROUNDINGS = 32, /* what stepping up to SMP_STIRLING_FROM can cost */
    SHORT_CHOICE = 24,    /* choosing so few is quicker by a product */
    BELL_STEPS = 64,      /* more than it takes to pass the last term that counts */
    NEGLIGIBLE_BITS = 60,
};

/* f(a) from the value, the derivative and the rounding error of f at a plain `a`. */
static smp_wide chain(smp_wide a, double value, double derivative, double error)
{
    return smp_wide_normal((smp_wide){value, smp_times(fabs(derivative), a.error) + error, 0});
}

/* f(a) for a tiny `a`, where f(0) is 0 and f'(0) is 1. */
static smp_wide nearly_itself(smp_wide a)
{
    a.error += fabs(a.value) * 0x1p-120;
    return a;
}

/* ---- Exponentials and logarithms ---- */

smp_wide smp_wide_exp(smp_wide a)
{
    if (a.value == 0 && a.error == 0) return smp_wide_of(1);
    if (isinf(a.value)) return (smp_wide){smp_exp(a.value), isinf(a.error) ? INFINITY : 0, 0};
    bool is_clearly_negative = a.value < -2 * a.error;
    a = smp_wide_plain(a);
    if (a.value < -0x1p1023 && is_clearly_negative) return (smp_wide){0, 1, -0x1p1022};
    if (!(fabs(a.value) <= 0x1p1023)) return (smp_wide){smp_exp(a.value), INFINITY, 0};

    double exponent = 0, rest = a.value;
    if (fabs(a.value) > MODERATE_LOG) {
        exponent = floor(a.value / SMP_LN2);
        bool exact = fabs(exponent) < 0x1p53;
        rest = exact ? fma(-exponent, SMP_LN2, a.value) - exponent * LN2_REMAINDER : 0;
    }
    double value = smp_exp(rest), growth = a.error < 0x1p-26 ? a.error : smp_expm1(a.error);
    return smp_wide_normal((smp_wide){value, value * (growth + 2 * SMP_ROUNDING), exponent});
}

smp_wide smp_wide_expm1(smp_wide a)
{
    if (a.exponent < 0) return nearly_itself(a);
    smp_wide x = smp_wide_plain(a);
    if (fabs(x.value) > 1) return smp_wide_subtract(smp_wide_exp(a), smp_wide_of(1));
    double value = smp_expm1(x.value);
    return chain(x, value, value + 1, 2 * SMP_ROUNDING * fabs(value));
}

smp_wide smp_wide_log(smp_wide a)
{
    a = smp_wide_clamp_rounding(a);
    if (a.value == 0) return (smp_wide){.value = -INFINITY, .error = a.error > 0 ? INFINITY : 0};
    double value = smp_log(a.value) + a.exponent * SMP_LN2;
    if (!isfinite(value)) return (smp_wide){.value = value, .error = a.error};
    return chain(a, value, 1 / a.value, SMP_ROUNDING * fabs(value));
}

smp_wide smp_wide_log1p(smp_wide a)
{
    if (a.exponent < 0) return nearly_itself(a);
    if (a.exponent > 0 || !(fabs(a.value) < 0.5))
        return smp_wide_log(smp_wide_add(a, smp_wide_of(1)));
    double value = smp_log1p(a.value);
    return chain(a, value, 1 / (1 + a.value), SMP_ROUNDING * fabs(value));
}

/* Exact at the powers of the base, where floor() and == would otherwise go wrong. */
static smp_wide log_to_base(smp_wide a, double base)
{
    smp_wide result = smp_wide_divide(smp_wide_log(a), smp_wide_log(smp_wide_of(base)));
    double nearest = round(result.value);
    if (result.exponent != 0 || !(fabs(result.value - nearest) <= result.error)) return result;
    smp_wide power = smp_wide_pow(smp_wide_of(base), smp_wide_of(nearest));
    if (smp_wide_subtract(power, a).value != 0) return result;
    bool is_exact = a.error == 0 && (base == 2 || (nearest >= 0 && nearest <= 22));
    return smp_wide_normal((smp_wide){nearest, is_exact ? 0 : 2 * result.error, 0});
}

smp_wide smp_wide_log2(smp_wide a)
{
    return log_to_base(a, 2);
}

smp_wide smp_wide_log10(smp_wide a)
{
    return log_to_base(a, 10);
}

smp_wide smp_wide_tanh(smp_wide a)
{
    if (a.exponent < 0) return nearly_itself(a);
    a = smp_wide_plain(a);
    if (fabs(a.value) > SATURATED) {
        double gap = smp_max(2 * smp_exp(-2 * fabs(a.value)), SMP_LEAST_LOSS);
        return chain(a, copysign(1, a.value), 2 * gap, gap);
    }
    double grown = smp_expm1(2 * fabs(a.value)), value = grown / (grown + 2);
    double derivative = 4 * (grown + 1) / ((grown + 2) * (grown + 2));
    return chain(a, copysign(value, a.value), derivative, 3 * SMP_ROUNDING * value);
}

/* ---- Waves. No slope or curvature of theirs exceeds 1. ---- */

static smp_wide wave(smp_wide a, bool is_sine)
{
    a = smp_wide_plain(a);
    if (isnan(a.value)) return a;
    if (fabs(a.value) > SMP_MAX_ANGLE) return (smp_wide){.error = 1};
    double sine, cosine;
    smp_sin_cos(a.value, &sine, &cosine);
    double value = is_sine ? sine : cosine, slope = fabs(is_sine ? cosine : sine) + a.error;
    bool is_exact = a.value == 0 && a.error == 0;
    double rounding = is_exact ? 0 : 2 * SMP_ROUNDING * fabs(value) + 0x1p-104 * fabs(a.value);
    return smp_wide_normal((smp_wide){value, smp_min(slope * a.error + rounding, 2), 0});
}

smp_wide smp_wide_sin(smp_wide a)
{
    return a.exponent < 0 ? nearly_itself(a) : wave(a, true);
}

smp_wide smp_wide_cos(smp_wide a)
{
    return wave(a, false);
}

/* ---- Powers ---- */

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
    int bits = 0;
    bool stays_in_range = count <= SHORT_PRODUCT && base.value > 0x1p-30 && base.value < 0x1p30;
    long_product square = {stays_in_range ? base.value : frexp(base.value, &bits), 0,
                           base.exponent};
    long_product product = {1, 0, 0};
    square.exponent += bits;
    int digits = DBL_MANT_DIG - __builtin_ctzll(smp_bits_of(square.high) | UINT64_C(1) << 52);
    bool is_exact = digits == 1 || (double)count * digits <= DBL_MANT_DIG;

    if (count <= SHORT_PRODUCT) {
        for (uint64_t left = count; left > 0; left /= 2) {
            if (left % 2) product.high *= square.high;
            square.high *= square.high;
        }
        double error = is_exact ? 0 : product.high * (double)count * (SMP_ROUNDING / 2);
        return smp_wide_normal((smp_wide){product.high, error, square.exponent * (double)count});
    }
    for (; count > 0; count /= 2) {
        if (count % 2) product = multiply_long(product, square);
        square = multiply_long(square, square);
    }
    double error = is_exact ? 0 : product.high * SMP_ROUNDING;
    return smp_wide_normal((smp_wide){product.high, error, product.exponent});
}

/* A positive base to a power, both taken as exact constants. */
static smp_wide constant_power(smp_wide base, double power)
{
    base.error = 0;
    if (base.value == 1 && base.exponent == 0) return base;
    double integer = fabs(power) < 0x1p63 && isfinite(base.value) ? trunc(power) : 0;
    smp_wide result = integer == 0 ? smp_wide_of(1) : integer_power(base, (uint64_t)fabs(integer));
    if (integer < 0) result = smp_wide_divide(smp_wide_of(1), result);
    if (integer == power) return result;

    smp_wide log_rest = smp_wide_multiply(smp_wide_log(base), smp_wide_of(power - integer));
    return smp_wide_multiply(result, smp_wide_exp(log_rest));
}

smp_wide smp_wide_pow(smp_wide base, smp_wide power)
{
    smp_wide y = smp_wide_plain(power);
    bool integer = smp_is_integer(y.value) && (y.value != 0 || power.value == 0);
    if (!integer) base = smp_wide_clamp_rounding(base);
    if (isnan(base.value) || isnan(y.value) || (base.value < 0 && !integer))
        return smp_wide_of(NAN);
    if (base.value == 0) return smp_wide_of(power.value > 0 ? 0 : power.value < 0 ? INFINITY : 1);

    smp_wide size = smp_wide_abs(base), result = constant_power(size, y.value);
    if (result.value != 0 && isfinite(result.value) && isfinite(size.value)) {
        double log_size = y.error != 0 ? smp_wide_log(size).value : 0;
        result.error += result.value * (smp_times(fabs(y.value), size.error / size.value) +
                                        smp_times(fabs(log_size), y.error));
    }
    if (base.value < 0 && y.error >= 1) result.error = INFINITY; /* the sign is in doubt */
    return base.value < 0 && smp_is_odd(y.value) ? smp_wide_negate(result) : result;
}

/* ---- The gamma function ---- */

static smp_wide positive_gamma(double x)
{
    double product = 1;
    if (x <= EXACT_UP_TO && smp_is_integer(x)) {
        while (x > 2) product *= --x;
        return smp_wide_of(product);
    }
    double roundings = x < SMP_STIRLING_FROM ? SHIFT_ROUNDINGS : 3;
    while (x < SMP_STIRLING_FROM) product *= x++;

    double factor = SQRT_2_PI * smp_exp(smp_stirling_remainder(x)) / (sqrt(x) * product);
    smp_wide rest = smp_wide_normal((smp_wide){factor, factor * roundings * SMP_ROUNDING, 0});
    smp_wide wide = smp_wide_of(x), power = smp_wide_pow(wide, wide);
    return smp_wide_multiply(smp_wide_multiply(power, smp_wide_exp(smp_wide_negate(wide))), rest);
}

/* By Euler's reflection formula. */
static smp_wide negative_gamma(double x)
{
    double nearest = round(x), sine, cosine;
    smp_sin_cos(M_PI * (x - nearest), &sine, &cosine);
    double factor = M_PI / (smp_is_odd(nearest) ? x * sine : -x * sine);
    smp_wide numerator = {factor, 6 * SMP_ROUNDING * fabs(factor), 0};
    return smp_wide_divide(smp_wide_normal(numerator), positive_gamma(-x));
}

/* A bound on the slope of log(gamma(x)), reflected below zero (Abramowitz and Stegun 6.3.7). */
static double steepness(double x)
{
    return x < 0 ? fabs(smp_digamma(1 - x)) + 1 / fabs(x - round(x)) : fabs(smp_digamma(x));
}

smp_wide smp_wide_gamma(smp_wide a)
{
    if (a.exponent < 0) return smp_wide_divide(smp_wide_of(1), nearly_itself(a));
    smp_wide x = smp_wide_plain(a);
    if (!isfinite(x.value)) return smp_wide_of(x.value > 0 ? INFINITY : NAN);
    if (x.value <= 0 && smp_is_integer(x.value))
        return (smp_wide){INFINITY, x.error > 0 ? INFINITY : 0, 0};

    smp_wide result = x.value > 0 ? positive_gamma(x.value) : negative_gamma(x.value);
    if (x.error != 0 && isfinite(result.value))
        result.error += fabs(result.value) * steepness(x.value) * x.error;
    return result;
}

smp_wide smp_wide_lgamma(smp_wide a)
{
    smp_wide x = smp_wide_plain(a);
    if (!(x.value > EXACT_UP_TO) || isinf(x.value)) {
        /* Next to a pole the first order fails, which a large logarithm would hide. */
        smp_wide size = smp_wide_abs(smp_wide_gamma(a)), result = smp_wide_log(size);
        if (!smp_wide_is_sharp(size)) result.error = INFINITY;
        return result;
    }

    double lead = (x.value - 0.5) * (smp_log(x.value) - 1);
    double value = lead + (SMP_LOG_SQRT_2_PI - 0.5 + smp_stirling_remainder(x.value));
    double derivative = x.error != 0 ? steepness(x.value) : 0;
    return chain(x, value, derivative, 2 * SMP_ROUNDING * lead);
}

smp_wide smp_wide_factorial(smp_wide a)
{
    return smp_wide_gamma(smp_wide_add(a, smp_wide_of(1)));
}

static bool is_short_choice(smp_wide k)
{
    return k.exponent == 0 && k.error == 0 && k.value <= SHORT_CHOICE && smp_is_integer(k.value);
}

/* Exact as long as the products are. */
static smp_wide choose_by_product(smp_wide n, double k)
{
    smp_wide result = smp_wide_of(k < 0 ? 0 : 1);
    for (int i = 0; i < k; i++) {
        result = smp_wide_multiply(result, smp_wide_subtract(n, smp_wide_of(i)));
        result = smp_wide_divide(result, smp_wide_of(i + 1));
    }
    return result;
}

static smp_wide choose_by_gamma(smp_wide n, smp_wide k)
{
    smp_wide rest = smp_wide_subtract(n, k);
    if (is_short_choice(rest)) return choose_by_product(n, rest.value);
    return smp_wide_divide(smp_wide_factorial(n),
                           smp_wide_multiply(smp_wide_factorial(k), smp_wide_factorial(rest)));
}

smp_wide smp_wide_choose(smp_wide n, smp_wide k)
{
    if (isnan(n.value)) return n;
    if (is_short_choice(k)) return choose_by_product(n, k.value);

    double top = smp_wide_plain(n).value, bottom = smp_wide_plain(k).value;
    if (top >= 0 || !smp_is_integer(top) || !smp_is_integer(bottom)) return choose_by_gamma(n, k);

    /* The gamma functions have poles here, but choose(n, k) = (-1)^k choose(k - n - 1, k). */
    smp_wide mirrored = smp_wide_subtract(smp_wide_subtract(k, n), smp_wide_of(1));
    smp_wide size = choose_by_gamma(mirrored, k);
    return smp_is_odd(bottom) ? smp_wide_negate(size) : size;
}

/* k log(k / m) + m - k, by a series where its terms cancel (Loader 2000). */
static double deviance(double k, double m)
{
    double v = (k / 2 - m / 2) / (k / 2 + m / 2), ratio = k / m;
    if (fabs(v) > 1.0 / 3)
        return k * (isnormal(ratio) ? smp_log(ratio) : smp_log(k) - smp_log(m)) + (m - k);
    double sum = (k - m) * v, power = k * (2 * v), last = NAN;
    for (int n = 3; sum != last; n += 2) {
        last = sum;
        sum += (power *= v * v) / n;
    }
    return sum;
}

/* k log(mean) - mean - log(k!) */
smp_wide smp_wide_lpoisson(smp_wide k, smp_wide mean)
{
    smp_wide count = smp_wide_plain(k), m = smp_wide_plain(mean);
    if (!(count.value >= 0 && m.value >= 0)) return smp_wide_of(NAN);
    if (isinf(count.value) || isinf(m.value)) return smp_wide_of(-INFINITY);
    if (count.value < SMP_STIRLING_FROM || mean.exponent < 0 || mean.value == 0) {
        smp_wide lead = smp_wide_subtract(smp_wide_multiply(k, smp_wide_log(mean)), mean);
        return smp_wide_subtract(lead, smp_wide_lgamma(smp_wide_add(k, smp_wide_of(1))));
    }
    double rest = smp_log(count.value) / 2 + SMP_LOG_SQRT_2_PI;
    double value = -deviance(count.value, m.value) - rest - smp_stirling_remainder(count.value);
    double error = 16 * SMP_ROUNDING * -value;

    /* Both slopes may be zero at the peak, so they are taken where the errors could lead. */
    if (m.error > 0) error += (fabs(count.value - m.value) + m.error) / m.value * m.error;
    if (count.error > 0)
        error += (fabs(smp_log(m.value / (count.value + 1))) + 1 / (count.value + 1)) * count.error;
    return smp_wide_normal((smp_wide){value, error, 0});
}

/* Where k^n / k! peaks: the root of k log k = n, by Newton's method. */
static double dobinski_peak(double n)
{
    double k = n + 1;
    for (int i = 0; i < 8; i++) k = (k + n) / (1 + smp_log(k));
    return floor(k);
}

/* Adds the terms k^n / k! for k = first, first + stride and so on, while they matter. */
static smp_wide add_dobinski_terms(smp_wide sum, smp_wide n, double first, double stride)
{
    for (int i = 0; i < BELL_STEPS && first + i * stride >= 0; i++) {
        smp_wide k = smp_wide_of(first + i * stride);
        smp_wide term = smp_wide_divide(smp_wide_pow(k, n), smp_wide_factorial(k));
        sum = smp_wide_add(sum, term);
        if (!(smp_wide_in_units(term, sum.exponent - NEGLIGIBLE_BITS).value > sum.value)) break;
    }
    return sum;
}

/* By Dobinski's formula. Its terms form a smooth bell, so a few to each standard deviation give
 * their sum to full precision, and the cost does not grow with n. */
smp_wide smp_wide_bell(smp_wide n)
{
    double count = smp_wide_plain(n).value;
    if (!(count >= 0) || isinf(count)) return smp_wide_of(count > 0 ? INFINITY : NAN);

    double peak = dobinski_peak(count), deviation = peak / sqrt(count + peak);
    double stride = fmax(1, floor(deviation / 2));
    smp_wide sum = add_dobinski_terms(smp_wide_of(0), n, peak, stride);
    sum = add_dobinski_terms(sum, n, peak - stride, -stride);

    smp_wide result =
        smp_wide_divide(smp_wide_multiply(sum, smp_wide_of(stride)), smp_wide_exp(smp_wide_of(1)));
    bool is_known = n.error == 0 && result.exponent == 0 && result.error < 0.25;
    return is_known && smp_is_integer(count) ? smp_wide_of(round(result.value)) : result;
}
