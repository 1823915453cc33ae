/* Reading the logarithm of a density, and judging what was read. */
#ifndef LIB_DENSITY_POINT_H
#define LIB_DENSITY_POINT_H

#include "lib/formula/curve.h"

/* Nothing is read farther out, so that distances cannot overflow. */
#define SMP_MAX_X 1e300

typedef struct smp_point {
    double x;
    double height; /* the logarithm of the density; -INFINITY where that is zero */
    double slope;  /* of the height */
    double error;  /* of the height, from rounding; infinite if the point says nothing */
} smp_point;

/* The first failure sticks: from then on every point reads as zero and every check passes, so the
 * searches need to look at `status` only in their loops' conditions. */
typedef struct smp_reader {
    const smp_curve *curve;
    uint64_t work;
    smp_status status;
    smp_error *error;
} smp_reader;

/* The point as it comes, with a height of NaN where the density is negative or NaN. */
smp_point smp_point_peek(smp_reader *reader, double x, bool with_slope);

/* Fails unless the height is a number. If there is no height or slope at `x` itself, as for
 * sin(x) / x at zero, reads a little way towards `neighbour` instead. */
smp_point smp_point_read(smp_reader *reader, double x, double neighbour, bool with_slope);

static inline double smp_point_tangent(const smp_point *point, double x)
{
    return point->height + point->slope * (x - point->x);
}

static inline double smp_point_chord(const smp_point *a, const smp_point *b, double x)
{
    return a->height + (b->height - a->height) * ((x - a->x) / (b->x - a->x));
}

/* Fails, naming `x`, if `lower` exceeds `upper` by more than rounding explains. `error` is that of
 * the points involved, and `rise` how far a line was carried up or down to get either height. */
void smp_point_check(smp_reader *reader, double x, double lower, double upper, double error,
                     double rise);

/* Fails unless each of the two lies under the other's tangent. */
void smp_point_check_pair(smp_reader *reader, const smp_point *a, const smp_point *b);

/* Fails because the density does not fall off in the direction given. */
void smp_point_refuse_tail(smp_reader *reader, double direction);

#endif
