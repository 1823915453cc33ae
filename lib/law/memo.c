/* Finding a mass function's mass by the proof, and turning its boxes into cells and spans. */
#include "lib/law/discrete.h"

/* All of these are part of stream 2: other values change seeded draws. */
enum {
    SHORT_RANGE = 32,       /* so few terms are quicker to read than to bound more closely */
    SMALL_SUPPORT = 4096,   /* a formula on so few integers is read in full */
    FULL_SUPPORT = 1 << 24, /* and so is a function, which may have no more */
    MAX_CELLS = 1 << 16,    /* the largest memo, but for short ranges: 2 MB */
    LIGHT_CELLS = 1 << 12,  /* the largest that takes some light terms but not all */
    SCATTERED_TERMS = 12,   /* are read to see whether a box oscillates */
    FIRST_ITEMS = 64,
};

/* Shares of the whole mass. */
#define TARGET 0x1p-8 /* between the boxes' bounds */
#define HEAVY_TERM 0x1p-26
#define LIGHT_TERM 0x1p-62
#define TOO_LIGHT 0x1p-66  /* a range with less could not be drawn with 64 bits */
#define SPAN_SLACK 0x1p-16 /* between a span's floor and ceiling: 1% of draws need a term */

#define MAX_DRAW 0x1p53       /* every integer up to here is a double */
#define UNREACHED_WEIGHT 10.0 /* as SMP_ERROR_WEIGHT, for the mass beyond that */
#define LOOSE 0.3             /* as a logarithm: a bound that is this far off is good enough */

static double length_of(const smp_box *box)
{
    return box->high - box->low + 1;
}

static bool is_unreached(const smp_box *box)
{
    return box->low < -MAX_DRAW || box->high > MAX_DRAW;
}

static double peak_of(const smp_box *box)
{
    return smp_min(smp_box_line_range(box, box->upper).high, box->range.high);
}

/* ---- Assessing boxes ---- */

/* The height of a term that is read only to guide the search. */
static double glance_at(smp_partition *proof, double k)
{
    proof->work += proof->curve->cost;
    smp_wide height = smp_curve_height(proof->curve, k);
    return height.error < 1 ? smp_max(height.value, -INFINITY) : -INFINITY;
}

/* No splitting brings the bounds of oscillating terms together, so it is enough that terms in both
 * halves of the box come near the upper one. Returns the height that they reach. */
static double follow_envelope(smp_partition *proof, smp_box *box)
{
    double highest[2] = {-INFINITY, -INFINITY}, sum = -INFINITY, last = NAN, heading = 0;
    int turns = 0;
    for (int i = 0; i < SCATTERED_TERMS; i++) {
        double share = (i + fmod(M_SQRT2 * i * i, 1)) / SCATTERED_TERMS;
        double height = glance_at(proof, box->low + floor(share * length_of(box)));
        highest[share >= 0.5] = smp_max(highest[share >= 0.5], height);
        sum = smp_log_add(sum, height);
        if (fabs(height - last) > 0) {
            turns += (height - last) * heading < 0;
            heading = height - last;
        }
        last = height;
    }
    box->oscillates = turns > 2;
    if (!box->oscillates) return box->middle_height.high;

    double envelope = smp_min(highest[0], highest[1]);
    box->guess = smp_max(box->guess, sum + smp_log(length_of(box) / SCATTERED_TERMS));
    box->gap = smp_log_subtract(box->mass.high, envelope + smp_log(length_of(box)) + LOOSE);
    return smp_max(highest[0], highest[1]);
}

static bool has_both_signs(smp_interval a)
{
    return a.low < 0 && a.high > 0;
}

/* Terms that may be memoised must be told from those that need not be, so a box is also split if
 * its peak is far above its middle: by e^0.25 among heavy terms, and by e^2 among light ones. */
static void assess_range(smp_partition *proof, smp_box *box)
{
    double typical = box->middle_height.high, peak = peak_of(box);
    box->gap = smp_log_subtract(box->mass.high, box->mass.low);
    if (has_both_signs(box->slope) && has_both_signs(box->curvature) && box->upper.slope == 0 &&
        box->mass.low < box->mass.high - LOOSE)
        typical = follow_envelope(proof, box);
    box->gap = smp_log_add(box->gap, smp_box_steps(box) + smp_log(TARGET));
    double least = peak - typical > 2 ? LIGHT_TERM : HEAVY_TERM;
    if (peak - typical > 0.25) box->gap = smp_log_add(box->gap, peak + smp_log(TARGET / least));
    if (smp_box_is_blurred(box)) box->gap = -INFINITY;
    smp_box_count_noise(box, true);
}

static void assess(smp_partition *proof, smp_box *box)
{
    if (box->mass.high == -INFINITY) return;
    if (is_unreached(box)) {
        box->guess = -INFINITY;
        box->error = box->lost = box->gap = box->mass.high;
        if (box->mass.high < INFINITY)
            box->gap = smp_log_subtract(box->mass.high, box->mass.low + LOOSE) + UNREACHED_WEIGHT;
        if (smp_box_is_blurred(box)) box->gap = -INFINITY;
    } else if (length_of(box) <= SHORT_RANGE) {
        box->is_read = true;
        box->guess = smp_max(box->guess, box->middle_height.low);
        for (int i = 0; i < length_of(box) && box->guess == -INFINITY; i++)
            box->guess = glance_at(proof, box->low + i);
    } else if (box->mass.high == INFINITY) {
        box->gap = box->error = INFINITY;
    } else {
        assess_range(proof, box);
    }
}

/* ---- Choosing the terms to memoise ---- */

/* The memo takes the boxes that reach `height` and are no longer than `room`. */
typedef struct plan {
    double height, room;
} plan;

static bool is_planned(plan chosen, const smp_box *box)
{
    return !is_unreached(box) && length_of(box) <= chosen.room && peak_of(box) >= chosen.height;
}

static bool fits(const smp_partition *proof, plan chosen)
{
    double cells = 0;
    for (const smp_box *box = proof->boxes; box < proof->boxes + proof->count; box++)
        if (is_planned(chosen, box)) cells += length_of(box);
    return cells <= chosen.room;
}

/* The plan for `room` cells that goes deepest, down to terms with the share `least`. */
static plan deepest_plan(const smp_partition *proof, double total, double room, double least)
{
    double low = total + smp_log(least), high = total + 1;
    for (int step = 0; step < 10; step++) {
        double middle = low / 2 + high / 2;
        *(fits(proof, (plan){middle, room}) ? &high : &low) = middle;
    }
    return (plan){high, room};
}

/* A large memo is worth its cost if it leaves nothing to draw otherwise, or for heavy terms. */
static void plan_memo(smp_partition *proof, double total)
{
    uint64_t affordable = proof->curve->max_work / 4 / proof->curve->cost;
    plan chosen = {total + smp_log(LIGHT_TERM), smp_min(MAX_CELLS, (double)affordable)};
    if (!fits(proof, chosen)) {
        plan light = deepest_plan(proof, total, smp_min(LIGHT_CELLS, chosen.room), LIGHT_TERM);
        plan heavy = deepest_plan(proof, total, chosen.room, HEAVY_TERM);
        chosen = light.height < heavy.height ? light : heavy;
    }
    for (smp_box *box = proof->boxes; box < proof->boxes + proof->count; box++) {
        if (!is_planned(chosen, box)) continue;
        box->is_read = true;
        box->gap = -INFINITY;
    }
}

/* ---- Cells ---- */

/* The first failure goes to the proof's status, and sticks. */
typedef struct builder {
    smp_memo *memo;
    smp_partition proof;
    double highest; /* the largest term's exponent so far */
} builder;

/* Gives an array another capacity, or fails and leaves it as it is. */
static void *resize(builder *self, void *array, size_t *capacity, size_t wanted, size_t size)
{
    if (wanted == *capacity) return array;
    void *moved = smp_reallocate(self->proof.curve->allocator, array, *capacity, wanted, size);
    if (!moved) {
        SMP_FAIL_ONCE(&self->proof, SMP_FAIL_NOMEM(self->proof.error));
        return array;
    }
    *capacity = wanted;
    return moved;
}

static void *make_room(builder *self, void *array, size_t count, size_t *capacity, size_t size)
{
    if (count < *capacity) return array;
    return resize(self, array, capacity, count + count / 2 + FIRST_ITEMS, size);
}

static double exponent_of(double amount, double exponent)
{
    return exponent + (double)(smp_bits_of(fabs(amount)) >> SMP_FRACTION_BITS) - SMP_EXPONENT_BIAS;
}

/* Where rounding has spoilt a term that may matter, its bounds may be better. */
static smp_wide read_term(builder *self, double k)
{
    const smp_curve *curve = self->proof.curve;
    smp_wide term = smp_curve_at(curve, k);
    if (term.error < SMP_MAX_NOISE * term.value ||
        exponent_of(term.error, term.exponent) < self->highest - DBL_MANT_DIG)
        return term;
    self->proof.work += SMP_JET_COST * curve->cost;
    return smp_curve_closely_at(curve, k);
}

static smp_status refuse_term(const smp_curve *curve, double k, smp_wide term, smp_error *error)
{
    if (isinf(term.error) && !isnan(term.value)) return smp_curve_refuse_noise(curve, k, error);
    if (term.value != INFINITY) return smp_curve_refuse_value(curve, k, error);
    return SMP_FAIL(error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(curve),
                    "the term at k = %.17g is infinite; correct it, or leave that point out of the "
                    "support",
                    k);
}

/* Adds a cell for each of the box's integers. If its bounds meet, one reading serves for all. */
static void read_box(builder *self, const smp_box *box)
{
    smp_memo *memo = self->memo;
    smp_partition *proof = &self->proof;
    bool is_level = box->range.low == box->range.high && !box->undefined;
    smp_wide term = {.value = NAN};
    for (int64_t k = (int64_t)box->low; k <= (int64_t)box->high; k++) {
        if (!is_level || isnan(term.value)) term = read_term(self, (double)k);
        proof->work += proof->curve->cost;
        if ((proof->curve->formula && proof->work > proof->curve->max_work) ||
            smp_must_stop_at(&proof->curve->stop, (size_t)k))
            SMP_FAIL_ONCE(proof, smp_curve_refuse_work(proof->curve, proof->error));
        if (!(term.value >= 0 && term.value + term.error < INFINITY))
            SMP_FAIL_ONCE(proof, refuse_term(proof->curve, (double)k, term, proof->error));
        if (proof->status != SMP_OK) return;
        if (term.value == 0 && term.error == 0) continue;

        memo->cells = make_room(self, memo->cells, memo->cell_count, &memo->cell_capacity,
                                sizeof *memo->cells);
        if (proof->status != SMP_OK) return;
        memo->cells[memo->cell_count++] = (smp_cell){k, .reading = term};
        if (term.value > 0)
            self->highest = smp_max(self->highest, exponent_of(term.value, term.exponent));
    }
}

static double in_units(const smp_memo *memo, double height)
{
    return smp_exp(height - memo->unit * SMP_LN2);
}

static double height_of(const smp_memo *memo, double amount)
{
    return smp_log(amount) + memo->unit * SMP_LN2;
}

/* Takes the box's readings, from *next on, into the memo's unit, and gives the box their sums. */
static void settle_cells(smp_memo *memo, smp_box *box, const smp_cell **next, const smp_cell *end)
{
    double sum = 0, noise = 0, lost = 0, worst = 0;
    for (; *next < end && (double)(*next)->k <= box->high; ++*next) {
        smp_cell read = **next;
        smp_wide term = smp_wide_in_units(read.reading, memo->unit);
        if (memo->least == -INFINITY && read.reading.value > 0) memo->least = (double)read.k;
        if (term.value > 0)
            memo->cells[memo->cell_count++] = (smp_cell){read.k, .term = term.value};
        sum += term.value;
        noise += term.error;
        if (term.error > SMP_MAX_NOISE * term.value) lost += term.error;
        if (term.error > worst) box->middle = (double)read.k;
        worst = smp_max(worst, term.error);
    }
    memo->least_total += smp_max(sum - noise, 0);
    box->mass =
        (smp_interval){height_of(memo, smp_max(sum - noise, 0)), height_of(memo, sum + noise)};
    box->error = height_of(memo, noise);
    box->lost = height_of(memo, lost);
}

/* ---- The sum of a range, which only probabilities and uniforms need ---- */

enum {
    NODES = 5,
    MAX_HALVINGS = 256, /* in one box; what roughness is left then counts as uncertainty */
    PERIODS = 60,       /* a whole number of periods, if the period is up to 6, or 10 or 12 */
    SAMPLE_SETS = 4,
};

#define LOBATTO_NODE 0.6546536707079771 /* sqrt(3 / 7) */
#define ROUGHNESS 0x1p-32     /* of the total, between two rules; the better errs far less */
#define OWN_ROUGHNESS 0x1p-20 /* or this share of the range's own sum */

typedef struct quadrature {
    smp_memo *memo;
    const smp_curve *curve;
    double tolerance, own_tolerance;
    int halvings;
} quadrature;

static double term_at(const quadrature *self, int64_t k)
{
    double term = smp_memo_term(self->memo, self->curve, k);
    return term > 0 && term < INFINITY ? term : 0;
}

/* Lobatto's five-point rule, for sums. The nodes are at 0, +-inner and +-outer from the middle, and
 * the weights make it exact for polynomials up to degree five over the integers from -outer to
 * outer. Also gives what the like three-point rule says, which is Simpson's. */
static double lobatto_sum(const quadrature *self, int64_t middle, int64_t reach, double *cruder)
{
    int64_t near = llround((double)reach * LOBATTO_NODE);
    double outer = (double)reach, ratio = ((double)near / outer) * ((double)near / outer);
    double count = 2 * outer + 1, squares = count * (outer + 1) / (3 * outer);
    double fourths = squares * (3 + (3 - 1 / outer) / outer) / 5;
    double inner_weight = (squares - fourths) / (ratio - ratio * ratio);

    double centre = term_at(self, middle);
    double inner_bend = (term_at(self, middle - near) + term_at(self, middle + near)) / 2 - centre;
    double outer_bend =
        (term_at(self, middle - reach) + term_at(self, middle + reach)) / 2 - centre;
    *cruder = count * centre + squares * outer_bend;
    return *cruder + inner_weight * (inner_bend - ratio * outer_bend);
}

/* Halves the range until two rules agree. That goes at most 54 deep. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static double sum_smoothly(quadrature *self, int64_t first, int64_t last)
{
    double sum = 0, cruder;
    int64_t reach = (last - first) / 2, middle = first + reach;
    if (reach < 2 * NODES) {
        while (first <= last) sum += term_at(self, first++);
        return sum;
    }
    sum = lobatto_sum(self, middle, reach, &cruder);
    if (fabs(sum - cruder) > self->tolerance + self->own_tolerance * sum) {
        if (self->halvings++ < MAX_HALVINGS)
            return sum_smoothly(self, first, middle) + sum_smoothly(self, middle + 1, last);
        self->memo->uncertainty += fabs(sum - cruder);
    }
    return smp_max(sum, 0) + (last > middle + reach ? term_at(self, last) : 0);
}

/* Each set of samples is spread over the range, and has every remainder modulo PERIODS. Sets *seen
 * to a sum of distinct terms. */
static double sum_by_samples(quadrature *self, const smp_box *box, double *seen)
{
    int64_t first = (int64_t)box->low, last = (int64_t)box->high;
    double periods = floor(length_of(box) / PERIODS), least = INFINITY, most = 0, total = 0;
    if (periods < SAMPLE_SETS) {
        while (first <= last) total += term_at(self, first++);
        return *seen = total;
    }
    for (int set = 0; set < SAMPLE_SETS; set++) {
        double sum = 0;
        for (int i = 0; i < PERIODS; i++) {
            double period = floor(periods * (i + (set + 0.5) / SAMPLE_SETS) / PERIODS);
            sum += term_at(self, first + (int64_t)period * PERIODS + (i + set) % PERIODS);
        }
        least = smp_min(least, sum);
        *seen = most = smp_max(most, sum);
        total += sum;
    }
    self->memo->uncertainty += (most - least) * length_of(box) / PERIODS;
    return total * length_of(box) / (PERIODS * SAMPLE_SETS);
}

/* ---- Spans ---- */

static void add_span(builder *self, smp_span span)
{
    smp_memo *memo = self->memo;
    memo->spans =
        make_room(self, memo->spans, memo->span_count, &memo->span_capacity, sizeof *memo->spans);
    if (self->proof.status == SMP_OK) memo->spans[memo->span_count++] = span;
}

static double sum_of(builder *self, const smp_box *box, double total)
{
    smp_memo *memo = self->memo;
    double noise = smp_exp(box->error - box->mass.high), seen = 0;
    quadrature rule = {memo, self->proof.curve, ROUGHNESS * total, OWN_ROUGHNESS + 2 * noise, 0};
    double sum = box->oscillates ? sum_by_samples(&rule, box, &seen)
                                 : sum_smoothly(&rule, (int64_t)box->low, (int64_t)box->high);
    double least = in_units(memo, box->mass.low);
    memo->least_total += smp_max(least, seen / 2);
    return smp_min(smp_max(sum, least), in_units(memo, box->mass.high));
}

/* One of a box's lines as a span has it, raised by `margin`. */
static smp_line line_of_span(const smp_memo *memo, const smp_box *part, smp_line line,
                             double margin)
{
    double height = smp_box_line_at(part, line, part->low) - memo->unit * SMP_LN2;
    return (smp_line){height + margin, line.slope / part->unit};
}

/* Cuts a box into level spans: n of them leave 1 / n of the area that one would waste. The margin
 * covers the rounding of the heights. */
static void add_spans(builder *self, const smp_box *box, double total)
{
    const smp_memo *memo = self->memo;
    double peak = peak_of(box), margin = 8 * SMP_ROUNDING * (fabs(peak) + 64);
    double rise = smp_min(fabs(box->upper.slope) * (length_of(box) / box->unit), 1);
    double waste = in_units(memo, peak) * length_of(box) * rise / total;
    int64_t first = (int64_t)box->low, left = (int64_t)box->high - first + 1;
    int64_t count = 1 + (int64_t)smp_min(sqrt(smp_min(waste, 1) / SPAN_SLACK), length_of(box) - 1);

    double sum = sum_of(self, box, total);
    for (; count > 0; count--) {
        int64_t length = left / count;
        smp_box part = *box;
        part.low = (double)first;
        part.high = (double)(first + length - 1);
        double floor = in_units(memo, smp_box_line_range(&part, box->lower).low - margin);
        add_span(self,
                 (smp_span){first, (uint64_t)length, floor, in_units(memo, peak_of(&part) + margin),
                            line_of_span(memo, &part, box->lower, -margin),
                            line_of_span(memo, &part, box->upper, margin), sum});
        first += length;
        left -= length;
        sum = 0; /* the first span has it all */
    }
}

/* ---- The whole ---- */

static bool is_left_out(const smp_box *box, double total)
{
    return is_unreached(box) || box->mass.high <= total + smp_log(TOO_LIGHT);
}

/* Terms may be mostly zero, so cells beyond MAX_CELLS are allocated as they come. */
static void reserve_cells(builder *self, double total)
{
    double count = 0;
    for (smp_box *box = self->proof.boxes; box < self->proof.boxes + self->proof.count; box++) {
        box->is_read &= !is_left_out(box, total);
        if (box->is_read) count += length_of(box);
    }
    smp_memo *memo = self->memo;
    if (self->proof.status == SMP_OK)
        memo->cells = resize(self, NULL, &memo->cell_capacity, (size_t)smp_min(count, MAX_CELLS),
                             sizeof *memo->cells);
}

/* Reads the cells, which settles the unit, and then lays out all boxes in order. */
static void lay_out(builder *self, double total)
{
    smp_memo *memo = self->memo;
    smp_box *boxes = self->proof.boxes, *end = boxes + self->proof.count;
    self->highest = floor(total / SMP_LN2);
    reserve_cells(self, total);
    for (smp_box *box = boxes; box < end && self->proof.status == SMP_OK; box++)
        if (box->is_read) read_box(self, box);
    memo->unit = isfinite(self->highest) ? self->highest : 0;
    memo->least = -INFINITY;

    const smp_cell *next = memo->cells, *last = next ? next + memo->cell_count : NULL;
    memo->cell_count = 0;
    for (smp_box *box = boxes; box < end && self->proof.status == SMP_OK; box++) {
        if (box->is_read) {
            settle_cells(memo, box, &next, last);
            continue;
        }
        if (box->mass.high == -INFINITY) continue;
        if (memo->least == -INFINITY)
            memo->least = !is_unreached(box) && glance_at(&self->proof, box->low) > -INFINITY
                              ? box->low
                              : NAN;
        if (is_left_out(box, total)) {
            box->error = box->mass.high;
            bool is_above = is_unreached(box) && box->low > 0;
            int64_t first = is_above ? INT64_MAX : (int64_t)smp_max(box->low, -2 * MAX_DRAW);
            add_span(self, (smp_span){first, .sum = in_units(memo, box->mass.high)});
        } else {
            add_spans(self, box, in_units(memo, total));
        }
    }
}

static void accumulate(smp_memo *memo)
{
    double carry = 0, after = 0;
    size_t span = 0;
    for (size_t i = 0; i < memo->cell_count; i++) {
        while (span < memo->span_count && memo->spans[span].first < memo->cells[i].k)
            smp_add_mass(&memo->total, &carry, memo->spans[span++].sum);
        memo->cells[i].before = memo->total;
        smp_add_mass(&memo->total, &carry, memo->cells[i].term);
    }
    while (span < memo->span_count) smp_add_mass(&memo->total, &carry, memo->spans[span++].sum);

    for (size_t i = memo->cell_count; i-- > 0;) {
        while (span > 0 && memo->spans[span - 1].first > memo->cells[i].k)
            after += memo->spans[--span].sum;
        memo->cells[i].after = after;
        after += memo->cells[i].term;
    }
}

static smp_status check_draw_work(const smp_memo *memo, const smp_curve *curve, smp_error *error)
{
    double evaluations = 0;
    for (size_t i = 0; i < memo->span_count; i++) {
        const smp_span *span = &memo->spans[i];
        evaluations += (span->ceiling - span->floor) * (double)span->length / memo->total;
    }
    if (evaluations * (double)curve->cost <= SMP_DRAW_WORK) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_LIMIT, "formula",
                    "draws would be too slow, with %.2g evaluations of the formula each; simplify "
                    "it, or change the variable so that it is less often zero",
                    evaluations);
}

static smp_status check_support(const smp_curve *curve, double low, double high, smp_error *error)
{
    if (low > high)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                        "the support [%.17g, %.17g] holds no integer; widen it", curve->low,
                        curve->high);
    if (low > MAX_DRAW || high < -MAX_DRAW)
        return SMP_FAIL(error, SMP_ERR_NOT_SUMMABLE, "low",
                        "the whole support lies beyond +-2^53, where nothing is drawn; shift k "
                        "towards zero");
    if (curve->function && !(high - low < FULL_SUPPORT && low >= -MAX_DRAW && high <= MAX_DRAW))
        return SMP_FAIL(
            error, SMP_ERR_LIMIT, "high",
            "a function is read in full, so its support may have at most 2^24 integers; "
            "set low and high, or give the mass function as a formula");
    return SMP_OK;
}

/* Returns the logarithm of the mass, roughly. */
static double find_mass(smp_partition *proof, double low, double high)
{
    if (low < -MAX_DRAW) smp_partition_add(proof, low, -MAX_DRAW);
    smp_partition_add(proof, smp_max(low, -MAX_DRAW), smp_min(high, MAX_DRAW));
    if (high > MAX_DRAW) smp_partition_add(proof, MAX_DRAW, high);
    smp_partition_refine(proof, TARGET);

    double total = SMP_PARTITION_SUM(proof, guess);
    for (size_t i = 0; i < proof->count && proof->status == SMP_OK; i++)
        if (!proof->boxes[i].is_read &&
            (proof->boxes[i].mass.high == INFINITY || proof->is_hopeless))
            smp_partition_refuse(proof, SMP_PARTITION_WORST(proof, error));
    if (proof->status != SMP_OK || !isfinite(total)) return -INFINITY;
    plan_memo(proof, total);
    smp_partition_count_noise(proof, TARGET);
    return total;
}

smp_status smp_memo_build(smp_memo *memo, const smp_curve *curve, const smp_law *law,
                          smp_error *error)
{
    double low = ceil(curve->low), high = floor(curve->high), cuts[SMP_MAX_HINTS];
    builder self = {memo, {curve, assess, cuts, .error = error}, -INFINITY};
    smp_partition *proof = &self.proof;
    proof->status = check_support(curve, low, high, error);
    if (proof->status != SMP_OK) return proof->status;

    smp_box whole = {
        low, high, SMP_ALL_REALS, .range = SMP_ALL_REALS, .lost = -INFINITY, .is_read = true};
    if (curve->function || (high - low < SMALL_SUPPORT && !is_unreached(&whole))) {
        proof->boxes = &whole;
        proof->count = 1;
        lay_out(&self, -INFINITY);
    } else {
        proof->cut_count = smp_curve_hints(curve, law, cuts);
        lay_out(&self, find_mass(proof, low, high));
    }
    accumulate(memo);

    /* Where rounding keeps the bounds apart, that is the fault to name. */
    if (memo->total > 0 && !smp_box_is_blurred(SMP_PARTITION_WORST(proof, mass.high)))
        SMP_FAIL_ONCE(proof, check_draw_work(memo, curve, error));
    memo->error_bound = smp_partition_judge(proof, height_of(memo, memo->least_total));
    if (proof->boxes != &whole) smp_partition_release(proof);
    if (proof->status != SMP_OK) return proof->status;

    memo->cells =
        resize(&self, memo->cells, &memo->cell_capacity, memo->cell_count, sizeof *memo->cells);
    return proof->status;
}

void smp_memo_release(smp_memo *memo, const smp_allocator *allocator)
{
    smp_release(allocator, memo->cells, memo->cell_capacity, sizeof *memo->cells);
    smp_release(allocator, memo->spans, memo->span_capacity, sizeof *memo->spans);
}
