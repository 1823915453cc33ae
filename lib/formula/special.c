/* The numbers in brackets are formulas of Abramowitz and Stegun (1964). */
#include "lib/formula/special.h"

#include "lib/base/math.h"

#include <math.h>

#define HALF_PI_REMAINDER 0x1.1a62633145c07p-54 /* pi / 2 - M_PI_2 */

/* Below this, erf() is summed as a series. From here on, erfc() is a continued fraction. */
#define ERF_SERIES_BELOW 1.25

/* The sine over r if `first` is 2, and the cosine if it is 1, for |r| up to 2 (4.3.65, 4.3.66). */
static double taylor_sine(double r, int first)
{
    double sum = 1;
    for (int n = first + 22; n >= first; n -= 2) sum = 1 - sum * (r * r / (n * (n + 1)));
    return sum;
}

/* Takes whole quarter turns from x. The second round removes what the first one's rounding left. */
static double reduce_angle(double x, int64_t *quarters)
{
    double first = nearbyint(x * M_2_PI), rough = fma(-first, M_PI_2, x);
    double second = nearbyint(fma(-first, HALF_PI_REMAINDER, rough) * M_2_PI);
    *quarters = (int64_t)first + (int64_t)second;
    return fma(-(first + second), HALF_PI_REMAINDER, fma(-second, M_PI_2, rough));
}

void smp_sin_cos(double x, double *sine, double *cosine)
{
    int64_t quarters;
    double r = reduce_angle(x, &quarters), s = r * taylor_sine(r, 2), c = taylor_sine(r, 1);
    double sign = quarters & 2 ? -1 : 1;
    *sine = sign * (quarters & 1 ? c : s);
    *cosine = sign * (quarters & 1 ? -s : c);
}

/* Halves the angle once, to at most pi / 8, and sums the Taylor series (4.4.42). */
static double small_atan(double x)
{
    double denominator = 1 + sqrt(1 + x * x), half = x / denominator, sum = 0;
    for (int n = 43; n > 0; n -= 2) sum = 1.0 / n - half * half * sum;
    return x * (2 * sum / denominator);
}

double smp_atan(double x)
{
    return fabs(x) <= 1 ? small_atan(x) : copysign(M_PI_2, x) - small_atan(1 / x);
}

/* exp(x^2) * erf(x), by a series without cancellation (7.1.6). */
static double scaled_erf(double x)
{
    double sum = 1;
    for (int n = 49; n > 1; n -= 2) sum = 1 + sum * (2 * x * x / n);
    return x * (M_2_SQRTPI * sum);
}

/* By Laplace's continued fraction (7.1.14), which needs more terms the smaller x is. */
double smp_erfcx(double x)
{
    if (x < ERF_SERIES_BELOW) return smp_exp(x * x) - scaled_erf(x);
    double denominator = x;
    for (int n = 12 + (int)(240 / (x * x)); n > 0; n--) denominator = x + 0.5 * n / denominator;
    return M_2_SQRTPI / 2 / denominator;
}

double smp_erf(double x)
{
    if (fabs(x) < ERF_SERIES_BELOW) return smp_exp(-x * x) * scaled_erf(x);
    return copysign(1 - smp_exp(-x * x) * smp_erfcx(fabs(x)), x);
}

/* (6.1.40) */
double smp_stirling_remainder(double x)
{
    double t = 1 / (x * x);
    double tail = 1.0 / 1680 - t * (1.0 / 1188 - t * (691.0 / 360360));
    return (1.0 / 12 - t * (1.0 / 360 - t * (1.0 / 1260 - t * tail))) / x;
}

/* (6.3.5, 6.3.18) */
double smp_digamma(double x)
{
    double sum = 0;
    while (x < SMP_STIRLING_FROM) sum -= 1 / x++;
    double t = 1 / (x * x);
    double tail = 1.0 / 252 - t * (1.0 / 240 - t * (1.0 / 132));
    return sum + smp_log(x) - 0.5 / x - t * (1.0 / 12 - t * (1.0 / 120 - t * tail));
}
