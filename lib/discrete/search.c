#include "lib/discrete/search.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"

enum {
    FIRST_KNOTS = 256,
    MAX_KNOTS = 1 << 15,  /* some 300 humps */
    FINE_REACH = 1 << 20, /* so far, there are four knots an octave, and then one */
    HUMP_DEPTH = 100,     /* a peak so much lower than the highest, as a logarithm, has no mass */
    FAR_HINT_DEPTH = 14,  /* likewise, one beyond 2^53 that is this much lower may be left out */
};

/* A smaller difference in height makes no peak, and a span has room for it. */
#define MIN_RISE 0x1p-20

smp_knot smp_search_read(smp_search *search, int64_t k)
{
    smp_wide height = smp_wide_plain(smp_wide_log(smp_terms_envelope(search->terms, k)));
    return (smp_knot){.k = k, .height = height.value, .error = height.error};
}

/* The index of the first knot at or after `k`. */
static size_t locate(const smp_search *search, int64_t k)
{
    size_t low = 0, high = search->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (search->knots[middle].k < k)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool make_room(smp_search *search)
{
    smp_terms *terms = search->terms;
    if (search->count < search->capacity) return true;
    if (search->count == MAX_KNOTS && !search->is_bounded) {
        smp_terms_refuse_shape(terms, search->highest.k);
        return false;
    }
    size_t capacity = search->capacity ? 2 * search->capacity : FIRST_KNOTS;
    smp_knot *knots =
        smp_reallocate(search->allocator, search->knots, search->capacity, capacity, sizeof *knots);
    if (!knots) {
        SMP_FAIL_ONCE(terms, SMP_FAIL_NOMEM(terms->error));
        return false;
    }
    search->knots = knots;
    search->capacity = capacity;
    return true;
}

void smp_search_keep(smp_search *search, smp_knot knot)
{
    size_t i = locate(search, knot.k);
    if (i < search->count && search->knots[i].k == knot.k) {
        search->knots[i].climbed |= knot.climbed;
        return;
    }
    if (!make_room(search)) return;
    memmove(&search->knots[i + 1], &search->knots[i], (search->count++ - i) * sizeof knot);
    search->knots[i] = knot;

    const smp_knot *highest = &search->highest;
    if (highest->height == -INFINITY || knot.height - knot.error > highest->height - highest->error)
        search->highest = knot;
}

static void visit(smp_search *search, int64_t k)
{
    size_t i = locate(search, k);
    if (search->terms->status == SMP_OK && (i == search->count || search->knots[i].k != k))
        smp_search_keep(search, smp_search_read(search, k));
}

/* Visits `from`, then ever longer steps towards `to`, then `to`. */
static void visit_geometrically(smp_search *search, int64_t from, int64_t to)
{
    int64_t direction = to < from ? -1 : 1, length = (to - from) * direction;
    for (int64_t out = 0; out < length; out += 1 + (out < FINE_REACH ? out / 5 : out))
        visit(search, from + direction * out);
    visit(search, to);
}

static int64_t clamp(int64_t k, int64_t low, int64_t high)
{
    return k < low ? low : k > high ? high : k;
}

/* Kiefer's golden-section search, from a knot that is no lower than those at `low` and `high`. */
static smp_knot climb(smp_search *search, int64_t low, smp_knot best, int64_t high)
{
    while (high - low > 2 && search->terms->status == SMP_OK) {
        int64_t room = high - best.k > best.k - low ? high - best.k : low - best.k;
        smp_knot next =
            smp_search_read(search, best.k + llround((double)room * SMP_GOLDEN_SECTION));
        smp_knot lower = next.height > best.height ? best : next;
        if (next.height > best.height) best = next;
        *(lower.k < best.k ? &low : &high) = lower.k;
    }
    return best;
}

static bool is_clearly_above(const smp_knot *knot, const smp_knot *other)
{
    if (isinf(other->error)) return knot->error <= SMP_MAX_KNOT_ERROR;
    return knot->height - knot->error > other->height + other->error + MIN_RISE;
}

static bool is_new_peak(const smp_knot *knot)
{
    return !knot->climbed && knot->height > -INFINITY && knot->height >= knot[-1].height &&
           knot->height >= knot[1].height &&
           (is_clearly_above(knot, &knot[-1]) || is_clearly_above(knot, &knot[1]));
}

/* An irregular envelope goes in stairs, and the edge of each looks like a peak until it is climbed.
 */
static bool is_stair(const smp_search *search, const smp_knot *peak, const smp_knot *knot)
{
    return search->terms->pattern == SMP_PATTERN_IRREGULAR &&
           (peak->height == knot[-1].height || peak->height == knot[1].height);
}

/* However low a knot is, it may be on the flank of a narrow hump, so every peak is climbed. */
static void climb_peaks(smp_search *search)
{
    for (size_t i = 1; i + 1 < search->count && search->terms->status == SMP_OK; i++) {
        smp_knot *knot = &search->knots[i];
        if (!is_new_peak(knot)) continue;
        knot->climbed = true;

        int64_t low = knot[-1].k, high = knot[1].k;
        smp_knot peak = climb(search, low, *knot, high);
        if (is_stair(search, &peak, knot)) continue;
        peak.climbed = true;
        smp_search_keep(search, peak);
        if (peak.height < search->highest.height - HUMP_DEPTH) continue;

        /* The new knots may show more peaks, so go on from where they begin. */
        int64_t reach = high - low;
        low = clamp(peak.k - reach, search->terms->low, low);
        visit_geometrically(search, peak.k, low);
        visit_geometrically(search, peak.k, clamp(peak.k + reach, high, search->terms->high));
        i = locate(search, low);
    }
}

static bool is_drawable(double k)
{
    return fabs(k) <= (double)SMP_MAX_DRAW;
}

static void visit_grid(smp_search *search, const double *hints, size_t hint_count)
{
    const smp_terms *terms = search->terms;
    int64_t low = terms->low, high = terms->high, origin = clamp(0, low, high);
    search->count = 0;
    search->highest = (smp_knot){.k = origin, .height = -INFINITY};

    visit_geometrically(search, origin, high);
    visit_geometrically(search, origin, low);
    if (!terms->open_low) visit_geometrically(search, low, low + (origin - low) / 4);
    if (!terms->open_high) visit_geometrically(search, high, high + (origin - high) / 4);
    for (size_t i = 0; i < hint_count; i++)
        if (is_drawable(hints[i])) visit(search, clamp(llround(hints[i]), low, high));

    for (int64_t out = 0; out < SMP_SMALL_SUPPORT && search->highest.height == -INFINITY; out++) {
        visit(search, clamp(origin + out, low, high));
        visit(search, clamp(origin - out, low, high));
    }
}

/* Returns false if the terms were taken to be smooth and turn out not to be. */
static bool pattern_holds(smp_search *search)
{
    smp_terms *terms = search->terms;
    return terms->pattern != SMP_PATTERN_SMOOTH || smp_terms_are_few(terms) ||
           !smp_terms_are_irregular(terms, search->highest.k);
}

/* Likewise. Among irregular terms every other knot would be a peak, so it asks before it climbs. */
static bool explore(smp_search *search, const double *hints, size_t hint_count)
{
    visit_grid(search, hints, hint_count);
    if (!pattern_holds(search)) return false;
    int64_t highest = search->highest.k;
    climb_peaks(search);
    return search->highest.k == highest || pattern_holds(search);
}

static void check_far_hints(smp_search *search, const double *hints, size_t hint_count)
{
    smp_terms *terms = search->terms;
    for (size_t i = 0; i < hint_count; i++) {
        if (is_drawable(hints[i])) continue;
        smp_wide height = smp_wide_plain(smp_wide_log(smp_terms_at(terms, hints[i])));
        if (height.value - height.error > search->highest.height - FAR_HINT_DEPTH)
            SMP_FAIL_ONCE(terms, smp_terms_refuse_unreached(terms, hints[i]));
    }
}

void smp_search_run(smp_search *search, const smp_law *law)
{
    smp_terms *terms = search->terms;
    const smp_formula *formula = terms->curve->formula;
    double hints[SMP_MAX_HINTS];
    size_t hint_count = smp_curve_hints(terms->curve, law, true, hints);

    if (!smp_terms_are_few(terms) && formula && smp_formula_phases(formula) > 0)
        terms->pattern = SMP_PATTERN_PERIODIC;
    if (!explore(search, hints, hint_count)) {
        terms->pattern = SMP_PATTERN_IRREGULAR;
        explore(search, hints, hint_count);
    }
    check_far_hints(search, hints, hint_count);
    if (search->highest.height == -INFINITY)
        SMP_FAIL_ONCE(terms, smp_curve_refuse_zero(terms->curve, terms->error));
}

void smp_search_release(smp_search *search)
{
    smp_release(search->allocator, search->knots, search->capacity, sizeof *search->knots);
}
