/* A box is a range of the variable, with proved bounds on the law over all of it.
 *
 * Bounds from interval arithmetic alone shrink only as fast as the box does. So a box also has the
 * law's value and slope at its middle, and Taylor's theorem then gives two lines whose distance
 * shrinks with the square of the width.
 *
 * Next to a pole, and out to infinity, no line bounds anything. There the box has bounds on the
 * power of the distance with which the law goes, and these give its mass.
 *
 * Heights and masses are logarithms throughout. */
#ifndef LIB_PROOF_BOX_H
#define LIB_PROOF_BOX_H

#include "lib/formula/curve.h"

/* A tail is not split farther out than this. */
#define SMP_LAST_TAIL 0x1p990

typedef struct smp_line {
    double height; /* at the box's middle */
    double slope;  /* per the box's unit */
} smp_line;

typedef struct smp_box {
    double low, high; /* inclusive */
    smp_interval mass;
    uint8_t undefined; /* where the law is NaN or negative, as in a jet */
    bool is_power;     /* a pole or a tail */
    bool is_rounded;   /* a pole that is within the box, but was taken to be at its end */
    union {
        struct {
            double middle, unit;
            smp_interval range, slope, curvature; /* over the box */
            smp_interval middle_height, middle_slope;
            smp_line upper, lower;
        };
        /* x = origin + reach * s. A pole has s from 0 to 1, and a tail from 1 to infinity. The mass
         * between s and the singular end goes as s^exponent, or as s^-exponent in a tail. */
        struct {
            double origin, reach;
            smp_interval exponent;
        };
    };

    /* For the partition's user. */
    size_t tag;
    smp_interval excess; /* the mass that contradicts the user's claim */
    double gap;          /* what splitting the box could gain, as a mass */
} smp_box;

/* Bounds the curve's formula from `low` to `high`, and adds the number of evaluations to *count.
 * If the variable is k, the ends are integers and the mass is a sum. */
smp_box smp_box_bound(const smp_curve *curve, double low, double high, uint64_t *count);

/* These three are for a box that is no power. */

static inline double smp_box_line_at(const smp_box *box, smp_line line, double x)
{
    return line.slope == 0 ? line.height
                           : line.height + line.slope * ((x - box->middle) / box->unit);
}

static inline smp_interval smp_box_line_range(const smp_box *box, smp_line line)
{
    double first = smp_box_line_at(box, line, box->low),
           last = smp_box_line_at(box, line, box->high);
    return (smp_interval){smp_min(first, last), smp_max(first, last)};
}

/* The lowest and the highest that the law can be. */
smp_interval smp_box_heights(const smp_box *box);

/* Bounds on the law's height less the line's. */
smp_interval smp_box_deviation(const smp_box *box, smp_line line);

/* How far rounding alone leaves the height at the middle in doubt. */
static inline double smp_box_noise(const smp_box *box)
{
    smp_interval height = box->middle_height;
    return box->is_power || height.low == height.high ? 0 : height.high - height.low;
}

/* Whether the bounds are about as close as rounding lets them be, so that splitting gains nothing.
 */
static inline bool smp_box_is_all_noise(const smp_box *box)
{
    double noise = smp_box_noise(box);
    if (noise == 0 || box->mass.high == INFINITY) return false;
    if (noise > 1) return smp_box_heights(box).high <= box->middle_height.high + 1;
    return smp_interval_is_finite(box->middle_slope) && box->mass.high - box->mass.low <= 4 * noise;
}

static inline bool smp_box_is_tail(const smp_box *box)
{
    return isinf(box->low) || isinf(box->high);
}

/* A double with as many doubles between it and `low` as between it and `high`; or zero, if that
 * lies between. Bisecting there finds any scale, and any place within 64 steps. */
double smp_ordinal_middle(double low, double high);

/* The same, but a range that reaches zero or infinity is split at the usual scales first, since it
 * would take ten splits to come back from 1e-154 or 1e154. */
double smp_middle_of_scales(double low, double high);

/* How many steps from one double to the next lead from `low` to `high`. */
uint64_t smp_ordinal_distance(double low, double high);

/* log(exp(a) + exp(b)) */
double smp_log_add(double a, double b);

/* log(exp(a) - exp(b)), or -INFINITY if that is not positive. */
double smp_log_subtract(double a, double b);

#endif
