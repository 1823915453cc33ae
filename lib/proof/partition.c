#include "lib/proof/partition.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"

/* All of these are part of stream 1: other values change seeded draws. */
enum {
    FIRST_BOXES = 128,
    MAX_SPLITS = 1 << 14,
    MAX_CHECKING_SPLITS = 1 << 12,
    JET_COST = 8,         /* of an evaluation on jets, over one on wide numbers */
    ROUND_COST = 4,       /* of summing and moving a box, in additions */
    RELAXING_BOXES = 512, /* so many more boxes allow the gaps one more `target` */
    POWER_STEP = 16,      /* splitting a pole or a tail changes its reach by this factor */
    SMOOTH_RISE = 8,      /* a box whose heights differ by less is split at its middle */
    ROUND_DEPTH = 2,      /* a round splits the boxes with a gap this near the largest */
    NARROW_ORDINALS = 64, /* in so narrow a box, rounding may have made the law undefined */
};

#define MAX_HEIGHT 0x1p50 /* a height above this has no correct digit after the point */
#define FAR 0x1p900       /* trouble from here on is blamed on the tail */

static bool reserve(smp_partition *self, size_t count)
{
    if (self->status != SMP_OK || count <= self->capacity) return self->status == SMP_OK;
    size_t capacity = count + count / 2 + FIRST_BOXES;
    smp_box *boxes =
        smp_reallocate(self->allocator, self->boxes, self->capacity, capacity, sizeof *boxes);
    if (!boxes) {
        self->status = SMP_FAIL_NOMEM(self->error);
        return false;
    }
    self->boxes = boxes;
    self->capacity = capacity;
    return true;
}

static bool is_on_integers(const smp_partition *self)
{
    return self->curve->variable == 'k';
}

static void check_defined_at(smp_partition *self, double x)
{
    bool integers = is_on_integers(self);
    if (integers && !(fabs(x) < 0x1p53)) return;
    if (integers) x = round(x);
    self->work += JET_COST * self->curve->cost;
    if (smp_formula_enclose(self->curve->formula, smp_jet_of(x)).undefined == SMP_UNDEFINED)
        SMP_FAIL_ONCE(self, smp_curve_refuse_value(self->curve, x, self->error));
}

/* A box that may hold NaN or negative values is read at a few points, since it is split only if it
 * may hold mass too. */
static void check_defined(smp_partition *self, const smp_box *box)
{
    if (!box->undefined) return;
    if (!is_on_integers(self) && smp_ordinal_distance(box->low, box->high) <= NARROW_ORDINALS)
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
    if (smp_box_is_tail(box)) return box->low < SMP_LAST_TAIL && box->high > -SMP_LAST_TAIL;
    if (is_on_integers(self) && fabs(box->low) < 0x1p53) return box->low < box->high;
    return smp_ordinal_distance(box->low, box->high) > 1;
}

static void make_box(smp_partition *self, smp_box *box, double low, double high, size_t tag)
{
    uint64_t evaluations = 0;
    *box = smp_box_bound(self->curve, low, high, &evaluations);
    box->tag = tag;
    self->work += evaluations * JET_COST * self->curve->cost;
    check_defined(self, box);
    self->assess(self, box);
    self->is_settled |=
        !box->is_power && box->middle_height.low > MAX_HEIGHT && box->middle_height.low < INFINITY;
    if (can_split(self, box) && box->mass.low < INFINITY) return;
    /* A tail that only lacks a bound may be due to cancellation, which the other boxes will show.
     */
    bool is_doubtful_tail = smp_box_is_tail(box) && box->mass.low < INFINITY;
    self->is_settled |= box->gap == INFINITY && box->mass.high == INFINITY && !is_doubtful_tail;
    box->gap = -INFINITY;
}

static void append(smp_partition *self, double low, double high, size_t tag)
{
    if (self->work > SMP_BUILD_WORK)
        SMP_FAIL_ONCE(self, smp_curve_refuse_work(self->curve, self->error));
    if (reserve(self, self->count + 1)) make_box(self, &self->boxes[self->count++], low, high, tag);
}

/* No box has zero within it, so no width overflows. */
void smp_partition_add(smp_partition *self, double low, double high, size_t tag)
{
    bool integers = is_on_integers(self);
    if (low > high || (low == high && (!integers || isinf(low)))) return;
    if (low < 0 && high > 0) {
        append(self, low, -(double)integers, tag);
        low = 0;
    }
    append(self, low, high, tag);
}

/* `box` may be one of the two places that the halves go to. */
static void split(smp_partition *self, const smp_box *box, smp_box halves[2])
{
    double low = box->low, high = box->high, end = split_point(self, box), start = end;
    size_t tag = box->tag;
    if (is_on_integers(self) && fabs(end) < 0x1p53) {
        end = smp_min(floor(end), high - 1);
        start = end + 1;
    }
    make_box(self, &halves[1], start, high, tag);
    make_box(self, &halves[0], low, end, tag);
}

static inline double largest_of(const smp_partition *self, smp_box_measure *measure)
{
    double largest = -INFINITY;
    for (size_t i = 0; i < self->count; i++) largest = smp_max(measure(&self->boxes[i]), largest);
    return largest;
}

/* The logarithm of the sum of a measure's exponentials. */
static inline double log_sum(const smp_partition *self, smp_box_measure *measure)
{
    double largest = largest_of(self, measure), sum = 0;
    for (size_t i = 0; i < self->count; i++) {
        double ratio = measure(&self->boxes[i]) - largest;
        if (ratio > -40) sum += smp_exp(ratio);
    }
    return isinf(largest) ? largest : largest + smp_log(sum);
}

smp_interval smp_partition_mass(const smp_partition *self)
{
    return (smp_interval){log_sum(self, smp_box_least_mass), log_sum(self, smp_box_most_mass)};
}

smp_interval smp_partition_excess(const smp_partition *self)
{
    return (smp_interval){log_sum(self, smp_box_least_excess), log_sum(self, smp_box_most_excess)};
}

const smp_box *smp_partition_worst(const smp_partition *self, smp_box_measure *measure)
{
    const smp_box *worst = self->boxes;
    for (const smp_box *box = worst; box < self->boxes + self->count; box++)
        if (measure(box) > measure(worst) ||
            (measure(box) == measure(worst) && box->gap < worst->gap))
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

/* If `total` is NaN, it goes by the boxes' own lower bounds. */
static void refine(smp_partition *self, double target, double total, size_t max_splits)
{
    size_t first_count = self->count;
    while (self->status == SMP_OK && !self->is_settled && self->work < SMP_BUILD_WORK / 2 &&
           self->count - first_count < max_splits) {
        double largest = largest_of(self, smp_box_gap);
        if (largest == INFINITY && self->count - first_count >= MAX_CHECKING_SPLITS) return;
        double mass = isnan(total) ? log_sum(self, smp_box_least_mass) : total;
        double relaxed = target * (1 + (double)(self->count - first_count) / RELAXING_BOXES);
        double allowed = mass + smp_log(relaxed);
        if (largest <= allowed && log_sum(self, smp_box_gap) <= allowed) return;

        double fair_share = allowed - smp_log((double)self->count);
        split_from(self, smp_min(smp_max(largest - ROUND_DEPTH, fair_share), largest));
        self->work += ROUND_COST * self->count;
    }
}

void smp_partition_refine(smp_partition *self, double target)
{
    refine(self, target, NAN, MAX_SPLITS);
}

void smp_partition_check(smp_partition *self, double target, double total)
{
    refine(self, target, total, MAX_CHECKING_SPLITS);
}

static void refuse_unbounded(smp_partition *self, double x)
{
    self->status = SMP_FAIL(self->error, SMP_ERR_FORMULA, "formula",
                            "the formula cannot be bounded near %c = %.17g; narrow the support, or "
                            "avoid terms that cancel: write erfc(u) for 1-erf(u), expm1(u) for "
                            "exp(u)-1, log1p(u) for log(1+u), asinh(u) for log(u+sqrt(u^2+1))",
                            self->curve->variable, x);
}

bool smp_partition_refuse_cancellation(smp_partition *self)
{
    double nearest = INFINITY, least = smp_partition_mass(self).low + smp_log(SMP_MAX_UNREACHED);
    for (const smp_box *box = self->boxes; box < self->boxes + self->count; box++) {
        if (!(smp_box_noise(box) > 1 && box->mass.high > least && can_split(self, box))) continue;
        double top = box->middle_height.high + smp_log(box->high - box->low);
        if (top > least && box->mass.low < least && fabs(box->middle) < fabs(nearest))
            nearest = box->middle;
    }
    if (isfinite(nearest)) refuse_unbounded(self, nearest);
    return isfinite(nearest);
}

void smp_partition_refuse(smp_partition *self, const smp_box *box)
{
    if (self->status != SMP_OK) return;
    if (box->mass.low < INFINITY && smp_partition_refuse_cancellation(self)) return;
    char variable = self->curve->variable;
    bool is_tail = smp_box_is_tail(box);
    double x = is_tail         ? (isinf(box->low) ? box->high : box->low)
               : box->is_power ? box->origin + 0
                               : box->middle;
    bool is_far = fabs(x) >= FAR && (box->is_power || smp_interval_is_finite(box->middle_height));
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
    else if (!is_tail && (box->is_power || is_pole))
        self->status = SMP_FAIL(self->error, SMP_ERR_NOT_SUMMABLE, "formula",
                                "the mass at the pole at x = %.17g is infinite or cannot be "
                                "bounded; keep the support away from it",
                                x);
    else if (self->work >= SMP_BUILD_WORK / 2)
        self->status = smp_curve_refuse_work(self->curve, self->error);
    else
        refuse_unbounded(self, x);
}

void smp_partition_release(smp_partition *self)
{
    smp_release(self->allocator, self->boxes, self->capacity, sizeof *self->boxes);
}
