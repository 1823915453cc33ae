/* Laws from formulas, for the tests of both kinds. */
#ifndef TESTS_UNIT_SUPPORT_LAWS_H
#define TESTS_UNIT_SUPPORT_LAWS_H

#include "sampler.h"

#include <math.h>

#define LAW(text, from, to) ((smp_law){.formula = (text), .low = (from), .high = (to)})
#define LOG_LAW(text, from, to)                                                                    \
    ((smp_law){.formula = (text), .logarithmic = true, .low = (from), .high = (to)})

/* A law that must not be built, and why. */
typedef struct refusal {
    const char *formula;
    double low, high;
    smp_status status;
    const char *mention; /* in the message */
} refusal;

void assert_refused_as(const refusal *expected, smp_status status, const smp_error *error);

/* `unit` as often as fits into the longest formula, joined by +. The caller frees it. */
char *longest_sum_of(const char *unit);

#endif
