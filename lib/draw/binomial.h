/* Binomial variates with no approximation but rounding. */
#ifndef LIB_DRAW_BINOMIAL_H
#define LIB_DRAW_BINOMIAL_H

#include "lib/base/source.h"

/* The successes in up to 2^53 trials, in constant expected time. `chance` is at most 1/2: count the
 * rarer side, whose probability a double holds better. */
uint64_t smp_binomial(smp_source *source, uint64_t trials, double chance);

#endif
