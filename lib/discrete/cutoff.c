/* Where the knots end on an open side, and what lies beyond. */
#include "lib/base/error.h"
#include "lib/discrete/search.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    NO_MASS_DEPTH = 80, /* as a logarithm: even 2^53 terms so far below the highest are nothing */
    CUTOFF_BISECTIONS = 8, /* bisections between the last knot that can be read and the next */
};

#define WELL_KNOWN 0x1p-20      /* the error of a term that is still precise */
#define CLEAR_FALL 1000         /* times the errors: a fall that gives the tail's power well */
#define MIN_POWER (1 + 0x1p-20) /* 1/k diverges, and rounding may steepen it a little */

/* The knot that lies `inward` knots from the end in the given direction. */
static smp_knot *from_end(const smp_search *search, int direction, size_t inward)
{
    return &search->knots[direction < 0 ? inward : search->count - 1 - inward];
}

static bool is_precise(const smp_knot *knot)
{
    return knot->error <= SMP_MAX_KNOT_ERROR;
}

static bool may_matter(const smp_search *search, double height)
{
    return height > search->highest.height - NO_MASS_DEPTH;
}

static void bisect_cutoff(smp_search *search, int64_t precise, int64_t imprecise)
{
    for (int i = 0; i < CUTOFF_BISECTIONS && llabs(imprecise - precise) > 1; i++) {
        smp_knot middle = smp_search_read(search, precise + (imprecise - precise) / 2);
        *(is_precise(&middle) ? &precise : &imprecise) = middle.k;
        if (is_precise(&middle)) smp_search_keep(search, middle);
    }
}

/* Differences such as lgamma(k) - lgamma(k + 3) are lost in rounding long before 2^53. The highest
 * can be read, so some knot remains. Returns whether the terms end at a cliff instead: from one
 * that is known well straight to zeros, as those of abs(u) + u do. */
static bool drop_imprecise_knots(smp_search *search, int direction)
{
    smp_terms *terms = search->terms;
    size_t imprecise = 0;
    while (!is_precise(from_end(search, direction, imprecise))) imprecise++;
    if (imprecise == 0) return false;

    smp_knot last = *from_end(search, direction, imprecise);
    int64_t first_imprecise = from_end(search, direction, imprecise - 1)->k;
    bool zeros = true;
    for (size_t i = 0; i < imprecise; i++) {
        const smp_knot *knot = from_end(search, direction, i);
        double least = knot->height - knot->error;
        zeros &= knot->height == -INFINITY;
        if (least > last.height && may_matter(search, least))
            SMP_FAIL_ONCE(terms,
                          smp_curve_refuse_noise(terms->curve, (double)knot->k, terms->error));
    }
    search->count -= imprecise;
    if (direction < 0)
        memmove(search->knots, search->knots + imprecise, search->count * sizeof *search->knots);
    if (may_matter(search, last.height)) bisect_cutoff(search, last.k, first_imprecise);
    return zeros && from_end(search, direction, 0)->error <= WELL_KNOWN;
}

static double distance(const smp_search *search, const smp_knot *knot)
{
    return fmax(1, (double)llabs(knot->k - search->highest.k));
}

/* The power of the distance from the highest by which the last terms fall. */
static double tail_power(const smp_search *search, int direction)
{
    const smp_knot *end = from_end(search, direction, 0), *inner = end;
    while (inner->k != search->highest.k && distance(search, inner) > distance(search, end) / 4) {
        inner -= direction;
        if (fabs(inner->height - end->height) > CLEAR_FALL * (inner->error + end->error)) break;
    }
    return (inner->height - end->height) / smp_log(distance(search, end) / distance(search, inner));
}

static void refuse_divergence(smp_terms *terms, int direction, int64_t k)
{
    SMP_FAIL_ONCE(terms,
                  SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(terms->curve),
                           "at k = %" PRId64 " the terms still fall no faster than 1/k, so the "
                           "sum seems to diverge; give the support %s bound within +-2^53",
                           k, direction < 0 ? "a lower" : "an upper"));
}

/* The logarithm of the mass past the last knot, if the terms go on falling by the same power. */
static double extrapolate(smp_search *search, int direction)
{
    const smp_knot *end = from_end(search, direction, 0);
    if (end->height == -INFINITY) return -INFINITY;

    double power = tail_power(search, direction);
    if (power > MIN_POWER) return end->height + smp_log(distance(search, end) / (power - 1));
    refuse_divergence(search->terms, direction, end->k);
    return -INFINITY;
}

void smp_search_close(smp_search *search)
{
    smp_terms *terms = search->terms;
    int64_t highest = search->highest.k;

    if (!is_precise(&search->highest)) {
        /* Terms that grow without end are lost in rounding too, but that is the lesser fault. */
        if (llabs(highest) > SMP_MAX_DRAW / 2 && (highest < 0 ? terms->open_low : terms->open_high))
            refuse_divergence(terms, highest < 0 ? -1 : 1, highest);
        SMP_FAIL_ONCE(terms, smp_curve_refuse_noise(terms->curve, (double)highest, terms->error));
    }
    for (int side = 0; side < 2; side++) {
        search->beyond[side] = -INFINITY;
        if (terms->status != SMP_OK || !(side ? terms->open_high : terms->open_low)) continue;
        int direction = 2 * side - 1;
        if (!drop_imprecise_knots(search, direction))
            search->beyond[side] = extrapolate(search, direction);
    }
}
