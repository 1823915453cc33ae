/* Inverting the cumulative distribution of a residual tree in floating point. That decides nearly
 * every point in O(log size), and says which points need exact arithmetic instead. */
#ifndef LIB_DRAW_LOCATE_H
#define LIB_DRAW_LOCATE_H

#include "lib/draw/residual.h"

/* Bounds the relative rounding error of a cumulative probability that is summed from the tree. It
 * allows 1,024 roundings. The sums within all tiers take up to 150, the running sum over one node's
 * children up to 256, and exponentials two for each unit of their exponent. */
#define SMP_TREE_TOLERANCE 0x1p-43

#define SMP_UNLOCATED UINT32_MAX

/* For each fraction in [0, 1], finds the first item whose cumulative probability exceeds it. Gives
 * SMP_UNLOCATED for a fraction that is within rounding error of a boundary between items, or below
 * `min_fraction`, which must be less than 2^-32. It is fastest if the fractions are in rising
 * order. */
void smp_locate(const smp_residual *residual, const double *fractions, size_t count,
                double min_fraction, uint32_t *out);

#endif
