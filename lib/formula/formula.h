/* Formulas in one variable. A compiled one never changes, has no loops and can be shared. */
#ifndef LIB_FORMULA_FORMULA_H
#define LIB_FORMULA_FORMULA_H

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

/* Give `x` slope 1 for the derivative, or slope 0 to save that work. */
smp_wide smp_formula_evaluate(const smp_formula *formula, smp_wide x);

/* The evaluations that smp_formula_envelope() takes: 0 if no part of the formula oscillates. */
unsigned smp_formula_phases(const smp_formula *formula);

/* The largest value near `x` as the sines, cosines and alternating signs go through -1, 0 and 1.
 * It is smooth where the formula itself has, say, a zero at every other integer. */
smp_wide smp_formula_envelope(const smp_formula *formula, smp_wide x);

/* Where a variable ranges. */
typedef struct smp_domain {
    double low, high;
    bool integers;
} smp_domain;

/* The share of a bracket's longer side at which a search for a peak reads next. */
#define SMP_GOLDEN_SECTION 0.381966

/* Stores up to `capacity` points of the domain where a narrow hump could hide, and returns how
 * many: the roots of the formula's linear parts, as in (x - 1e6) / 3; the peaks of its summands,
 * each taken alone; and its constants with either sign. */
size_t smp_formula_landmarks(const smp_formula *formula, const smp_domain *domain, double *out,
                             size_t capacity);

#endif
