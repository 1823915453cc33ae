/* A hull frozen into strips of equal area, as in Marsaglia and Tsang's ziggurat but upright.
 *
 * Together the strips cover the density, so a uniform point in a uniform strip, kept if it lies
 * under the density, has the right law. Most of each strip lies under the chords, and a point there
 * is kept unseen: no search, no exp() and no log(). */
#ifndef LIB_DENSITY_STRIPS_H
#define LIB_DENSITY_STRIPS_H

#include "lib/density/hull.h"

enum {
    /* The hull's area over a strip's. About 12 strips' worth lies outside the sure parts, whatever
     * their number, so this weighs the speed of draws against that of set-up. */
    SMP_STRIPS = 384,
    /* The corners that stand out of the hull add about log(SMP_STRIPS) strips. */
    SMP_MAX_STRIPS = SMP_STRIPS + 32,
};

/* A rectangle from `start` to start + width. A tail is instead an exponential that sets out from
 * `start` and falls by 1/e in each `width`. Widths are negative left of the centre. */
typedef struct smp_strip {
    double start;
    double sure;    /* the share of its height that lies under the chords */
    double stretch; /* width / sure */
    double width;
    double height;     /* as a logarithm */
    uint32_t interval; /* of the hull, at the start */
    bool tail;
} smp_strip;

/* Returns the number of strips, or 0 if SMP_MAX_STRIPS do not cover the hull. */
size_t smp_strips_lay(smp_strip strips[SMP_MAX_STRIPS], const smp_hull *hull);

typedef struct smp_strips {
    double low, high; /* the support */
    smp_hull hull;
    size_t count;
    smp_strip strip[SMP_MAX_STRIPS];
} smp_strips;

/* Fails only for a function, at a point that contradicts the hull. */
SMP_MUST_USE smp_status smp_strips_draw(const smp_strips *self, const smp_curve *curve, smp_rng rng,
                                        size_t count, double *out, smp_error *error);

#endif
