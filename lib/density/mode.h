/* Finding a density's place and scale from no knowledge of either. */
#ifndef LIB_DENSITY_MODE_H
#define LIB_DENSITY_MODE_H

#include "lib/density/point.h"

/* A density counts as zero once its logarithm has fallen so far from the mode. If it is
 * log-concave, less than e^-64 of its mass lies beyond. */
#define SMP_ZERO_DEPTH 64.0

/* Where to look. The bounds themselves are never read. */
typedef struct smp_search_range {
    double low, high;
    const double *hints;
    size_t hint_count;
} smp_search_range;

/* A point whose height is within 0.1 of the greatest, as far as doubles allow. */
smp_point smp_mode_find(smp_reader *reader, const smp_search_range *range);

/* A point from the mode towards *cutoff where the density has begun to fall or is about to end; the
 * mode itself if there is no room. Moves *cutoff in when it meets a place that counts as zero. */
smp_point smp_mode_flank(smp_reader *reader, const smp_point *mode, double *cutoff);

#endif
