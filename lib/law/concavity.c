/* Whether a formula's logarithm is concave, from bounds on its curvature. */
#include "lib/law/density.h"

enum { QUICK_RANGES = 15 };

/* Derivatives count per `unit`. */
static smp_jet height_over(const smp_curve *curve, smp_interval range, double unit)
{
    return smp_formula_enclose(curve->formula, smp_jet_variable(range, unit, false));
}

static bool is_concave_on(const smp_curve *curve, smp_interval range)
{
    smp_jet height = height_over(curve, range, 1);
    return !height.undefined && height.curvature.high <= 0;
}

/* Where the terms do not show it, a breadth-first bisection may. */
bool smp_concavity_is_evident(const smp_curve *curve)
{
    if (curve->low >= 0 && smp_formula_is_concave_by_terms(curve->formula)) return true;
    smp_interval ranges[QUICK_RANGES] = {{curve->low, curve->high}};
    for (size_t i = 0, count = 1; i < count; i++) {
        if (is_concave_on(curve, ranges[i])) continue;
        if (count + 2 > QUICK_RANGES) return false;

        /* Two concave halves make no concave whole if the density is zero where they meet. */
        double middle = smp_middle_of_scales(ranges[i].low, ranges[i].high);
        smp_jet there = height_over(curve, smp_interval_of(middle), 1);
        if (!smp_interval_is_finite(there.value) || there.curvature.low > 0) return false;
        ranges[count++] = (smp_interval){ranges[i].low, middle};
        ranges[count++] = (smp_interval){middle, ranges[i].high};
    }
    return true;
}

/* ---- The search for a bend ---- */

static smp_status refuse(const smp_curve *curve, double x, const char *fault, smp_error *error)
{
    return SMP_FAIL(error, SMP_ERR_NOT_LOG_CONCAVE, smp_curve_argument(curve),
                    "the density is not log-concave: %s at x = %.17g; %s to draw it anyway", fault,
                    x, curve->formula ? "leave out log_concave" : "give it as a formula");
}

smp_status smp_density_refuse_bend(const smp_curve *curve, double x, smp_error *error)
{
    return refuse(curve, x, "its logarithm bends upwards", error);
}

/* A box is split until it is proved concave. */
static void assess_by_mass(smp_partition *partition, smp_box *box)
{
    const smp_curve *curve = partition->curve;
    if (box->mass.high == -INFINITY || is_concave_on(curve, (smp_interval){box->low, box->high}))
        return;
    box->gap = box->mass.high;
    if (box->is_power) return;

    smp_jet height = height_over(curve, smp_interval_of(box->middle), box->unit);
    if (!height.undefined && smp_interval_is_finite(height.value) && height.curvature.low > 0)
        SMP_FAIL_ONCE(partition, smp_density_refuse_bend(curve, box->middle, partition->error));
}

static void assess_alike(smp_partition *partition, smp_box *box)
{
    assess_by_mass(partition, box);
    if (box->gap > -INFINITY) box->gap = 0;
}

/* Whether either point is certainly above the other's tangent. */
static bool bends_between(const smp_curve *curve, double low, double high)
{
    smp_jet left = height_over(curve, smp_interval_of(low), high - low);
    smp_jet right = height_over(curve, smp_interval_of(high), high - low);
    if (!smp_interval_is_finite(left.value) || !smp_interval_is_finite(right.value)) return false;
    smp_interval rise = smp_interval_subtract(right.value, left.value);
    return right.slope.low > left.slope.high || rise.low > left.slope.high ||
           rise.high < right.slope.low;
}

static double locate_bend(const smp_curve *curve, double low, double high)
{
    while (true) {
        double middle = smp_ordinal_middle(low, high);
        if (middle == low) return high;
        if (bends_between(curve, low, middle))
            high = middle;
        else if (bends_between(curve, middle, high))
            low = middle;
        else
            return middle;
    }
}

/* Kinks, jumps and gaps have no curvature, but show from one box's middle to the next. */
static void compare_neighbours(smp_partition *partition)
{
    const smp_curve *curve = partition->curve;
    double last_positive = NAN, zero = NAN;
    for (size_t i = 0; i < partition->count && partition->status == SMP_OK; i++) {
        const smp_box *box = &partition->boxes[i];
        if (box->is_power || box->undefined) continue;
        if (box->middle_height.high == -INFINITY && !isnan(last_positive)) zero = box->middle;
        if (!smp_interval_is_finite(box->middle_height)) continue;

        if (!isnan(zero))
            partition->status =
                refuse(curve, zero, "between places with mass it is zero", partition->error);
        else if (box->middle > last_positive && bends_between(curve, last_positive, box->middle))
            partition->status = smp_density_refuse_bend(
                curve, locate_bend(curve, last_positive, box->middle), partition->error);
        last_positive = box->middle;
    }
}

static smp_status search(const smp_curve *curve, smp_assess *assess, smp_error *error)
{
    smp_partition partition = {curve, assess, .error = error};
    smp_partition_add(&partition, curve->low, curve->high);
    smp_partition_refine(&partition, 0);
    compare_neighbours(&partition);
    smp_partition_release(&partition);
    return partition.status;
}

/* Heavy boxes first finds narrow humps, and all boxes alike finds bends far out in a tail. */
smp_status smp_concavity_require(const smp_curve *curve, smp_error *error)
{
    smp_status status = search(curve, assess_by_mass, error);
    return status == SMP_OK ? search(curve, assess_alike, error) : status;
}
