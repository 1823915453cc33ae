/* A mass function laid out for drawing: a cell for each integer where the mass is, and spans over
 * the rest. All amounts count in units of 2^unit. */
#ifndef LIB_LAW_DISCRETE_H
#define LIB_LAW_DISCRETE_H

#include "lib/law/proof.h"

typedef struct smp_cell {
    int64_t k;
    union {
        struct {
            double term;          /* positive */
            double before, after; /* all the mass on either side, each summed from its own end */
        };
        smp_wide reading; /* until the unit is known */
    };
} smp_cell;

/* Drawn by rejection: a uniform integer, kept if its term reaches a uniform level under the
 * ceiling. Only a level between the two bounds needs the term. A span with no ceiling is never
 * drawn. */
typedef struct smp_span {
    int64_t first;
    uint64_t length;
    double floor, ceiling;
    smp_line lower,
        upper;  /* the logarithms of the bounds, from the first integer and per integer */
    double sum; /* of its terms, or of all those in a run of spans that it begins */
} smp_span;

typedef struct smp_memo {
    smp_cell *cells; /* in order */
    size_t cell_count, cell_capacity;
    smp_span *spans; /* in order */
    size_t span_count, span_capacity;

    double unit;
    double total;       /* of all terms, those that are never drawn too */
    double uncertainty; /* in that total, from spans that are not smooth */
    double least_total; /* a proved bound on it */
    double least;       /* the first integer with any mass, or NaN if that is not known */
    double error_bound;
} smp_memo;

/* Starts from zeros. The memo can be released even if this fails. */
SMP_MUST_USE smp_status smp_memo_build(smp_memo *memo, const smp_curve *curve, const smp_law *law,
                                       smp_error *error);
void smp_memo_release(smp_memo *memo, const smp_allocator *allocator);

/* Kahan's compensated sum. */
static inline void smp_add_mass(double *total, double *carry, double mass)
{
    double addend = mass + *carry, sum = *total + addend;
    *carry = addend - (sum - *total);
    *total = sum;
}

static inline double smp_memo_term(const smp_memo *memo, const smp_curve *curve, int64_t k)
{
    return smp_wide_in_units(smp_curve_closely_at(curve, (double)k), memo->unit).value;
}

/* The slots are the memo's cells, then its spans, then one that starts the draw again. Each owns a
 * share of the 64-bit numbers in proportion to its term, or to the area under its ceiling. */
struct smp_discrete {
    smp_curve curve;
    smp_memo memo;

    uint64_t *ends; /* slot i owns the numbers below ends[i] that no earlier slot does */
    size_t slot_count;

    /* Chen and Asau's (1974) guide table: for each value of a number's leading bits, the first slot
     * that it can be in. A last entry closes the last range. */
    uint32_t *guide;
    unsigned guide_bits;
};

#endif
