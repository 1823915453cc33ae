/* Reading the terms of a mass function. */
#ifndef LIB_DISCRETE_TERMS_H
#define LIB_DISCRETE_TERMS_H

#include "lib/formula/curve.h"

/* Every integer up to here is a double. */
#define SMP_MAX_DRAW (INT64_C(1) << 53)

/* How the terms go from one integer to the next. */
typedef enum smp_pattern {
    SMP_PATTERN_SMOOTH,
    SMP_PATTERN_PERIODIC,  /* the formula has oscillating parts, and knows its own envelope */
    SMP_PATTERN_IRREGULAR, /* seen to jump about; the envelope is the largest of a run of terms */
} smp_pattern;

/* The first failure sticks: from then on every term reads as zero, so the searches need to look at
 * `status` only in their loops' conditions. */
typedef struct smp_terms {
    const smp_curve *curve;
    int64_t low, high;        /* the support, as far as draws can go */
    bool open_low, open_high; /* it goes on beyond that */
    smp_pattern pattern;
    uint64_t work;
    smp_status status;
    smp_error *error;
} smp_terms;

/* Fails if no integer of the law's support can be drawn. */
smp_terms smp_terms_open(const smp_curve *curve, const smp_law *law, smp_error *error);

/* Fails on a negative, NaN or infinite term. */
smp_wide smp_terms_at(smp_terms *terms, double k);

/* A smooth bound on the terms near `k`: the term itself if the pattern is smooth. */
smp_wide smp_terms_envelope(smp_terms *terms, int64_t k);

/* Whether a run of terms near `k` keeps turning up and down. */
bool smp_terms_are_irregular(smp_terms *terms, int64_t k);

/* Fails because the terms near `k` follow no shape that could be bounded. */
void smp_terms_refuse_shape(smp_terms *terms, int64_t k);

/* Describes mass at `k`, which lies beyond SMP_MAX_DRAW. */
SMP_MUST_USE smp_status smp_terms_refuse_unreached(const smp_terms *terms, double k);

#endif
