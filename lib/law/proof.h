/* The proof: branch and bound over a formula's support (Moore 1966; for sampling, Sainudiin and
 * York 2013). A box is a range of the variable, with proved bounds on the law over all of it.
 *
 * Bounds from interval arithmetic alone shrink only as fast as the box does. So a box also has the
 * law's value and slope at its middle, and Taylor's theorem then gives two lines whose distance
 * shrinks with the square of the width.
 *
 * Next to a pole, and out to infinity, no line bounds anything. There the box has bounds on the
 * power of the distance with which the law goes, and these give its mass.
 *
 * Heights and masses are logarithms throughout. */
#ifndef LIB_LAW_PROOF_H
#define LIB_LAW_PROOF_H

#include "lib/law/law.h"

/* The most mass that may lie where nothing can be drawn or evaluated, as a share of all. */
#define SMP_MAX_UNREACHED 1e-6

/* The most that rounding errors may change, likewise. */
#define SMP_MAX_NOISE 0x1p-9

/* What an evaluation on jets costs, over one on wide numbers. Part of stream 2. */
enum { SMP_JET_COST = 8 };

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

    smp_noise noise; /* of the evaluator; none until smp_partition_count_noise() */

    /* For the partition's user. */
    double gap;      /* what splitting the box could gain, as a mass */
    double guess;    /* at the mass; its lower bound, unless the user knows better */
    double error;    /* the mass that may be drawn wrongly */
    double lost;     /* the part of that which is out of reach, or lost in rounding */
    bool is_read;    /* its terms are read one by one, so its noise does not count */
    bool oscillates; /* and its bounds follow its envelope */
} smp_box;

/* Bounds the curve's formula from `low` to `high`, and adds the number of evaluations to *count.
 * On the integers, the mass is a sum. */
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

/* The area between the highest and the lowest point of the upper bound. One column wastes about
 * that much, and n columns 1 / n of it. */
double smp_box_steps(const smp_box *box);

/* The lowest and the highest that the law can be. */
smp_interval smp_box_heights(const smp_box *box);

/* How far the rounding of the bounds leaves the height at the middle in doubt. */
static inline double smp_box_blur(const smp_box *box)
{
    smp_interval height = box->middle_height;
    return box->is_power || height.low == height.high ? 0 : height.high - height.low;
}

/* Whether the bounds are about as close as rounding lets them be, so that splitting gains nothing.
 */
bool smp_box_is_blurred(const smp_box *box);

/* Adds the evaluator's noise to the box's error, and to its gap if splitting may lessen it. */
void smp_box_count_noise(smp_box *box, bool integers);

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

/* Logarithms of factors on a gap. A gap only slows draws down, so a fault must weigh more. */
#define SMP_ERROR_WEIGHT 22.0

/* ---- The partition ----
 *
 * The user adds boxes that cover the support, and gives a function that says of each box what
 * splitting it could gain. Refining splits the boxes with the largest gaps until all gaps together
 * are small. Unlike reading the formula at chosen points, this cannot miss a hump. It uses no
 * randomness and counts its work, so every machine gets the same boxes. */

typedef struct smp_partition smp_partition;

/* Sets the user's fields of a box. The masses among them start as -INFINITY, but for the guess. */
typedef void smp_assess(smp_partition *partition, smp_box *box);

/* Set the fields down to `error`, and zero the rest. After a failure, the functions do nothing. */
struct smp_partition {
    const smp_curve *curve;
    smp_assess *assess;
    const double *cuts; /* likely places of poles, jumps and kinks */
    size_t cut_count;
    smp_error *error;

    smp_status status;
    bool is_hopeless; /* a box that cannot be split has no bound */
    bool counts_noise;
    smp_box *boxes; /* in the order in which they were added, and each one's parts in order */
    size_t count, capacity;
    uint64_t work;
};

/* Adds nothing if the range is empty. Fails where the law is certainly negative or NaN. */
void smp_partition_add(smp_partition *self, double low, double high);

/* Splits boxes until their gaps add up to about the share `target` of their mass, or the work runs
 * out. With a target of 0, it splits all that have a gap, and gives up sooner. */
void smp_partition_refine(smp_partition *self, double target);

/* Bounds the noise of every box, assesses it again, and refines again. */
void smp_partition_count_noise(smp_partition *self, double target);

/* The logarithm of the sum of a field's exponentials, and the box in which it is largest. */
#define SMP_PARTITION_SUM(self, field) smp_partition_sum(self, offsetof(smp_box, field))
#define SMP_PARTITION_WORST(self, field) smp_partition_worst(self, offsetof(smp_box, field))
double smp_partition_sum(const smp_partition *self, size_t field);
const smp_box *smp_partition_worst(const smp_partition *self, size_t field);

/* Returns the boxes' errors as a share of exp(total), which is at most the law's mass. Fails,
 * naming the place and a way out, if they are too large. */
double smp_partition_judge(smp_partition *self, double total);

/* Fails for the reason why `box` has no useful upper bound. */
void smp_partition_refuse(smp_partition *self, const smp_box *box);

void smp_partition_release(smp_partition *self);

#endif
