/* Where the knots end on an open side, and what lies beyond. */
#include "lib/base/error.h"
#include "lib/discrete/survey.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    NO_MASS_DEPTH = 80, /* as a logarithm: even 2^53 terms so far below the summit are nothing */
    SHARPENINGS = 8,    /* bisections between the last knot that can be read and the next */
};

#define WELL_KNOWN 0x1p-20        /* the error of a term that is far from drowning */
#define CLEAR_FALL 1000           /* times the errors: a fall that gives the tail's power well */
#define LEAST_POWER (1 + 0x1p-20) /* 1/k diverges, and rounding may steepen it a little */

/* The knot that lies `inward` knots from the end in the given direction. */
static smp_knot *from_end(const smp_survey *survey, int direction, size_t inward)
{
    return &survey->knots[direction < 0 ? inward : survey->count - 1 - inward];
}

static bool is_readable(const smp_knot *knot)
{
    return knot->error <= SMP_READABLE;
}

static bool may_matter(const smp_survey *survey, double height)
{
    return height > survey->summit.height - NO_MASS_DEPTH;
}

static void sharpen(smp_survey *survey, int64_t readable, int64_t drowned)
{
    for (int i = 0; i < SHARPENINGS && llabs(drowned - readable) > 1; i++) {
        smp_knot middle = smp_survey_read(survey, readable + (drowned - readable) / 2);
        *(is_readable(&middle) ? &readable : &drowned) = middle.k;
        if (is_readable(&middle)) smp_survey_keep(survey, middle);
    }
}

/* Differences such as lgamma(k) - lgamma(k + 3) drown in rounding long before 2^53. The summit can
 * be read, so some knot remains. Returns whether the terms end at a cliff instead: from one that is
 * known well straight to zeros, as those of abs(u) + u do. */
static bool drop_drowned_knots(smp_survey *survey, int direction)
{
    smp_terms *terms = survey->terms;
    size_t drowned = 0;
    while (!is_readable(from_end(survey, direction, drowned))) drowned++;
    if (drowned == 0) return false;

    smp_knot last = *from_end(survey, direction, drowned);
    int64_t first_drowned = from_end(survey, direction, drowned - 1)->k;
    bool zeros = true;
    for (size_t i = 0; i < drowned; i++) {
        const smp_knot *knot = from_end(survey, direction, i);
        double least = knot->height - knot->error;
        zeros &= knot->height == -INFINITY;
        if (least > last.height && may_matter(survey, least))
            SMP_STICK(terms, smp_curve_refuse_noise(terms->curve, (double)knot->k, terms->error));
    }
    survey->count -= drowned;
    if (direction < 0)
        memmove(survey->knots, survey->knots + drowned, survey->count * sizeof *survey->knots);
    if (may_matter(survey, last.height)) sharpen(survey, last.k, first_drowned);
    return zeros && from_end(survey, direction, 0)->error <= WELL_KNOWN;
}

static double distance(const smp_survey *survey, const smp_knot *knot)
{
    return fmax(1, (double)llabs(knot->k - survey->summit.k));
}

/* The power of the distance from the summit by which the last terms fall. */
static double tail_power(const smp_survey *survey, int direction)
{
    const smp_knot *end = from_end(survey, direction, 0), *inner = end;
    while (inner->k != survey->summit.k && distance(survey, inner) > distance(survey, end) / 4) {
        inner -= direction;
        if (fabs(inner->height - end->height) > CLEAR_FALL * (inner->error + end->error)) break;
    }
    return (inner->height - end->height) / smp_log(distance(survey, end) / distance(survey, inner));
}

static void refuse_divergence(smp_terms *terms, int direction, int64_t k)
{
    SMP_STICK(terms, SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(terms->curve),
                              "at k = %" PRId64 " the terms still fall no faster than 1/k, so the "
                              "sum seems to diverge; give the support %s bound within +-2^53",
                              k, direction < 0 ? "a lower" : "an upper"));
}

/* The logarithm of the mass past the last knot, if the terms go on falling by the same power. */
static double extrapolate(smp_survey *survey, int direction)
{
    const smp_knot *end = from_end(survey, direction, 0);
    if (end->height == -INFINITY) return -INFINITY;

    double power = tail_power(survey, direction);
    if (power > LEAST_POWER) return end->height + smp_log(distance(survey, end) / (power - 1));
    refuse_divergence(survey->terms, direction, end->k);
    return -INFINITY;
}

void smp_survey_close(smp_survey *survey)
{
    smp_terms *terms = survey->terms;
    int64_t summit = survey->summit.k;

    if (!is_readable(&survey->summit)) {
        /* Terms that grow without end drown in rounding too, but that is the lesser fault. */
        if (llabs(summit) > SMP_LARGEST_DRAW / 2 &&
            (summit < 0 ? terms->open_low : terms->open_high))
            refuse_divergence(terms, summit < 0 ? -1 : 1, summit);
        SMP_STICK(terms, smp_curve_refuse_noise(terms->curve, (double)summit, terms->error));
    }
    for (int side = 0; side < 2; side++) {
        survey->beyond[side] = -INFINITY;
        if (terms->status != SMP_OK || !(side ? terms->open_high : terms->open_low)) continue;
        int direction = 2 * side - 1;
        if (!drop_drowned_knots(survey, direction))
            survey->beyond[side] = extrapolate(survey, direction);
    }
}
