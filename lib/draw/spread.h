/* What the ways to draw that take an smp_spread share. */
#ifndef LIB_DRAW_SPREAD_H
#define LIB_DRAW_SPREAD_H

#include "sampler.h"

/* Refuses a spread that does not exist, and a count above SMP_MAX_COUNT. */
SMP_MUST_USE smp_status smp_spread_check(smp_spread spread, uint64_t count, smp_error *error);

#endif
