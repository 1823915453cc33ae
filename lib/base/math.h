/* The library's own exponentials and logarithms. The C library's differ between CPUs in the last
 * bit; these use only IEEE arithmetic, so seeds replay everywhere. They treat zeros, infinities and
 * NaN as the standard ones do, and are within one unit in the last place (smp_expm1 within two). */
#ifndef LIB_BASE_MATH_H
#define LIB_BASE_MATH_H

#include "sampler.h"

#include <math.h>
#include <string.h>

#define SMP_LN2 0x1.62e42fefa39efp-1

#define SMP_FRACTION_BITS 52
#define SMP_EXPONENT_BIAS 1023

double smp_exp(double x);
double smp_expm1(double x);
double smp_log(double x);
double smp_log1p(double x);

#define SMP_EXP_GROUP 8

/* Replaces each of `groups` times SMP_EXP_GROUP numbers, none above 0 or NaN, by its smp_exp().
 * The kernel comes from smp_kernel_choose(). */
void smp_exp_groups(smp_kernel kernel, double *numbers, size_t groups);

static inline uint64_t smp_bits_of(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline double smp_double_of(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* 2^exponent from -1022 to 1023, and zero for -1023. */
static inline double smp_power_of_two(int64_t exponent)
{
    return smp_double_of((uint64_t)(exponent + SMP_EXPONENT_BIAS) << SMP_FRACTION_BITS);
}

/* A number of `bits` bits, from 1 to 32. The factor is 2^32 over the golden ratio, which spreads
 * evenly spaced keys best (Knuth's Fibonacci hashing). */
static inline uint32_t smp_hash(uint32_t key, unsigned bits)
{
    return key * UINT32_C(0x9E3779B9) >> (32 - bits);
}

/* Unlike fmin() and fmax(), these take one instruction. A NaN in `a` gives `b`. */
static inline double smp_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double smp_max(double a, double b)
{
    return a > b ? a : b;
}

static inline bool smp_is_integer(double x)
{
    return isfinite(x) && floor(x) == x;
}

static inline bool smp_is_odd(double integer)
{
    return fabs(integer) < 0x1p53 && (int64_t)integer % 2 != 0;
}

/* An integer that rises with the value, by one from each double to the next. */
static inline int64_t smp_ordinal_of(double value)
{
    int64_t magnitude = (int64_t)smp_bits_of(fabs(value));
    return value < 0 ? -magnitude : magnitude;
}

#endif
