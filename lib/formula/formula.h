/* Formulas in one variable. A compiled one never changes, has no loops and can be shared. */
#ifndef LIB_FORMULA_FORMULA_H
#define LIB_FORMULA_FORMULA_H

#include "lib/formula/jet.h"
#include "lib/formula/wide.h"
#include "sampler.h"

typedef struct smp_formula smp_formula;

/* Compiles law->formula in the given variable, with the law's params, limits and allocator. */
SMP_MUST_USE smp_status smp_formula_compile(smp_formula **out, const smp_law *law, char variable,
                                            smp_error *error);
void smp_formula_free(smp_formula *formula);

size_t smp_formula_bytes(const smp_formula *formula);

/* What one evaluation costs at worst, in additions. At least 1. */
uint64_t smp_formula_cost(const smp_formula *formula);

/* The value at `x`, and a bound on its distance from the true one. */
smp_wide smp_formula_evaluate(const smp_formula *formula, double x);

/* The middle of a jet's bounds, with an error that covers them. */
smp_wide smp_wide_from_jet(smp_jet a);

/* Plain bounds on the logarithm of the law: of the formula, or on the formula itself if the law is
 * logarithmic. They are undefined where the law is NaN or negative. */
smp_jet smp_formula_enclose(const smp_formula *formula, smp_jet x);

/* The variable as origin + distance, where the distance may be far less than the spacing of
 * doubles. */
typedef struct smp_approach {
    double origin;
    smp_jet distance;     /* in the logarithmic form */
    smp_interval range;   /* holds the origin and every value of the variable */
    bool allows_rounding; /* a zero anywhere in the range is taken to be at the origin */
    bool was_rounded;     /* set if that was done */
    bool tests_a_zero;    /* set if a zero is in doubt away from the origin; kept for later runs */
} smp_approach;

/* The same, with derivatives by the logarithm of the distance. The slope is then the power with
 * which the law goes near a pole. */
smp_jet smp_formula_enclose_approach(const smp_formula *formula, smp_approach *approach);

/* Whether the logarithm of the law is, for all positive x, a sum of terms that are each concave.
 * This proves what bounds cannot where lgamma(x) cancels against x log(x). */
bool smp_formula_is_concave_by_terms(const smp_formula *formula);

/* For all x from `start` away from zero, the logarithm of the law lies within
 * value + slope * log(x / start). A value of -INFINITY means that the law is zero throughout. */
smp_jet smp_formula_enclose_tail(const smp_formula *formula, double start, bool integers);

/* How far the evaluated law can be from the true one: by the share `relative` of it, plus
 * exp(absolute). */
typedef struct smp_noise {
    double relative, absolute;
} smp_noise;

/* Holds for smp_formula_evaluate() at every double, or every integer, of the range. */
smp_noise smp_formula_noise(const smp_formula *formula, smp_interval range, bool integers);

/* Stores up to `capacity` points of the range where there may be a pole, a jump or a kink, and
 * returns how many: the roots of the formula's linear parts, as in (x - 1e6) / 3, and its constants
 * with either sign. */
size_t smp_formula_landmarks(const smp_formula *formula, smp_interval range, double *out,
                             size_t capacity);

#endif
