#include "lib/law/proof.h"

/* Covers the rounding of a few operations on doubles, as a share of their terms. */
#define ROUNDING 0x1p-50

#define NOISE_WEIGHT 19.0 /* as SMP_ERROR_WEIGHT; bounds on noise are far from tight */

#define LAST_SCALE 0x1p990 /* a tail that is split beyond this is split at the largest double */

/* Most laws have a scale between 2^-12 and 2^12. Part of stream 2. */
#define USUAL_SCALE 0x1p12
#define SCALE_STEP 16

/* ---- Doubles in order ---- */

uint64_t smp_ordinal_distance(double low, double high)
{
    return (uint64_t)smp_ordinal_of(high) - (uint64_t)smp_ordinal_of(low);
}

double smp_ordinal_middle(double low, double high)
{
    if (low < 0 && high > 0) return 0;
    int64_t middle = smp_ordinal_of(low) + (int64_t)(smp_ordinal_distance(low, high) / 2);
    return middle < 0 ? -smp_double_of((uint64_t)-middle) : smp_double_of((uint64_t)middle);
}

double smp_middle_of_scales(double low, double high)
{
    if (low < 0 && high > 0) return 0;
    smp_interval size = smp_interval_abs((smp_interval){low, high});
    double sign = low < 0 ? -1 : 1;
    if (size.low == 0 && size.high > SCALE_STEP) return sign;
    if (size.low == 0 && size.high > 1 / USUAL_SCALE) return sign * size.high / SCALE_STEP;
    if (isinf(size.high) && size.low < USUAL_SCALE) return sign * smp_max(size.low * SCALE_STEP, 1);
    double middle = smp_ordinal_middle(low, high);
    return isinf(size.high) && fabs(middle) > LAST_SCALE ? sign * DBL_MAX : middle;
}

double smp_log_add(double a, double b)
{
    double larger = smp_max(a, b), ratio = smp_min(a, b) - larger;
    return ratio > -40 ? larger + smp_log1p(smp_exp(ratio)) : larger;
}

double smp_log_subtract(double a, double b)
{
    if (!(a > b)) return -INFINITY;
    return b - a > -40 ? a + smp_log(-smp_expm1(b - a)) : a;
}

/* ---- Lines ---- */

/* The most that slope * t + curvature * t^2 / 2 reaches for t from 0 to `reach`. */
static double parabola_peak(double slope, double curvature, double reach)
{
    if (reach == 0) return 0;
    if (!(slope < INFINITY && curvature < INFINITY)) return INFINITY;
    if (curvature < 0 && slope > 0) reach = smp_min(slope / -curvature, reach);
    double linear = slope * reach, square = curvature * reach * reach / 2;
    double peak = linear + square + ROUNDING * (smp_max(linear, 0) + smp_max(square, 0));
    return isnan(peak) ? INFINITY : smp_max(peak, 0);
}

/* How far the law can rise above a line through its middle, on the side that is `reach` long.
 * The slopes are relative to the line's, and point away from the middle. */
static double side_rise(double middle_slope, double slope, double curvature, double reach)
{
    return smp_min(parabola_peak(middle_slope, curvature, reach), parabola_peak(slope, 0, reach));
}

/* Bounds on the law's height less the line's. */
static smp_interval deviation(const smp_box *box, smp_line line)
{
    double left = (box->middle - box->low) / box->unit;
    double right = (box->high - box->middle) / box->unit;
    smp_interval along = smp_interval_times((smp_interval){-left, right}, line.slope);
    smp_interval direct = smp_interval_subtract(box->range, smp_interval_plus(along, line.height));
    if (box->undefined || !smp_interval_is_finite(box->middle_height)) return direct;

    smp_interval at = smp_interval_plus(box->middle_slope, -line.slope), bend = box->curvature;
    smp_interval over = smp_interval_plus(box->slope, -line.slope);
    smp_interval change = {
        -smp_max(side_rise(-at.low, -over.low, -bend.low, right),
                 side_rise(at.high, over.high, -bend.low, left)),
        smp_max(side_rise(at.high, over.high, bend.high, right),
                side_rise(-at.low, -over.low, bend.high, left)),
    };
    smp_interval start = smp_interval_plus(box->middle_height, -line.height);
    return smp_interval_intersect(direct, smp_interval_add(start, change));
}

smp_interval smp_box_heights(const smp_box *box)
{
    return deviation(box, (smp_line){0});
}

double smp_box_steps(const smp_box *box)
{
    double width = box->high - box->low, rise = fabs(box->upper.slope) * (width / box->unit);
    double peak = smp_box_line_at(box, box->upper, box->upper.slope > 0 ? box->high : box->low);
    return rise > 0 ? peak + smp_log(width * smp_min(rise, 1)) : -INFINITY;
}

/* The integral of the line's exponential. On the integers, that over the box is at most the sum,
 * and adding the highest term makes it at least the sum. */
static double line_mass(const smp_box *box, smp_line line, bool add_term)
{
    double width = box->high - box->low, top = smp_box_line_range(box, line).high;
    if (isinf(top)) return top;
    double rise = fabs(line.slope) * (width / box->unit);
    double share = rise < 0x1p-30 ? 1 : rise > 40 ? 1 / rise : -smp_expm1(-rise) / rise;
    return top + smp_log(width * share + add_term);
}

/* Takes for each bound the better of a level line and one with the slope of the middle. */
static void fit_lines(smp_box *box, bool integers)
{
    smp_interval level = smp_box_heights(box);
    box->upper = (smp_line){level.high, 0};
    box->lower = (smp_line){box->undefined && !integers ? -INFINITY : level.low, 0};
    double log_width = smp_log(box->high - box->low + integers);
    box->mass = (smp_interval){box->lower.height + log_width, level.high + log_width};
    if (box->undefined || !smp_interval_is_finite(box->middle_slope)) return;

    double slope = smp_interval_middle(box->middle_slope);
    if (!(fabs(slope) < 0x1p40)) return;
    smp_interval band = deviation(box, (smp_line){0, slope});
    double upper = line_mass(box, (smp_line){band.high, slope}, integers);
    double lower = line_mass(box, (smp_line){band.low, slope}, false);
    if (upper < box->mass.high) {
        box->upper = (smp_line){band.high, slope};
        box->mass.high = upper;
    }
    if (lower > box->mass.low) {
        box->lower = (smp_line){band.low, slope};
        box->mass.low = lower;
    }
}

static smp_jet enclose(const smp_curve *curve, double low, double high, double unit)
{
    smp_jet x = smp_jet_variable((smp_interval){low, high}, unit, curve->integers);
    return smp_formula_enclose(curve->formula, x);
}

static void bound_by_lines(smp_box *box, const smp_curve *curve)
{
    bool integers = curve->integers;
    double width = box->high - box->low, middle = box->low + width / 2;
    box->middle = integers ? floor(middle) : middle;
    box->unit = smp_max(smp_double_of(smp_bits_of(width) & smp_bits_of(INFINITY)), DBL_MIN);
    if (width == 0) box->unit = 1;

    smp_jet whole = enclose(curve, box->low, box->high, box->unit);
    smp_jet middle_point = smp_jet_variable(smp_interval_of(box->middle), box->unit, integers);
    middle_point.curvature = SMP_ALL_REALS; /* which is not needed there */
    smp_jet centre = width == 0 ? whole : smp_formula_enclose(curve->formula, middle_point);
    box->range = whole.value;
    box->slope = whole.slope;
    box->curvature = whole.curvature;
    box->undefined = whole.undefined;
    box->middle_height = centre.value;
    box->middle_slope = centre.slope;
    fit_lines(box, integers);
}

/* ---- Powers ---- */

/* With t the logarithm of the distance, the mass is the integral of exp(height + t) over t. If the
 * slope of height + t is within `exponent` all the way to the singular end, the mass is the
 * integrand at the other end, divided by some number in that interval. */
static smp_box power_box(smp_box box, smp_interval height, const smp_jet *whole)
{
    smp_interval t = smp_interval_log(smp_interval_of(fabs(box.reach)));
    smp_interval growth = smp_interval_plus(whole->slope, 1);
    box.is_power = true;
    box.undefined = whole->undefined;
    box.exponent = smp_box_is_tail(&box) ? smp_interval_negate(growth) : growth;
    box.mass = smp_interval_subtract(smp_interval_add(height, t), smp_interval_log(box.exponent));
    if (!(box.exponent.low > 0)) box.mass.high = INFINITY;
    if (whole->value.high == -INFINITY) box.mass = smp_interval_of(-INFINITY);
    return box;
}

/* A sum over a tail is at most the integral from one step earlier, where the terms fall. */
static smp_box bound_tail(const smp_curve *curve, double low, double high, uint64_t *count)
{
    double direction = isinf(high) ? 1 : -1, start = direction * (isinf(high) ? low : high);
    smp_box box = {low, high, {-INFINITY, INFINITY}, .is_power = true, .reach = direction};
    if (!(start - curve->integers > 0)) return box;

    box.reach = direction * (start - curve->integers);
    *count += 3;
    smp_jet tail = smp_formula_enclose_tail(curve->formula, box.reach, curve->integers);
    return power_box(box, tail.value, &tail);
}

static smp_box bound_pole(const smp_curve *curve, double low, double high, double origin,
                          double reach)
{
    smp_interval t = smp_interval_log(smp_interval_of(fabs(reach)));
    if (t.low == 0) t.low = -DBL_EPSILON; /* a division by zero there takes the sign from within */
    smp_approach approach = {
        .origin = origin,
        .distance = {t, {1, 1}, .form = reach > 0 ? SMP_FORM_LOG_POSITIVE : SMP_FORM_LOG_NEGATIVE},
        .range = {low, high},
        .allows_rounding = smp_ordinal_distance(low, high) == 1,
    };
    smp_jet start = smp_formula_enclose_approach(curve->formula, &approach);
    approach.distance.value.low = -INFINITY;
    smp_jet whole = smp_formula_enclose_approach(curve->formula, &approach);
    if (whole.undefined) whole.slope = SMP_ALL_REALS;

    smp_box box =
        power_box((smp_box){low, high, .origin = origin, .reach = reach}, start.value, &whole);
    box.is_rounded = approach.was_rounded;
    if (box.is_rounded)
        box.mass = (smp_interval){
            -INFINITY, start.undefined == SMP_UNDEFINED ? -INFINITY : box.mass.high + SMP_LN2};
    return box;
}

static bool is_finite_at(const smp_curve *curve, double x)
{
    return smp_interval_is_finite(enclose(curve, x, x, 0).value);
}

/* A guard, as in if(x > 0, x/expm1(x), 1), hides the point itself but not the least double. */
static bool is_singular_at(const smp_curve *curve, double end, double other)
{
    return !is_finite_at(curve, end) || (end == 0 && !is_finite_at(curve, nextafter(0, other)));
}

/* Returns better bounds than the box has, from a pole at either end, or else the box. A pole that
 * lies between two neighbouring doubles is taken to be at one and then at the other, which shows
 * its two sides. The heavier side counts for both. */
static smp_box try_poles(const smp_curve *curve, smp_box box, uint64_t *count)
{
    smp_box poles[2] = {box, box};
    for (int side = 0; side < 2; side++) {
        double end = side ? box.high : box.low, other = side ? box.low : box.high;
        *count += 1;
        if (smp_ordinal_distance(box.low, box.high) > 1 && !is_singular_at(curve, end, other))
            continue;
        *count += 6;
        smp_box pole = poles[side] = bound_pole(curve, box.low, box.high, end, other - end);
        if (!pole.is_rounded && (pole.mass.high < box.mass.high || pole.mass.low == INFINITY))
            return pole;
    }
    smp_box heavier = poles[poles[1].mass.high > poles[0].mass.high];
    bool is_between = poles[0].is_rounded && poles[1].is_rounded;
    return is_between && heavier.mass.high < box.mass.high ? heavier : box;
}

smp_box smp_box_bound(const smp_curve *curve, double low, double high, uint64_t *count)
{
    *count += 2;
    smp_box box = {.low = low, .high = high};
    if (smp_box_is_tail(&box)) return bound_tail(curve, low, high, count);
    bound_by_lines(&box, curve);
    if (curve->integers || box.undefined == SMP_UNDEFINED) return box;

    /* The first box from zero spans all scales below the least double, so a power may do better. */
    bool is_first = high - low == DBL_TRUE_MIN && (low == 0 || high == 0);
    return box.mass.high == INFINITY || is_first ? try_poles(curve, box, count) : box;
}

/* ---- Rounding ---- */

bool smp_box_is_blurred(const smp_box *box)
{
    double blur = smp_box_blur(box);
    if (blur == 0 || box->mass.high == INFINITY) return false;
    if (blur > 1) return smp_box_heights(box).high <= box->middle_height.high + 1;
    return smp_interval_is_finite(box->middle_slope) &&
           box->mass.high - box->mass.low <= 4 * blur &&
           smp_box_line_range(box, box->upper).high <= box->middle_height.high + 8;
}

/* A sampler asks the evaluator only between the box's bounds, so noise can move no more mass than
 * lies there. Noise that the bounds share is in the formula's nature. Any other comes from a box
 * that is too wide, or from a cancellation that the bounds avoid, and splitting helps with both. */
void smp_box_count_noise(smp_box *box, bool integers)
{
    if (box->noise.relative == 0 && box->noise.absolute == -INFINITY) return;
    double noise = smp_log_add(box->mass.high + smp_log(box->noise.relative),
                               box->noise.absolute + smp_log(box->high - box->low + integers));
    double error = smp_min(noise, smp_log_subtract(box->mass.high, box->mass.low));
    box->error = smp_log_add(box->error, error);

    double blur = smp_box_blur(box) + SMP_ROUNDING * fabs(smp_box_line_range(box, box->upper).high);
    double natural = smp_min(smp_max(0x1p10 * blur, 0x1p-30), SMP_MAX_NOISE);
    if (noise <= box->mass.high + smp_log(natural)) return;
    box->lost = smp_log_add(box->lost, error);
    if (!smp_box_is_blurred(box)) box->gap = smp_log_add(box->gap, error + NOISE_WEIGHT);
}
