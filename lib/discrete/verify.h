/* Proofs about a mass function that a formula gives. */
#ifndef LIB_DISCRETE_VERIFY_H
#define LIB_DISCRETE_VERIFY_H

#include "lib/discrete/memo.h"
#include "lib/proof/partition.h"

/* Sets *missed to a bound on the share of the mass that the memo draws wrongly or not at all.
 * Fails only for lack of memory. */
SMP_MUST_USE smp_status smp_memo_verify(const smp_memo *memo, const smp_curve *curve,
                                        const smp_law *law, smp_verdict *verdict, double *missed);

/* In place of smp_search_run() and smp_search_close(). Each knot's height is a proved bound on the
 * terms up to the next knot, and its error is how far they may be below that. */
void smp_search_by_bounds(smp_search *search, const smp_law *law);

#endif
