/* Gilks and Wild's (1992) bounds on a concave log-density: above it the tangents at some points,
 * below it the chords between them.
 *
 * Interval i lies between points i - 1 and i. The first and the last reach out to the cutoffs, and
 * have no chord. */
#ifndef LIB_DENSITY_HULL_H
#define LIB_DENSITY_HULL_H

#include "lib/density/mode.h"
#include "lib/proof/partition.h"

enum { SMP_HULL_POINTS = 64 }; /* part of stream 1 */

/* The most area between the bounds, over that under the chords. More means that there are too few
 * doubles to follow the shape. */
#define SMP_MAX_HULL_GAP (1.0 / 8)

/* Places count from `centre`, where the hull is highest, and heights from `top`. That keeps their
 * digits when the density is narrow and far from the origin. */
typedef struct smp_hull {
    double centre, top;
    double low, high; /* the cutoffs: the support, or where the density counts as zero */
    double area;      /* under the exponential of the tangents */
    size_t count;
    smp_point point[SMP_HULL_POINTS];
} smp_hull;

/* Adds points where the bounds are farthest apart until they leave under 1% of the mass in
 * uncertainty. The rule uses no randomness, so the hull depends on the density alone. */
void smp_hull_build(smp_hull *hull, smp_reader *reader, const smp_search_range *range);

static inline double smp_hull_log_area(const smp_hull *hull)
{
    return hull->top + smp_log(hull->area);
}

static inline double smp_hull_span(const smp_hull *hull)
{
    return hull->point[hull->count - 1].x - hull->point[0].x;
}

/* The interval that holds `at`, found by walking from interval `guess`. */
static inline size_t smp_hull_locate(const smp_hull *hull, double at, size_t guess)
{
    while (guess < hull->count && at > hull->point[guess].x) guess++;
    while (guess > 0 && at < hull->point[guess - 1].x) guess--;
    return guess;
}

/* The point whose tangent is the upper bound at `at`. */
static inline const smp_point *smp_hull_tangent(const smp_hull *hull, size_t interval, double at)
{
    const smp_point *left = &hull->point[interval - (interval > 0)];
    const smp_point *right = &hull->point[interval - (interval == hull->count)];
    return smp_point_tangent(left, at) < smp_point_tangent(right, at) ? left : right;
}

static inline double smp_hull_lower(const smp_hull *hull, size_t interval, double at)
{
    if (interval == 0 || interval == hull->count) return -INFINITY;
    return smp_point_chord(&hull->point[interval - 1], &hull->point[interval], at);
}

/* Fails unless a point, as the reader gave it, lies between the bounds. */
void smp_hull_check(const smp_hull *hull, smp_reader *reader, const smp_point *point, size_t guess);

/* Reads the density between the hull's points, at the hints and far into both tails, and fails
 * where it is not log-concave. */
void smp_hull_probe(const smp_hull *hull, smp_reader *reader, const smp_search_range *range);

/* Checks a formula's hull by interval bounds. If it is proved, *error_bound holds for its draws.
 * Fails only for lack of memory. */
SMP_MUST_USE smp_status smp_hull_verify(const smp_hull *hull, const smp_curve *curve,
                                        const smp_law *law, smp_verdict *verdict,
                                        double *error_bound);

#endif
