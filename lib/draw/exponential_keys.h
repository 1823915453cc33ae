/* Ordering all remaining items at once, which is the fastest way to draw many of them. */
#ifndef LIB_DRAW_EXPONENTIAL_KEYS_H
#define LIB_DRAW_EXPONENTIAL_KEYS_H

#include "lib/draw/residual.h"

/* Extends a sample without replacement from `kept` items to `count`, in O(size). Returns
 * SMP_ERR_NOMEM, or SMP_ERR_UNSUPPORTED if the remaining weights are too far apart for doubles. */
SMP_MUST_USE smp_status smp_extend_by_keys(const smp_residual *residual, smp_source *source,
                                           uint32_t *sample, size_t kept, size_t count);

#endif
