/* The counts of independent draws, without making the draws. */
#ifndef LIB_DRAW_MULTINOMIAL_H
#define LIB_DRAW_MULTINOMIAL_H

#include "sampler.h"

/* Shares up to SMP_MAX_COUNT trials among the table's items, in time that follows their number. */
SMP_MUST_USE smp_status smp_multinomial(const smp_table *table, uint64_t seed, uint64_t trials,
                                        uint64_t *counts, smp_error *error);

#endif
