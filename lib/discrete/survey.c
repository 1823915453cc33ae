#include "lib/discrete/survey.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"

enum {
    FIRST_KNOTS = 256,
    MOST_KNOTS = 1 << 15, /* some 300 humps */
    FINE_REACH = 1 << 20, /* so far, ladders have four rungs an octave, and then one */
    HUMP_DEPTH = 100,     /* a peak so much lower than the summit, as a logarithm, has no mass */
    FAR_HINT_DEPTH = 14,  /* likewise, one beyond 2^53 that is this much lower may be left out */
};

/* A smaller difference in height makes no peak, and a span has room for it. */
#define LEAST_RISE 0x1p-20

smp_knot smp_survey_read(smp_survey *survey, int64_t k)
{
    smp_wide height = smp_wide_plain(smp_wide_log(smp_terms_crest(survey->terms, k)));
    return (smp_knot){.k = k, .height = height.value, .error = height.error};
}

/* The index of the first knot at or after `k`. */
static size_t locate(const smp_survey *survey, int64_t k)
{
    size_t low = 0, high = survey->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (survey->knots[middle].k < k)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool make_room(smp_survey *survey)
{
    smp_terms *terms = survey->terms;
    if (survey->count < survey->capacity) return true;
    if (survey->count == MOST_KNOTS) {
        smp_terms_refuse_shape(terms, survey->summit.k);
        return false;
    }
    size_t capacity = survey->capacity ? 2 * survey->capacity : FIRST_KNOTS;
    smp_knot *knots =
        smp_reallocate(survey->allocator, survey->knots, survey->capacity, capacity, sizeof *knots);
    if (!knots) {
        SMP_STICK(terms, SMP_FAIL_NOMEM(terms->error));
        return false;
    }
    survey->knots = knots;
    survey->capacity = capacity;
    return true;
}

void smp_survey_keep(smp_survey *survey, smp_knot knot)
{
    size_t i = locate(survey, knot.k);
    if (i < survey->count && survey->knots[i].k == knot.k) {
        survey->knots[i].climbed |= knot.climbed;
        return;
    }
    if (!make_room(survey)) return;
    memmove(&survey->knots[i + 1], &survey->knots[i], (survey->count++ - i) * sizeof knot);
    survey->knots[i] = knot;

    const smp_knot *summit = &survey->summit;
    if (summit->height == -INFINITY || knot.height - knot.error > summit->height - summit->error)
        survey->summit = knot;
}

static void visit(smp_survey *survey, int64_t k)
{
    size_t i = locate(survey, k);
    if (survey->terms->status == SMP_OK && (i == survey->count || survey->knots[i].k != k))
        smp_survey_keep(survey, smp_survey_read(survey, k));
}

/* Visits `from`, then ever longer steps towards `to`, then `to`. */
static void ladder(smp_survey *survey, int64_t from, int64_t to)
{
    int64_t direction = to < from ? -1 : 1, length = (to - from) * direction;
    for (int64_t out = 0; out < length; out += 1 + (out < FINE_REACH ? out / 5 : out))
        visit(survey, from + direction * out);
    visit(survey, to);
}

static int64_t clamp(int64_t k, int64_t low, int64_t high)
{
    return k < low ? low : k > high ? high : k;
}

/* Kiefer's golden-section search, from a knot that is no lower than those at `low` and `high`. */
static smp_knot climb(smp_survey *survey, int64_t low, smp_knot best, int64_t high)
{
    while (high - low > 2 && survey->terms->status == SMP_OK) {
        int64_t room = high - best.k > best.k - low ? high - best.k : low - best.k;
        smp_knot next =
            smp_survey_read(survey, best.k + llround((double)room * SMP_GOLDEN_SECTION));
        smp_knot lower = next.height > best.height ? best : next;
        if (next.height > best.height) best = next;
        *(lower.k < best.k ? &low : &high) = lower.k;
    }
    return best;
}

static bool is_clearly_above(const smp_knot *knot, const smp_knot *other)
{
    if (isinf(other->error)) return knot->error <= SMP_READABLE;
    return knot->height - knot->error > other->height + other->error + LEAST_RISE;
}

static bool is_new_peak(const smp_knot *knot)
{
    return !knot->climbed && knot->height > -INFINITY && knot->height >= knot[-1].height &&
           knot->height >= knot[1].height &&
           (is_clearly_above(knot, &knot[-1]) || is_clearly_above(knot, &knot[1]));
}

/* A jagged crest goes in stairs, and the edge of each looks like a peak until it is climbed. */
static bool is_stair(const smp_survey *survey, const smp_knot *peak, const smp_knot *knot)
{
    return survey->terms->texture == SMP_TEXTURE_JAGGED &&
           (peak->height == knot[-1].height || peak->height == knot[1].height);
}

/* However low a knot is, it may be on the flank of a narrow hump, so every peak is climbed. */
static void climb_peaks(smp_survey *survey)
{
    for (size_t i = 1; i + 1 < survey->count && survey->terms->status == SMP_OK; i++) {
        smp_knot *knot = &survey->knots[i];
        if (!is_new_peak(knot)) continue;
        knot->climbed = true;

        int64_t low = knot[-1].k, high = knot[1].k;
        smp_knot peak = climb(survey, low, *knot, high);
        if (is_stair(survey, &peak, knot)) continue;
        peak.climbed = true;
        smp_survey_keep(survey, peak);
        if (peak.height < survey->summit.height - HUMP_DEPTH) continue;

        /* The ladders may show more peaks, so go on from where they begin. */
        int64_t reach = high - low;
        low = clamp(peak.k - reach, survey->terms->low, low);
        ladder(survey, peak.k, low);
        ladder(survey, peak.k, clamp(peak.k + reach, high, survey->terms->high));
        i = locate(survey, low);
    }
}

static bool is_drawable(double k)
{
    return fabs(k) <= (double)SMP_LARGEST_DRAW;
}

static void lay_ladders(smp_survey *survey, const double *hints, size_t hint_count)
{
    const smp_terms *terms = survey->terms;
    int64_t low = terms->low, high = terms->high, origin = clamp(0, low, high);
    survey->count = 0;
    survey->summit = (smp_knot){.k = origin, .height = -INFINITY};

    ladder(survey, origin, high);
    ladder(survey, origin, low);
    if (!terms->open_low) ladder(survey, low, low + (origin - low) / 4);
    if (!terms->open_high) ladder(survey, high, high + (origin - high) / 4);
    for (size_t i = 0; i < hint_count; i++)
        if (is_drawable(hints[i])) visit(survey, clamp(llround(hints[i]), low, high));

    for (int64_t out = 0; out < SMP_SMALL_SUPPORT && survey->summit.height == -INFINITY; out++) {
        visit(survey, clamp(origin + out, low, high));
        visit(survey, clamp(origin - out, low, high));
    }
}

/* Returns false if the terms were taken to be smooth and turn out not to be. */
static bool texture_holds(smp_survey *survey)
{
    smp_terms *terms = survey->terms;
    return terms->texture != SMP_TEXTURE_SMOOTH || smp_terms_are_few(terms) ||
           !smp_terms_are_jagged(terms, survey->summit.k);
}

/* Likewise. Among jagged terms every other knot would be a peak, so it asks before it climbs. */
static bool explore(smp_survey *survey, const double *hints, size_t hint_count)
{
    lay_ladders(survey, hints, hint_count);
    if (!texture_holds(survey)) return false;
    int64_t summit = survey->summit.k;
    climb_peaks(survey);
    return survey->summit.k == summit || texture_holds(survey);
}

static void check_far_hints(smp_survey *survey, const double *hints, size_t hint_count)
{
    smp_terms *terms = survey->terms;
    for (size_t i = 0; i < hint_count; i++) {
        if (is_drawable(hints[i])) continue;
        smp_wide height = smp_wide_plain(smp_wide_log(smp_terms_at(terms, hints[i])));
        if (height.value - height.error > survey->summit.height - FAR_HINT_DEPTH)
            SMP_STICK(terms,
                      SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(terms->curve),
                               "there is mass at k = %g, and nothing is drawn beyond +-2^53; "
                               "narrow the support, or rescale k",
                               hints[i]));
    }
}

void smp_survey_run(smp_survey *survey, const smp_law *law)
{
    smp_terms *terms = survey->terms;
    const smp_formula *formula = terms->curve->formula;
    double hints[SMP_MOST_HINTS];
    size_t hint_count = smp_curve_hints(terms->curve, law, hints);

    if (!smp_terms_are_few(terms) && formula && smp_formula_phases(formula) > 0)
        terms->texture = SMP_TEXTURE_WAVY;
    if (!explore(survey, hints, hint_count)) {
        terms->texture = SMP_TEXTURE_JAGGED;
        explore(survey, hints, hint_count);
    }
    check_far_hints(survey, hints, hint_count);
    if (survey->summit.height == -INFINITY)
        SMP_STICK(terms, smp_curve_refuse_zero(terms->curve, terms->error));
}

void smp_survey_release(smp_survey *survey)
{
    smp_release(survey->allocator, survey->knots, survey->capacity, sizeof *survey->knots);
}
