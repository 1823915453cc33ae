/* Judging draws. A right sampler fails one such assertion with probability below FALSE_ALARM. */
#ifndef TESTS_UNIT_SUPPORT_STATISTICS_H
#define TESTS_UNIT_SUPPORT_STATISTICS_H

#include <stddef.h>
#include <stdint.h>

#define FALSE_ALARM 1e-9

/* Asserts that the tallies follow the weights, by a Chernoff bound on each outcome. An outcome of
 * weight zero must not have come up. */
void assert_fits(const uint64_t *tallies, const double *weights, size_t outcomes);

/* The same for a list of drawn outcomes. */
void assert_draws_fit(const uint32_t *draws, size_t count, const double *weights, size_t outcomes);

#endif
