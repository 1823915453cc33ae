/* Whether a formula's logarithm is concave, from bounds on its curvature. */
#ifndef LIB_DENSITY_CONCAVITY_H
#define LIB_DENSITY_CONCAVITY_H

#include "lib/formula/curve.h"

/* True only if a few evaluations prove it from `low` to `high`. Most need just one. */
bool smp_concavity_is_evident(const smp_curve *curve, double low, double high);

/* Searches harder, and fails if it finds a point where the logarithm certainly bends upwards. */
SMP_MUST_USE smp_status smp_concavity_require(const smp_curve *curve, const smp_law *law,
                                              smp_error *error);

#endif
