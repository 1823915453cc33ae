/* Checking a hull against the formula that it was built from.
 *
 * Draws from a hull follow the density where that lies between the chords and the tangents. So the
 * mass above the tangents, missing under the chords or beyond the cutoffs bounds their error. If
 * the logarithm is concave, only rounding puts any there. */
#include "lib/density/concavity.h"
#include "lib/density/hull.h"

/* Shares of the mass. The first is part of stream 1: a hull that misses more is not used. */
#define MAX_MISSED 0x1p-30
#define TARGET 0x1p-28
#define LEAST_ERROR 0x1p-44 /* from laying and drawing the strips */

#define BEYOND_CUTOFF SMP_NOWHERE /* a box's tag; any other is an interval of the hull */

/* How far the hull's points are from the true heights and slopes, as a share of the mass. That the
 * density is read at doubles only adds the square of its rise from one to the next. */
static double rounding_error(const smp_hull *hull, const smp_curve *curve)
{
    double error = 0, weights = 0, span = smp_hull_span(hull);
    for (const smp_point *point = hull->point; point < hull->point + hull->count; point++) {
        double x = hull->centre + point->x, unit = smp_max(span, DBL_MIN);
        smp_jet is =
            smp_formula_enclose(curve->formula, smp_jet_variable(smp_interval_of(x), unit, 0));
        smp_interval height =
            smp_interval_plus(smp_interval_plus(is.value, -hull->top), -point->height);
        smp_interval slope = smp_interval_plus(is.slope, -point->slope * unit);
        double step = point->slope * x * DBL_EPSILON, weight = smp_exp(point->height);
        bool is_kink = !smp_interval_is_finite(is.curvature) && smp_interval_has(slope, 0);
        error += weight * (smp_interval_abs(height).high + step * step +
                           (is_kink ? 0 : smp_interval_abs(slope).high));
        weights += weight;
    }
    return 2 * error / weights;
}

static smp_line line_through(const smp_hull *hull, const smp_box *box, const smp_point *point,
                             double slope)
{
    double rise = slope * (box->middle - hull->centre - point->x);
    return (smp_line){hull->top + (point->height + rise), slope * box->unit};
}

/* The share of a mass that lies beyond a line, if its height is `beyond` that, as a logarithm. */
static double log_share(double beyond)
{
    return beyond > 0 ? smp_log(smp_min(beyond, 1)) : -INFINITY;
}

/* Adds what a mass within `mass` contributes, if it is `beyond` a line. */
static void add_excess(smp_box *box, smp_interval mass, smp_interval beyond, double noise)
{
    if (!(beyond.high > 0) || mass.high == -INFINITY) return;
    box->excess.high = smp_log_add(box->excess.high, mass.high + log_share(beyond.high));
    if (beyond.high > noise)
        box->gap = smp_log_add(box->gap, mass.high + log_share(beyond.high - noise));
    if (beyond.low > noise)
        box->excess.low = smp_max(box->excess.low, mass.low + log_share(beyond.low - noise) - 1);
}

static void compare_with_hull(const smp_hull *hull, smp_box *box)
{
    size_t i = box->tag;
    const smp_point *left = &hull->point[i - (i > 0)],
                    *right = &hull->point[i - (i == hull->count)];
    double own_noise = smp_box_noise(box);
    double noise = 4 * (left->error + right->error + fabs(hull->top) * SMP_ROUNDING) +
                   (own_noise < SMP_MAX_NOISE ? 4 * own_noise : 0);

    for (const smp_point *point = left; point <= right; point++) {
        smp_line tangent = line_through(hull, box, point, point->slope);
        add_excess(box, box->mass, smp_box_deviation(box, tangent), noise);
    }
    if (left == right) return;

    smp_line chord =
        line_through(hull, box, left, (right->height - left->height) / (right->x - left->x));
    smp_interval under = smp_interval_negate(smp_box_deviation(box, chord));
    if (box->undefined) under.high = INFINITY;
    smp_interval heights = smp_box_line_range(box, chord);
    add_excess(box, smp_interval_plus(heights, smp_log(box->high - box->low)), under, noise);
}

/* Concavity from one point of the hull to the next needs no comparison. */
static bool is_concave_interval(const smp_hull *hull, const smp_box *box)
{
    size_t i = box->tag;
    return !box->undefined && box->curvature.high <= 0 && i > 0 && i < hull->count &&
           box->low == hull->centre + hull->point[i - 1].x &&
           box->high == hull->centre + hull->point[i].x;
}

static void assess(smp_partition *partition, smp_box *box)
{
    const smp_hull *hull = partition->context;
    box->excess = smp_interval_of(-INFINITY);
    box->gap = -INFINITY;
    if (box->tag == BEYOND_CUTOFF || box->is_power) {
        box->gap = box->excess.high = box->mass.high;
        if (box->tag == BEYOND_CUTOFF) box->excess.low = box->mass.low;
    } else if (!is_concave_interval(hull, box)) {
        compare_with_hull(hull, box);
    }
    if (smp_box_is_all_noise(box)) box->gap = -INFINITY;
    partition->is_settled |= box->excess.low > smp_hull_log_area(hull) + smp_log(MAX_MISSED);
}

static double place_of(const smp_hull *hull, const smp_search_range *range, double offset)
{
    return smp_max(range->low, smp_min(hull->centre + offset, range->high));
}

static void add_boxes(smp_partition *partition, const smp_hull *hull, const smp_search_range *range)
{
    double start = place_of(hull, range, hull->low);
    smp_partition_add(partition, range->low, start, BEYOND_CUTOFF);
    for (size_t i = 0; i <= hull->count; i++) {
        double end = place_of(hull, range, i < hull->count ? hull->point[i].x : hull->high);
        smp_partition_add(partition, start, end, i);
        start = end;
    }
    smp_partition_add(partition, start, range->high, BEYOND_CUTOFF);
}

smp_status smp_hull_verify(const smp_hull *hull, const smp_curve *curve, const smp_law *law,
                           smp_verdict *verdict, double *error_bound)
{
    *error_bound = LEAST_ERROR + rounding_error(hull, curve);
    *verdict = *error_bound <= 16 * SMP_MAX_NOISE ? SMP_PROVED : SMP_UNDECIDED;
    if (smp_concavity_is_evident(curve, law->low, law->high)) return SMP_OK;

    smp_partition partition = {curve, law->allocator, assess, .context = hull};
    add_boxes(&partition, hull, &(smp_search_range){.low = law->low, .high = law->high});
    smp_partition_check(&partition, TARGET, smp_hull_log_area(hull));
    smp_interval excess = smp_interval_exp(
        smp_interval_plus(smp_partition_excess(&partition), -smp_hull_log_area(hull)));
    smp_partition_release(&partition);

    if (partition.status == SMP_ERR_FORMULA || excess.low > MAX_MISSED)
        *verdict = SMP_REFUTED;
    else if (partition.status != SMP_OK || !(excess.high <= SMP_MAX_UNREACHED + 16 * *error_bound))
        *verdict = SMP_UNDECIDED;
    *error_bound += excess.high / (1 - SMP_MAX_HULL_GAP);
    return partition.status == SMP_ERR_NOMEM ? SMP_ERR_NOMEM : SMP_OK;
}
