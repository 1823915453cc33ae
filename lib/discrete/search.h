/* Finding where a mass function's mass is. The search reads the terms at knots: at distances that
 * grow geometrically from the origin, the bounds and every peak, and at the hints. What follows
 * assumes that between two knots no term rises far above both. For a formula, verify.h checks that.
 */
#ifndef LIB_DISCRETE_SEARCH_H
#define LIB_DISCRETE_SEARCH_H

#include "lib/discrete/terms.h"

/* A support of up to so many integers is read in full, and nothing is assumed of it. */
enum { SMP_SMALL_SUPPORT = 4096 };

static inline bool smp_terms_are_few(const smp_terms *terms)
{
    return terms->high - terms->low < SMP_SMALL_SUPPORT;
}

/* The most error in a height that still says something. */
#define SMP_MAX_KNOT_ERROR (1.0 / 64)

typedef struct smp_knot {
    int64_t k;
    double height; /* the logarithm of the envelope */
    double error;  /* of the height, from rounding */
    bool climbed;  /* its peak, if it is one, has been explored */
} smp_knot;

/* Set the first two fields and zero the rest. */
typedef struct smp_search {
    smp_terms *terms;
    const smp_allocator *allocator;
    smp_knot *knots; /* in order */
    size_t count, capacity;
    smp_knot highest; /* the highest, less its error */
    double beyond[2]; /* the logarithms of the mass below the first knot and above the last */
    bool is_bounded;  /* the knots come from smp_search_by_bounds() */
} smp_search;

/* Settles the terms' pattern too. Failures go to the terms' status. */
void smp_search_run(smp_search *search, const smp_law *law);
void smp_search_release(smp_search *search);

smp_knot smp_search_read(smp_search *search, int64_t k);

/* Keeps a knot, unless there is one at that place already. */
void smp_search_keep(smp_search *search, smp_knot knot);

/* Ends the knots, on each side where the support is open, at the cutoff: at 2^53, or sooner where
 * the terms are lost in rounding. Estimates the mass beyond from how the terms fall there, and
 * fails if they do not fall fast enough to have a sum. */
void smp_search_close(smp_search *search);

#endif
