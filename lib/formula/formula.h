/* Formulas in one variable. A compiled one never changes, has no loops and can be shared. */
#ifndef LIB_FORMULA_FORMULA_H
#define LIB_FORMULA_FORMULA_H

#include "lib/formula/wide.h"
#include "lib/interval/jet.h"
#include "sampler.h"

typedef struct smp_formula smp_formula;

/* Compiles law->formula in the given variable, with the law's params, limits and allocator. */
SMP_MUST_USE smp_status smp_formula_compile(smp_formula **out, const smp_law *law, char variable,
                                            smp_error *error);
void smp_formula_free(smp_formula *formula);

size_t smp_formula_bytes(const smp_formula *formula);

/* What one evaluation costs at worst, in additions. At least 1. */
uint64_t smp_formula_cost(const smp_formula *formula);

/* Give `x` slope 1 for the derivative, or slope 0 to save that work. */
smp_wide smp_formula_evaluate(const smp_formula *formula, smp_wide x);

/* Whether version 1.0.0 could compile it. */
bool smp_formula_is_classic(const smp_formula *formula);

/* Whether its value may come from the C library, and so differ between CPUs. Its bounds never do.
 */
bool smp_formula_uses_libm(const smp_formula *formula);

/* Plain bounds on the logarithm of the law: of the formula, or on the formula itself if the law is
 * logarithmic. They are undefined where the law is NaN or negative. */
smp_jet smp_formula_enclose(const smp_formula *formula, smp_jet x);

/* The variable as origin + distance, where the distance may be far less than the spacing of doubles
 * or far more than their range. */
typedef struct smp_approach {
    double origin;
    smp_jet distance;     /* in the logarithmic form */
    smp_interval range;   /* holds the origin and every value of the variable */
    bool allows_rounding; /* a zero anywhere in the range is taken to be at the origin */
    bool was_rounded;     /* set if that was done */
} smp_approach;

/* The same, with derivatives by the logarithm of the distance. The slope is then the power with
 * which the law goes near a pole, or in a tail. */
smp_jet smp_formula_enclose_approach(const smp_formula *formula, smp_approach *approach);

/* Whether the logarithm of the law is, for all positive x, a sum of terms that are each concave.
 * This proves what bounds cannot where lgamma(x) cancels against x log(x). */
bool smp_formula_is_concave_by_terms(const smp_formula *formula);

/* The evaluations that smp_formula_envelope() takes: 0 if no part of the formula oscillates. */
unsigned smp_formula_phases(const smp_formula *formula);

/* The largest value near `x` as the sines, cosines and alternating signs go through -1, 0 and 1.
 * It is smooth where the formula itself has, say, a zero at every other integer. */
smp_wide smp_formula_envelope(const smp_formula *formula, smp_wide x);

/* Where a variable ranges. */
typedef struct smp_domain {
    double low, high;
    bool integers;
    bool skips_peaks; /* asks smp_formula_landmarks() only for what needs no search */
} smp_domain;

/* The share of a bracket's longer side at which a search for a peak reads next. */
#define SMP_GOLDEN_SECTION 0.381966

/* Stores up to `capacity` points of the domain where a narrow hump could hide, and returns how
 * many: the roots of the formula's linear parts, as in (x - 1e6) / 3; the peaks of its summands,
 * each taken alone; and its constants with either sign. */
size_t smp_formula_landmarks(const smp_formula *formula, const smp_domain *domain, double *out,
                             size_t capacity);

#endif
