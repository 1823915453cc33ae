#include "lib/discrete/memo.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/proof/partition.h"

#include <inttypes.h>

/* All of these are part of stream 1: other values change seeded draws. */
enum {
    MAX_CELLS = 1 << 16,   /* the largest memo, but for short ranges: 2 MB */
    LIGHT_CELLS = 1 << 13, /* the largest that takes some light terms but not all */
    MAX_SPANS = 1 << 14,   /* ten times what a smooth law needs */
    FIRST_ITEMS = 64,
};

/* Shares of the whole mass. */
#define HEAVY_TERM 0x1p-26
#define LIGHT_TERM 0x1p-62
#define TOO_LIGHT 0x1p-66       /* a range with less could not be drawn with 64 bits */
#define SMOOTH_SLACK 0x1p-16    /* between a span's floor and ceiling: 1% of draws need a term */
#define IRREGULAR_SLACK 0x1p-10 /* the same where there is no floor, and all of them do */
#define ROUGHNESS 0x1p-32       /* between two rules for a span's sum; the better errs far less */
#define OWN_ROUGHNESS 0x1p-20   /* or this share of the span's own sum */

typedef struct builder {
    smp_memo *memo;
    smp_terms *terms;
    const smp_search *search;
    double expected; /* the total, roughly and from below */
    double carry;    /* what rounding has taken from memo->total */
} builder;

/* Kahan's compensated sum. */
static void add_mass(builder *self, double mass)
{
    double addend = mass + self->carry, total = self->memo->total + addend;
    self->carry = addend - (total - self->memo->total);
    self->memo->total = total;
}

static double total_mass(const builder *self)
{
    return fmax(self->expected, self->memo->total);
}

static double in_units(const builder *self, double height)
{
    return smp_exp(height - self->memo->unit * SMP_LN2);
}

/* Gives an array another capacity, or fails and leaves it as it is. */
static void *resize(builder *self, void *array, size_t *capacity, size_t wanted, size_t size)
{
    if (wanted == *capacity) return array;
    void *moved = smp_reallocate(self->memo->allocator, array, *capacity, wanted, size);
    if (!moved) {
        SMP_FAIL_ONCE(self->terms, SMP_FAIL_NOMEM(self->terms->error));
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

static void memoise(builder *self, int64_t first, int64_t last)
{
    smp_memo *memo = self->memo;
    for (int64_t k = first; k <= last; k++) {
        smp_wide term = smp_wide_in_units(smp_terms_at(self->terms, (double)k), memo->unit);
        if (isinf(term.value)) smp_terms_refuse_shape(self->terms, k);
        memo->cells = make_room(self, memo->cells, memo->cell_count, &memo->cell_capacity,
                                sizeof *memo->cells);
        if (self->terms->status != SMP_OK) return;

        memo->noise += term.error;
        if (term.value == 0) continue;
        memo->cells[memo->cell_count++] = (smp_cell){k, term.value, .before = memo->total};
        add_mass(self, term.value);
    }
}

/* Until the memo is complete, a cell's `after` reaches only as far as the next cell. */
static void add_mass_between_cells(builder *self, double mass)
{
    smp_memo *memo = self->memo;
    add_mass(self, mass);
    if (memo->cell_count > 0) memo->cells[memo->cell_count - 1].after += mass;
}

/* Omits the integers from `first` to `last`, which may be none, and what lies beyond if that is an
 * open end. */
static void leave_out(builder *self, int64_t first, int64_t last, double mass)
{
    smp_memo *memo = self->memo;
    add_mass_between_cells(self, mass);
    memo->left_out += mass;
    if (first > last) return;

    smp_span *previous = memo->omitted_count > 0 ? &memo->omitted[memo->omitted_count - 1] : NULL;
    uint64_t length = (uint64_t)(last - first) + 1;
    if (previous && previous->first + (int64_t)previous->length == first) {
        previous->length += length;
        return;
    }
    memo->omitted = make_room(self, memo->omitted, memo->omitted_count, &memo->omitted_capacity,
                              sizeof *memo->omitted);
    if (self->terms->status == SMP_OK)
        memo->omitted[memo->omitted_count++] = (smp_span){.first = first, .length = length};
}

static void keep_span(builder *self, smp_span_estimate *estimate)
{
    smp_memo *memo = self->memo;
    if (self->terms->pattern != SMP_PATTERN_SMOOTH)
        smp_span_sample(self->terms, memo->unit, estimate);
    if (memo->span_count == MAX_SPANS || !isfinite(estimate->span.ceiling))
        smp_terms_refuse_shape(self->terms, estimate->span.first);
    memo->spans =
        make_room(self, memo->spans, memo->span_count, &memo->span_capacity, sizeof *memo->spans);
    if (self->terms->status != SMP_OK) return;

    memo->spans[memo->span_count++] = estimate->span;
    add_mass_between_cells(self, estimate->sum);
    memo->noise += estimate->noise;
    memo->uncertainty += estimate->uncertainty;
}

static bool needs_splitting(const builder *self, const smp_span_estimate *estimate)
{
    bool smooth = self->terms->pattern == SMP_PATTERN_SMOOTH;
    double total = total_mass(self), slack = estimate->spread * (double)estimate->span.length;
    if (slack > (smooth ? SMOOTH_SLACK : IRREGULAR_SLACK) * total + 2 * estimate->noise)
        return true;
    return smooth && estimate->roughness >
                         ROUGHNESS * total + OWN_ROUGHNESS * estimate->sum + 2 * estimate->noise;
}

/* Halves a range until its parts are nearly flat, or short. That goes at most 54 deep. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void cover(builder *self, int64_t first, int64_t last)
{
    if (self->terms->status != SMP_OK) return;
    if (last - first < SMP_SHORT_RANGE) {
        memoise(self, first, last);
        return;
    }
    smp_span_estimate estimate = smp_span_estimate_of(self->terms, self->memo->unit, first, last);
    if (self->search->is_bounded) smp_span_bound(self->terms, self->memo->unit, &estimate);
    double most = estimate.span.ceiling * (double)estimate.span.length;

    if (most <= TOO_LIGHT * total_mass(self)) {
        leave_out(self, first, last, most);
    } else if (needs_splitting(self, &estimate)) {
        int64_t middle = first + (last - first) / 2;
        cover(self, first, middle);
        cover(self, middle + 1, last);
    } else {
        keep_span(self, &estimate);
    }
}

/* The integers from a knot up to the next one. */
typedef struct stretch {
    int64_t first, last;
    double length;
    double height; /* the higher knot's */
} stretch;

static stretch stretch_from(const smp_search *search, size_t i)
{
    const smp_knot *knot = &search->knots[i];
    if (i + 1 == search->count) return (stretch){knot->k, knot->k, 1, knot->height};
    double height = knot[0].height > knot[1].height ? knot[0].height : knot[1].height;
    return (stretch){knot->k, knot[1].k - 1, (double)(knot[1].k - knot->k), height};
}

static double expected_mass(const builder *self)
{
    double mass = 0, last = 0;
    for (size_t i = 0; i < self->search->count; i++) {
        const smp_knot *knot = &self->search->knots[i];
        double term = in_units(self, knot->height - knot->error);
        mass += term + (i > 0 ? fmin(last, term) * (double)(knot->k - knot[-1].k - 1) : 0);
        last = term;
    }
    return mass;
}

/* The memo takes the stretches that reach `height` and are no longer than `room`. */
typedef struct plan {
    double height, room;
} plan;

static bool is_planned(plan chosen, stretch it)
{
    return it.height >= chosen.height && it.length <= chosen.room;
}

static bool fits(const smp_search *search, plan chosen)
{
    double cells = 0;
    for (size_t i = 0; i < search->count; i++) {
        stretch it = stretch_from(search, i);
        if (is_planned(chosen, it)) cells += it.length;
    }
    return cells <= chosen.room;
}

static double height_of_share(const builder *self, double share)
{
    return smp_log(share * self->expected) + self->memo->unit * SMP_LN2;
}

/* The plan for `room` cells that goes deepest, down to terms with the share `least`. */
static plan deepest_plan(const builder *self, double room, double least)
{
    double base = height_of_share(self, least), low = 0, high = 1 - smp_log(least);
    while (high - low > 1.0 / 64) {
        double middle = (low + high) / 2;
        *(fits(self->search, (plan){base + middle, room}) ? &high : &low) = middle;
    }
    return (plan){base + high, room};
}

/* A large memo is worth its cost if it leaves nothing to draw otherwise, or for heavy terms. */
static plan make_plan(const builder *self)
{
    const smp_terms *terms = self->terms;
    if (smp_terms_are_few(terms)) return (plan){-INFINITY, SMP_SMALL_SUPPORT};

    uint64_t affordable = (SMP_BUILD_WORK - terms->work) / 4 / terms->curve->cost;
    double room = fmin(MAX_CELLS, (double)affordable);
    plan complete = {height_of_share(self, LIGHT_TERM), room};
    if (fits(self->search, complete)) return complete;

    plan light = deepest_plan(self, fmin(LIGHT_CELLS, room), LIGHT_TERM);
    plan heavy = deepest_plan(self, room, HEAVY_TERM);
    return light.height < heavy.height ? light : heavy;
}

static void cover_stretches(builder *self)
{
    plan chosen = make_plan(self);
    for (size_t i = 0; i < self->search->count && self->terms->status == SMP_OK; i++) {
        stretch it = stretch_from(self->search, i);
        double most = in_units(self, it.height) * it.length;
        if (is_planned(chosen, it))
            memoise(self, it.first, it.last);
        else if (most <= TOO_LIGHT * self->expected && it.length > SMP_SHORT_RANGE)
            leave_out(self, it.first, it.last, most);
        else
            cover(self, it.first, it.last);
    }
}

static void check_totals(builder *self, double beyond)
{
    const smp_memo *memo = self->memo;
    smp_terms *terms = self->terms;
    const smp_curve *curve = terms->curve;
    int64_t highest = self->search->highest.k;

    /* What was too light beside the envelope may not be so beside the terms. */
    if (memo->left_out - beyond > SMP_MAX_UNREACHED * memo->total)
        smp_terms_refuse_shape(terms, highest);
    if (!(memo->total > memo->left_out))
        SMP_FAIL_ONCE(terms, smp_curve_refuse_zero(curve, terms->error));
    if (!(beyond <= SMP_MAX_UNREACHED * memo->total))
        SMP_FAIL_ONCE(terms,
                      SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(curve),
                               "about %.2g of the mass lies outside k = %" PRId64 " to %" PRId64
                               ", where it cannot be drawn, and the limit is %g; bound the support",
                               beyond / memo->total, self->search->knots[0].k,
                               self->search->knots[self->search->count - 1].k, SMP_MAX_UNREACHED));
    if (!(memo->noise <= SMP_MAX_NOISE * memo->total))
        SMP_FAIL_ONCE(terms, smp_curve_refuse_noise(curve, (double)highest, terms->error));
}

void smp_memo_build(smp_memo *memo, const smp_search *search)
{
    builder self = {.memo = memo, .terms = search->terms, .search = search};
    if (self.terms->status != SMP_OK) return;
    memo->unit = floor(search->highest.height / SMP_LN2);
    self.expected = expected_mass(&self);

    double below = in_units(&self, search->beyond[0]), above = in_units(&self, search->beyond[1]);
    leave_out(&self, self.terms->low, search->knots[0].k - 1, below);
    cover_stretches(&self);
    leave_out(&self, search->knots[search->count - 1].k + 1, self.terms->high, above);
    check_totals(&self, below + above);
    if (self.terms->status != SMP_OK) return;

    for (size_t i = memo->cell_count; i-- > 1;)
        memo->cells[i - 1].after += memo->cells[i].term + memo->cells[i].after;
    memo->cells =
        resize(&self, memo->cells, &memo->cell_capacity, memo->cell_count, sizeof *memo->cells);
    memo->spans =
        resize(&self, memo->spans, &memo->span_capacity, memo->span_count, sizeof *memo->spans);
}

void smp_memo_release(smp_memo *memo)
{
    smp_release(memo->allocator, memo->cells, memo->cell_capacity, sizeof *memo->cells);
    smp_release(memo->allocator, memo->omitted, memo->omitted_capacity, sizeof *memo->omitted);
    smp_release(memo->allocator, memo->spans, memo->span_capacity, sizeof *memo->spans);
}
