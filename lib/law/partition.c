#include "lib/law/proof.h"

/* All of these are part of stream 2: other values change seeded draws. */
enum {
    FIRST_BOXES = 128,
    FIRST_TERMS = 64,
    MAX_SPLITS = 1 << 14,
    MAX_BLIND_SPLITS = 1 << 12, /* without a bound, or without a target */
    ROUND_COST = 4,             /* of summing and moving a box, in additions */
    RELAXING_BOXES = 512,       /* so many more boxes allow the gaps one more `target` */
    POWER_STEP = 16,            /* splitting a pole or a tail changes its reach by this factor */
    SMOOTH_RISE = 8,            /* a box whose heights differ by less is split at its middle */
    ROUND_DEPTH = 2,            /* a round splits the boxes with a gap this near the largest */
    NARROW_ORDINALS = 64,       /* in so narrow a box, rounding may have made the law undefined */
    FEW_DOUBLES = 4096,         /* the error of so narrow a box is blamed on their spacing */
};

#define MAX_HEIGHT 0x1p50 /* a height above this has no correct digit after the point */
#define FAR 0x1p900       /* trouble from here on is blamed on the tail */
#define QUIET (-26.0) /* the logarithm of a share of the mass: noise that needs no closer look */

static bool reserve(smp_partition *self, size_t count)
{
    if (self->status != SMP_OK || count <= self->capacity) return self->status == SMP_OK;
    size_t capacity = count + count / 2 + FIRST_BOXES;
    smp_box *boxes = smp_reallocate(self->curve->allocator, self->boxes, self->capacity, capacity,
                                    sizeof *boxes);
    if (!boxes) {
        self->status = SMP_FAIL_NOMEM(self->error);
        return false;
    }
    self->boxes = boxes;
    self->capacity = capacity;
    return true;
}

/* A density may be NaN at a single point, so it is read as far as the next double. */
static bool is_undefined_at(smp_partition *self, double x)
{
    const smp_curve *curve = self->curve;
    smp_jet at = smp_jet_of(x);
    if (!curve->integers) at = smp_jet_variable((smp_interval){x, nextafter(x, DBL_MAX)}, 1, false);
    self->work += SMP_JET_COST * curve->cost;
    return smp_formula_enclose(curve->formula, at).undefined == SMP_UNDEFINED;
}

/* A fault among the first terms is the easier one to understand, so it is named instead. */
static void check_defined_at(smp_partition *self, double x)
{
    const smp_curve *curve = self->curve;
    if (curve->integers) x = round(x);
    if (self->status != SMP_OK || (curve->integers && !(fabs(x) < 0x1p53)) ||
        !is_undefined_at(self, x))
        return;
    for (int i = 0; curve->integers && i < FIRST_TERMS && ceil(curve->low) + i < x; i++)
        if (curve->low > -0x1p53 && is_undefined_at(self, ceil(curve->low) + i))
            x = ceil(curve->low) + i;
    self->status = smp_curve_refuse_value(curve, x, self->error);
}

/* A box that may hold NaN or negative values is read at a few points, since it is split only if it
 * may hold mass too. */
static void check_defined(smp_partition *self, const smp_box *box)
{
    if (!box->undefined) return;
    if (!self->curve->integers && smp_ordinal_distance(box->low, box->high) <= NARROW_ORDINALS)
        return;
    if (smp_box_is_tail(box)) {
        check_defined_at(self, smp_middle_of_scales(box->low, box->high));
    } else if (!box->is_power) {
        double margin = (box->high - box->low) / POWER_STEP;
        check_defined_at(self, box->middle);
        check_defined_at(self, box->low + margin);
        check_defined_at(self, box->high - margin);
    }
}

/* The cut within the box that is nearest to `middle`, or else `middle`. */
static double nearest_cut(smp_partition *self, const smp_box *box, double middle)
{
    double best = NAN;
    self->work += self->cut_count;
    for (const double *cut = self->cuts; cut < self->cuts + self->cut_count; cut++)
        if (*cut > box->low && *cut < box->high && !(fabs(*cut - middle) >= fabs(best - middle)))
            best = *cut;
    return isnan(best) ? middle : best;
}

static double split_point(smp_partition *self, const smp_box *box)
{
    double middle = smp_middle_of_scales(box->low, box->high);
    if (box->is_power && box->mass.high < INFINITY) {
        double step = smp_box_is_tail(box) ? POWER_STEP : 1.0 / POWER_STEP;
        double x = box->origin + box->reach * step;
        return x > box->low && x < box->high ? x : middle;
    }
    if (box->is_power) return middle;
    if (!smp_interval_is_finite(box->curvature) && self->cut_count > 0) {
        double cut = nearest_cut(self, box, NAN);
        if (!isnan(cut)) return nearest_cut(self, box, middle);
    }
    bool is_smooth = box->range.high - box->range.low < SMOOTH_RISE;
    return is_smooth && box->middle > box->low && box->middle < box->high ? box->middle : middle;
}

static bool can_split(const smp_partition *self, const smp_box *box)
{
    if (smp_box_is_tail(box)) return box->low < DBL_MAX && box->high > -DBL_MAX;
    if (self->curve->integers && fabs(box->low) < 0x1p53) return box->low < box->high;
    return smp_ordinal_distance(box->low, box->high) > 1;
}

/* The ends of a density's range are left out if they weigh next to nothing, since that is where its
 * logarithm may be infinite. */
static smp_noise noise_within(smp_partition *self, double low, double high)
{
    const smp_curve *curve = self->curve;
    bool is_open = !curve->integers && high - low > 0x1p-6 * smp_max(-low, high);
    if (is_open) {
        low = nextafter(low, high);
        high = nextafter(high, low);
    }
    self->work += 2 * SMP_JET_COST * curve->cost;
    smp_noise noise = smp_formula_noise(curve->formula, (smp_interval){low, high}, curve->integers);
    if (is_open) noise.relative += 0x1p-44;
    return noise;
}

static void assess(smp_partition *self, smp_box *box)
{
    box->gap = box->error = box->lost = -INFINITY;
    box->guess = box->mass.low;
    self->assess(self, box);
    self->is_hopeless |=
        !box->is_power && box->middle_height.low > MAX_HEIGHT && box->middle_height.low < INFINITY;
    if (can_split(self, box) && box->mass.low < INFINITY) return;
    /* A tail that only lacks a bound may be due to cancellation, which the other boxes will show.
     */
    bool is_doubtful_tail = smp_box_is_tail(box) && box->mass.low < INFINITY;
    self->is_hopeless |= box->gap == INFINITY && box->mass.high == INFINITY && !is_doubtful_tail;
    box->gap = -INFINITY;
}

static void make_box(smp_partition *self, smp_box *box, double low, double high)
{
    uint64_t evaluations = 0;
    *box = smp_box_bound(self->curve, low, high, &evaluations);
    self->work += evaluations * SMP_JET_COST * self->curve->cost;
    check_defined(self, box);
    box->noise = self->counts_noise && !box->is_power ? noise_within(self, low, high)
                                                      : (smp_noise){0, -INFINITY};
    assess(self, box);
}

static void append(smp_partition *self, double low, double high)
{
    if (reserve(self, self->count + 1)) make_box(self, &self->boxes[self->count++], low, high);
}

/* No box has zero within it, so no width overflows. */
void smp_partition_add(smp_partition *self, double low, double high)
{
    bool integers = self->curve->integers;
    if (low > high || (low == high && (!integers || isinf(low)))) return;
    if (low < 0 && high > 0) {
        append(self, low, -(double)integers);
        low = 0;
    }
    append(self, low, high);
}

/* `box` may be one of the two places that the halves go to. */
static void split(smp_partition *self, const smp_box *box, smp_box halves[2])
{
    double low = box->low, high = box->high, end = split_point(self, box), start = end;
    if (self->curve->integers && fabs(end) < 0x1p53) {
        end = smp_min(floor(end), high - 1);
        start = end + 1;
    }
    make_box(self, &halves[1], start, high);
    make_box(self, &halves[0], low, end);
}

static double field_of(const smp_box *box, size_t field)
{
    return *(const double *)((const char *)box + field);
}

static double sum_of(const smp_box *first, const smp_box *end, size_t field)
{
    double largest = -INFINITY, sum = 0;
    for (const smp_box *box = first; box < end; box++)
        largest = smp_max(field_of(box, field), largest);
    for (const smp_box *box = first; box < end; box++) {
        double ratio = field_of(box, field) - largest;
        if (ratio > -40) sum += smp_exp(ratio);
    }
    return isinf(largest) ? largest : largest + smp_log(sum);
}

double smp_partition_sum(const smp_partition *self, size_t field)
{
    return self->count > 0 ? sum_of(self->boxes, self->boxes + self->count, field) : -INFINITY;
}

/* Of equal boxes, one that cannot be split says the most. */
const smp_box *smp_partition_worst(const smp_partition *self, size_t field)
{
    const smp_box *worst = self->boxes;
    for (const smp_box *box = worst; box < self->boxes + self->count; box++)
        if (field_of(box, field) > field_of(worst, field) ||
            (field_of(box, field) == field_of(worst, field) && box->gap < worst->gap))
            worst = box;
    return worst;
}

/* Works from the end, so that the boxes stay in order and each moves once. */
static void split_from(smp_partition *self, double least_gap)
{
    size_t splits = 0;
    for (size_t i = 0; i < self->count; i++) splits += self->boxes[i].gap >= least_gap;
    if (!reserve(self, self->count + splits)) return;

    size_t from = self->count;
    self->count += splits;
    for (size_t to = self->count; to > from;) {
        const smp_box *box = &self->boxes[--from];
        if (box->gap >= least_gap)
            split(self, box, &self->boxes[to -= 2]);
        else
            self->boxes[--to] = *box;
    }
}

void smp_partition_refine(smp_partition *self, double target)
{
    size_t first_count = self->count;
    while (self->status == SMP_OK && !self->is_hopeless && self->work < self->curve->max_work / 2) {
        size_t splits = self->count - first_count;
        double largest = SMP_PARTITION_WORST(self, gap)->gap;
        if (splits >= (largest == INFINITY || target == 0 ? MAX_BLIND_SPLITS : MAX_SPLITS)) return;
        double relaxed = target * (1 + (double)splits / RELAXING_BOXES);
        double allowed = SMP_PARTITION_SUM(self, guess) + smp_log(relaxed);
        if (largest <= allowed && SMP_PARTITION_SUM(self, gap) <= allowed) return;

        double fair_share = allowed - smp_log((double)self->count);
        split_from(self, smp_min(smp_max(largest - ROUND_DEPTH, fair_share), largest));
        self->work += ROUND_COST * self->count;
        if (smp_must_stop(&self->curve->stop))
            SMP_FAIL_ONCE(self, smp_curve_refuse_work(self->curve, self->error));
    }
}

static bool is_evaluated(const smp_box *box)
{
    return !box->is_power && !box->is_read;
}

/* Gives a run of boxes one bound if that moves at most exp(quiet), and otherwise halves the run.
 * Boxes that light need no bound at all. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void bound_noise(smp_partition *self, smp_box *first, smp_box *end, double quiet)
{
    smp_noise noise = {INFINITY, -INFINITY};
    double mass = sum_of(first, end, offsetof(smp_box, mass.high));
    if (mass > quiet) {
        double low = first->low, high = end[-1].high;
        noise = noise_within(self, low, high);
        bool is_quiet = mass + smp_log(noise.relative) <= quiet &&
                        noise.absolute + smp_log(high - low + self->curve->integers) <= quiet;
        if (!is_quiet && end - first > 1) {
            bound_noise(self, first, first + (end - first) / 2, quiet);
            bound_noise(self, first + (end - first) / 2, end, quiet);
            return;
        }
    }
    for (smp_box *box = first; box < end; box++) {
        box->noise = noise;
        assess(self, box);
    }
}

void smp_partition_count_noise(smp_partition *self, double target)
{
    if (self->status != SMP_OK || SMP_PARTITION_WORST(self, mass.high)->mass.high == INFINITY)
        return;
    double quiet = SMP_PARTITION_SUM(self, guess) + QUIET;
    self->counts_noise = true;
    for (smp_box *first = self->boxes, *end = first + self->count; first < end; first++) {
        smp_box *run = first;
        while (first < end && is_evaluated(first)) first++;
        if (first > run) bound_noise(self, run, first, quiet);
    }
    smp_partition_refine(self, 2 * target); /* the other gaps may have used up one */
}

/* ---- The verdict ---- */

static void refuse_unbounded(smp_partition *self, double x)
{
    self->status = smp_curve_refuse_bounds(self->curve, x, self->error);
}

/* Fails and returns true if the bounds are lost in rounding in a box whose mass may matter. */
static bool refuse_cancellation(smp_partition *self)
{
    double nearest = INFINITY,
           least = SMP_PARTITION_SUM(self, mass.low) + smp_log(SMP_MAX_UNREACHED);
    for (const smp_box *box = self->boxes; box < self->boxes + self->count; box++) {
        if (!(smp_box_blur(box) > 1 && box->mass.high > least && can_split(self, box))) continue;
        double top = box->middle_height.high + smp_log(box->high - box->low);
        if (top > least && box->mass.low < least && fabs(box->middle) < fabs(nearest))
            nearest = box->middle;
    }
    if (isfinite(nearest)) refuse_unbounded(self, nearest);
    return isfinite(nearest);
}

/* Whether the law seems to fall little faster than 1/x on the way from x / 2^32. Upper bounds that
 * do not fall at all, with no lower ones, come from cancellation instead. */
static bool falls_slowly(const smp_partition *self, double x)
{
    smp_interval near = smp_formula_enclose(self->curve->formula, smp_jet_of(x * 0x1p-32)).value;
    smp_interval far = smp_formula_enclose(self->curve->formula, smp_jet_of(x)).value;
    double fall = near.high - far.high;
    return isfinite(fall) && fall < 34 * SMP_LN2 && (far.low > -INFINITY || fall > 1);
}

void smp_partition_refuse(smp_partition *self, const smp_box *box)
{
    if (self->status != SMP_OK) return;
    if (box->mass.low < INFINITY && refuse_cancellation(self)) return;
    char variable = smp_curve_variable(self->curve);
    bool is_tail = smp_box_is_tail(box);
    double x = is_tail         ? (isinf(box->low) ? box->high : box->low)
               : box->is_power ? box->origin + 0
                               : box->middle;
    bool is_far = fabs(x) >= FAR && falls_slowly(self, x);
    bool is_pole = !can_split(self, box) && box->mass.high == INFINITY && box->low < box->high;
    const char *bound = x < 0 ? "a lower" : "an upper";

    if (is_tail && box->mass.low == INFINITY)
        self->status = SMP_FAIL(self->error, SMP_ERR_NOT_SUMMABLE, "formula",
                                "beyond %c = %g the law falls no faster than 1/%c, so its mass "
                                "diverges; give the support %s bound",
                                variable, x, variable, bound);
    else if (is_far)
        self->status = SMP_FAIL(self->error, SMP_ERR_NOT_SUMMABLE, "formula",
                                "the law has not fallen off by %c = %g, so its mass is infinite or "
                                "out of reach; give the support %s bound short of that",
                                variable, x, bound);
    else if (fabs(x) < FAR && !self->curve->integers && !is_tail && (box->is_power || is_pole))
        self->status = SMP_FAIL(self->error, SMP_ERR_NOT_SUMMABLE, "formula",
                                "the mass at the pole at x = %.17g is infinite or cannot be "
                                "bounded; keep the support away from it",
                                x);
    else if (self->work >= self->curve->max_work / 2)
        self->status = smp_curve_refuse_work(self->curve, self->error);
    else
        refuse_unbounded(self, x);
}

static void refuse_unreached(smp_partition *self, const smp_box *box, double share)
{
    if (refuse_cancellation(self)) return;
    self->status =
        SMP_FAIL(self->error, SMP_ERR_NOT_SUMMABLE, "formula",
                 "up to %.2g of the mass lies beyond %s, and the limit is %g; give the "
                 "support %s bound",
                 smp_min(share, 1), self->curve->integers ? "+-2^53" : "the largest double",
                 SMP_MAX_UNREACHED, box->low < 0 ? "a lower" : "an upper");
}

static void refuse_error(smp_partition *self, const smp_box *box)
{
    bool has_height = !box->is_power && smp_interval_is_finite(box->middle_height);
    bool is_narrow =
        !self->curve->integers && smp_ordinal_distance(box->low, box->high) < FEW_DOUBLES;
    if (box->gap > -INFINITY && !box->is_power && box->mass.low < box->mass.high - 1)
        refuse_unbounded(self, box->middle); /* the splits ran out */
    else if (has_height && is_narrow &&
             !(box->noise.relative > SMP_MAX_NOISE && box->noise.relative < INFINITY))
        self->status = smp_curve_refuse_width(self->curve, box->middle, self->error);
    else if (box->is_read || (!box->is_power && !is_narrow))
        self->status = smp_curve_refuse_noise(self->curve, box->middle, self->error);
    else
        smp_partition_refuse(self, box);
}

double smp_partition_judge(smp_partition *self, double total)
{
    if (self->status != SMP_OK) return NAN;

    /* A logarithm of this size has no fraction, so it says nothing sure about the mass. */
    if (!(fabs(total) < 0x1p52)) total = -INFINITY;
    const smp_box *heaviest = SMP_PARTITION_WORST(self, mass.high);
    const smp_box *most_lost = SMP_PARTITION_WORST(self, lost);
    double lost = smp_exp(SMP_PARTITION_SUM(self, lost) - total);
    double error = smp_exp(SMP_PARTITION_SUM(self, error) - total);
    double reach = self->curve->integers ? 0x1p53 : DBL_MAX;

    if (heaviest->mass.high == -INFINITY)
        self->status = smp_curve_refuse_zero(self->curve, self->error);
    else if (heaviest->mass.high == INFINITY)
        smp_partition_refuse(self, heaviest);
    else if (lost > SMP_MAX_UNREACHED && (most_lost->low < -reach || most_lost->high > reach))
        refuse_unreached(
            self, most_lost,
            smp_exp(SMP_PARTITION_SUM(self, lost) - SMP_PARTITION_SUM(self, mass.high)));
    else if (!(error <= SMP_MAX_NOISE))
        refuse_error(self, SMP_PARTITION_WORST(self, error));
    else if (lost > SMP_MAX_UNREACHED)
        refuse_error(self, most_lost);
    return error;
}

void smp_partition_release(smp_partition *self)
{
    smp_release(self->curve->allocator, self->boxes, self->capacity, sizeof *self->boxes);
}
