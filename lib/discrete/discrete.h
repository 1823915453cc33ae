/* A mass function, built. Its slots are the memo's cells, then its spans, then one that starts the
 * draw again. Each owns a share of the 64-bit numbers in proportion to its term, or to the area
 * under its ceiling. */
#ifndef LIB_DISCRETE_DISCRETE_H
#define LIB_DISCRETE_DISCRETE_H

#include "lib/discrete/memo.h"

struct smp_discrete {
    smp_curve curve;
    smp_memo memo;
    double low, high; /* the support, as it was given */
    double least;     /* the first integer with any mass, or NaN if the search did not tell */
    double error_bound;
    bool is_classic;

    uint64_t *ends; /* slot i owns the numbers below ends[i] that no earlier slot does */
    size_t slot_count;

    /* Chen and Asau's (1974) guide table: for each value of a number's leading bits, the first slot
     * that it can be in. A last entry closes the last range. */
    uint32_t *guide;
    unsigned guide_bits;
};

#endif
