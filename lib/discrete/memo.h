/* A mass function laid out for drawing: a cell for each integer where the mass is, and spans over
 * the rest. All amounts count in units of 2^unit. */
#ifndef LIB_DISCRETE_MEMO_H
#define LIB_DISCRETE_MEMO_H

#include "lib/discrete/search.h"
#include "lib/discrete/span.h"

typedef struct smp_cell {
    int64_t k;
    double term;          /* positive */
    double before, after; /* all the mass on either side, each summed from its own end */
} smp_cell;

/* Set the allocator and zero the rest. */
typedef struct smp_memo {
    const smp_allocator *allocator;
    smp_cell *cells; /* in order */
    size_t cell_count, cell_capacity;
    smp_span *spans;
    size_t span_count, span_capacity;
    smp_span *omitted; /* the ranges within +-2^53 that are never drawn */
    size_t omitted_count, omitted_capacity;

    double unit;
    double total;       /* of all terms, those left out too */
    double left_out;    /* beyond the cutoffs, or too light for any draw to meet */
    double noise;       /* the terms' rounding errors, summed */
    double uncertainty; /* in the total, from spans that are not smooth */
} smp_memo;

/* Covers a closed search's knots. Failures go to the terms' status. */
void smp_memo_build(smp_memo *memo, const smp_search *search);
void smp_memo_release(smp_memo *memo);

#endif
