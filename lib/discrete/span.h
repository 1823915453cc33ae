/* A range of integers too long to memoise, bounded and summed from a few of its terms. */
#ifndef LIB_DISCRETE_SPAN_H
#define LIB_DISCRETE_SPAN_H

#include "lib/discrete/terms.h"

/* A range of up to so many integers is memoised, however light it is. */
enum { SMP_SHORT_RANGE = 16 };

/* Drawn by rejection: a uniform integer, kept if its term reaches a uniform level under the
 * ceiling. A level under the floor needs no term. */
typedef struct smp_span {
    int64_t first;
    uint64_t length;
    double floor, ceiling;
} smp_span;

typedef struct smp_span_estimate {
    smp_span span;
    double sum;
    double spread;      /* between the highest and the lowest of the envelopes read */
    double roughness;   /* how far a cruder rule's sum is from `sum` */
    double noise;       /* the terms' rounding errors, summed */
    double uncertainty; /* in the sum, where the pattern is not smooth */
} smp_span_estimate;

/* Reads the envelope at five or six places. Everything counts in units of 2^unit. */
smp_span_estimate smp_span_estimate_of(smp_terms *terms, double unit, int64_t first, int64_t last);

/* Replaces an estimate's floor and ceiling by proved ones. The curve must be a formula. */
void smp_span_bound(smp_terms *terms, double unit, smp_span_estimate *estimate);

/* Corrects an estimate for terms that stay under their envelope, from three runs of them. */
void smp_span_sample(smp_terms *terms, double unit, smp_span_estimate *estimate);

#endif
