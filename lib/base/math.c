#include "lib/base/math.h"

#include "lib/base/kernel.h"

#include <float.h>
#include <math.h>

_Static_assert(FLT_EVAL_METHOD == 0, "seeds replay only where doubles carry no excess precision");

/* ln 2 in two parts. The first ends in enough zeros to be multiplied exactly by any exponent. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 0x1.71547652b82fep+0
#define SQRT_HALF 0x1.6a09e667f3bcdp-1

/* Adding and subtracting this rounds to an integer. */
#define ROUNDER 0x1.8p52

/* Beyond these e^x is infinite, is zero, and is lost beside 1. */
#define EXP_OVERFLOWS 710.0
#define EXP_UNDERFLOWS (-746.0)
#define EXP_NEGLIGIBLE 40.0

/* e^x as 2^exponent * (1 + head + tail), where the tail is much smaller than the head. */
typedef struct exponential {
    int64_t exponent;
    double head, tail;
} exponential;

/* Cody and Waite's reduction to |r| <= ln 2 / 2, where Taylor's series needs 13 terms. They are
 * grouped by Estrin's scheme, whose products do not wait for each other. */
SMP_INLINE exponential expand(double x)
{
    double rounded = x * LOG2_E + ROUNDER, integer = rounded - ROUNDER;
    int64_t exponent = (int64_t)(smp_bits_of(rounded) - smp_bits_of(ROUNDER));
    double head = x - integer * LN2_HIGH, correction = integer * LN2_LOW;
    double r = head - correction, r2 = r * r, r4 = r2 * r2;

    double from2 = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    double from6 = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    double from10 =
        (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    return (exponential){exponent, head, r2 * (from2 + r4 * (from6 + r4 * from10)) - correction};
}

double smp_exp(double x)
{
    if (!(x < EXP_OVERFLOWS)) return x + INFINITY;
    if (x < EXP_UNDERFLOWS) return 0;

    /* In two steps, since the power itself may lie just outside a double's range. */
    exponential e = expand(x);
    int64_t half = e.exponent / 2;
    return (1 + (e.head + e.tail)) * smp_power_of_two(half) * smp_power_of_two(e.exponent - half);
}

/* Has no branch, so that the compiler can make vectors of it for each kernel below. The power is
 * applied in two steps here too, of which only the second can round. */
SMP_INLINE void exp_groups(double *numbers, size_t groups)
{
    size_t count = groups * SMP_EXP_GROUP;
    for (size_t i = 0; i < count; i++) {
        numbers[i] = numbers[i] > EXP_UNDERFLOWS ? numbers[i] : EXP_UNDERFLOWS;
    }
    for (size_t i = 0; i < count; i++) {
        exponential e = expand(numbers[i]);
        numbers[i] = (1 + (e.head + e.tail)) * smp_power_of_two(e.exponent + 512) * 0x1p-512;
    }
}

#ifdef SMP_X86
SMP_AVX2 static void exp_groups_avx2(double *numbers, size_t groups)
{
    exp_groups(numbers, groups);
}

SMP_AVX512 static void exp_groups_avx512(double *numbers, size_t groups)
{
    exp_groups(numbers, groups);
}
#endif

void smp_exp_groups(smp_kernel kernel, double *numbers, size_t groups)
{
    switch (kernel) {
#ifdef SMP_X86
    case SMP_KERNEL_AVX2: exp_groups_avx2(numbers, groups); break;
    case SMP_KERNEL_AVX512: exp_groups_avx512(numbers, groups); break;
#endif
    default: exp_groups(numbers, groups);
    }
}

double smp_expm1(double x)
{
    if (!(fabs(x) < EXP_NEGLIGIBLE)) return smp_exp(x) - 1;
    if (x == 0) return x;

    exponential e = expand(x);
    return (1 - smp_power_of_two(-e.exponent) + e.head + e.tail) * smp_power_of_two(e.exponent);
}

/* log(x * 2^exponent) + addend, for a positive normal x and an addend near its last place.
 * With x scaled to 1 + f between sqrt(1/2) and sqrt(2), and s = f / (2 + f), the logarithm is
 * 2 atanh(s) = f - f^2/2 + s (f^2/2 + 2 s^2/3 + 2 s^4/5 + ...), whose leading term is exact. */
static inline double log_of_normal(double x, int exponent, double addend)
{
    int64_t octaves = (int64_t)(smp_bits_of(x) - smp_bits_of(SQRT_HALF)) >> SMP_FRACTION_BITS;
    double f = smp_double_of(smp_bits_of(x) - ((uint64_t)octaves << SMP_FRACTION_BITS)) - 1;
    double integer = (double)(octaves + exponent);
    double s = f / (2 + f), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;

    double from3 = (2.0 / 3 + s2 * (2.0 / 5)) + s4 * (2.0 / 7 + s2 * (2.0 / 9));
    double from11 = (2.0 / 11 + s2 * (2.0 / 13)) + s4 * (2.0 / 15 + s2 * (2.0 / 17));
    double series = s2 * (from3 + s8 * (from11 + s8 * (2.0 / 19 + s2 * (2.0 / 21))));
    double half_square = f * f / 2;
    double small = s * (half_square + series) + (integer * LN2_LOW + addend);
    return integer * LN2_HIGH + (f - (half_square - small));
}

double smp_log(double x)
{
    if (x >= DBL_MIN) return x < INFINITY ? log_of_normal(x, 0, 0) : x;
    if (x > 0) return log_of_normal(x * 0x1p52, -52, 0);
    return x == 0 ? -INFINITY : NAN;
}

double smp_log1p(double x)
{
    double sum = 1 + x;
    if (sum == 1) return x;
    if (!(sum > 0 && sum < 0x1p53)) return smp_log(sum);

    double lost = x - (sum - 1);
    return log_of_normal(sum, 0, lost / sum);
}
