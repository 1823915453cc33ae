/* The gamma function of wide numbers, and the counts that are built on it. */
#include "lib/base/special.h"
#include "lib/formula/wide.h"

#define SQRT_2_PI 2.5066282746310005024

enum {
    EXACT_UP_TO = 23,     /* gamma(23) is the last that a double holds exactly */
    SHIFT_ROUNDINGS = 32, /* what stepping up to SMP_STIRLING_FROM can cost */
    SHORT_CHOICE = 24,    /* choosing so few is quicker by a product */
    BELL_STEPS = 64,      /* more than it takes to pass the last term that counts */
    NEGLIGIBLE_BITS = 60,
};

/* The derivative of log(gamma(x)), reflected below zero (Abramowitz and Stegun 6.3.7). */
static double digamma(double x)
{
    return x < 0 ? smp_add_digamma(-M_PI / tan(M_PI * (x - round(x))), 1 - x)
                 : smp_add_digamma(0, x);
}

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
    smp_wide rest = smp_wide_normal((smp_wide){factor, 0, factor * roundings * SMP_ROUNDING, 0});
    smp_wide wide = smp_wide_of(x), power = smp_wide_pow(wide, wide);
    return smp_wide_multiply(smp_wide_multiply(power, smp_wide_exp(smp_wide_negate(wide))), rest);
}

/* By Euler's reflection formula. */
static smp_wide negative_gamma(double x)
{
    double nearest = round(x), factor = M_PI / (-x * sin(M_PI * (x - nearest)));
    if (smp_is_odd(nearest)) factor = -factor;
    smp_wide numerator = {.value = factor, .error = 4 * SMP_ROUNDING * fabs(factor)};
    return smp_wide_divide(smp_wide_normal(numerator), positive_gamma(-x));
}

smp_wide smp_wide_gamma(smp_wide a)
{
    if (a.exponent < 0) return smp_wide_divide(smp_wide_of(1), a);
    smp_wide x = smp_wide_plain(a);
    if (!isfinite(x.value)) return smp_wide_of(x.value > 0 ? INFINITY : NAN);
    if (x.value <= 0 && smp_is_integer(x.value)) return smp_wide_of(INFINITY);

    smp_wide result = x.value > 0 ? positive_gamma(x.value) : negative_gamma(x.value);
    if ((x.slope != 0 || x.error != 0) && isfinite(result.value)) {
        double derivative = result.value * digamma(x.value);
        result.slope = smp_times(derivative, x.slope);
        result.error += smp_times(fabs(derivative), x.error);
    }
    return result;
}

smp_wide smp_wide_lgamma(smp_wide a)
{
    smp_wide x = smp_wide_plain(a);
    if (!(x.value > EXACT_UP_TO) || isinf(x.value))
        return smp_wide_log(smp_wide_abs(smp_wide_gamma(a)));

    double lead = (x.value - 0.5) * (smp_log(x.value) - 1);
    double value = lead + (SMP_LOG_SQRT_2_PI - 0.5 + smp_stirling_remainder(x.value));
    double derivative = x.slope != 0 || x.error != 0 ? digamma(x.value) : 0;
    return smp_wide_chain(x, value, derivative, 2 * SMP_ROUNDING * lead);
}

smp_wide smp_wide_factorial(smp_wide a)
{
    return smp_wide_gamma(smp_wide_add(a, smp_wide_of(1)));
}

static bool is_short_choice(smp_wide k)
{
    return k.exponent == 0 && k.slope == 0 && k.value <= SHORT_CHOICE && smp_is_integer(k.value);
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
    if (smp_is_integer(count) && result.exponent == 0 && result.error < 0.25)
        return (smp_wide){.value = round(result.value), .slope = result.slope};
    return result;
}
