/* Trigonometric and special functions that give the same bits on every CPU, as those of math.h do.
 * Seeded draws depend on their last bits. */
#ifndef LIB_FORMULA_SPECIAL_H
#define LIB_FORMULA_SPECIAL_H

#define SMP_LOG_SQRT_2_PI 0.91893853320467274178

#define SMP_MAX_ANGLE 0x1p53

/* For |x| up to SMP_MAX_ANGLE. Each errs by at most 2^-51 of its value plus 2^-104 of x. */
void smp_sin_cos(double x, double *sine, double *cosine);

/* Errs by at most 2^-50 of its value. */
double smp_atan(double x);

/* Errs by at most 2^-49 of its value. */
double smp_erf(double x);

/* exp(x^2) * erfc(x), for x >= 0. Errs by at most 2^-45 of its value. */
double smp_erfcx(double x);

/* From here on, the asymptotic series of the next two are good to the last bit. */
#define SMP_STIRLING_FROM 16

/* log(gamma(x)) less Stirling's approximation, for x >= SMP_STIRLING_FROM. */
double smp_stirling_remainder(double x);

/* The derivative of log(gamma(x)), for x >= 0. */
double smp_digamma(double x);

#endif
