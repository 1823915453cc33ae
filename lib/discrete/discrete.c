/* Building and describing a mass function. */
#include "lib/discrete/discrete.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/discrete/verify.h"
#include "lib/family/family.h"

enum { MIN_GUIDE_BITS = 9 }; /* so that even among few cells, few draws need a search */

/* The slots share a little less than 2^64, so that rounding cannot take their sum past it. */
#define SLOT_RANGE (0x1p64 * (1 - 0x1p-32))

/* A function's mass past a cutoff is extrapolated, so it counts a little more than it seems. */
#define LEFT_OUT_MARGIN 1.125

static size_t guide_size(const smp_discrete *discrete)
{
    return ((size_t)1 << discrete->guide_bits) + 1;
}

static double slot_area(const smp_memo *memo, size_t slot)
{
    if (slot < memo->cell_count) return memo->cells[slot].term;
    const smp_span *span = &memo->spans[slot - memo->cell_count];
    return span->ceiling * (double)span->length;
}

static void assign_shares(smp_discrete *discrete)
{
    const smp_memo *memo = &discrete->memo;
    size_t last = discrete->slot_count - 1;
    double area = 0;
    for (size_t slot = 0; slot < last; slot++) area += slot_area(memo, slot);

    double scale = SLOT_RANGE / area;
    uint64_t end = 0;
    for (size_t slot = 0; slot < last; slot++)
        discrete->ends[slot] = end += (uint64_t)(slot_area(memo, slot) * scale);
    discrete->ends[last] = UINT64_MAX;

    /* Each slot's share is rounded twice as a double, and then down to an integer. */
    double rounding = SMP_ROUNDING + (double)last / scale / memo->total;
    discrete->error_bound += rounding + memo->noise / memo->total;
}

static void fill_guide(smp_discrete *discrete)
{
    size_t last = guide_size(discrete) - 1;
    uint32_t slot = 0;
    for (size_t i = 0; i < last; i++) {
        while (discrete->ends[slot] <= (uint64_t)i << (64 - discrete->guide_bits)) slot++;
        discrete->guide[i] = slot;
    }
    discrete->guide[last] = (uint32_t)discrete->slot_count - 1;
}

static smp_status index_slots(smp_discrete *discrete, smp_error *error)
{
    const smp_memo *memo = &discrete->memo;
    discrete->slot_count = memo->cell_count + memo->span_count + 1;
    discrete->guide_bits = MIN_GUIDE_BITS;
    while (guide_size(discrete) < discrete->slot_count) discrete->guide_bits++;

    discrete->ends = smp_allocate(memo->allocator, discrete->slot_count, sizeof *discrete->ends);
    discrete->guide = smp_allocate(memo->allocator, guide_size(discrete), sizeof *discrete->guide);
    if (!discrete->ends || !discrete->guide) return SMP_FAIL_NOMEM(error);
    assign_shares(discrete);
    fill_guide(discrete);
    return SMP_OK;
}

static smp_status check_draw_work(const smp_memo *memo, const smp_curve *curve, smp_error *error)
{
    double area = 0;
    for (size_t i = 0; i < memo->span_count; i++) {
        const smp_span *span = &memo->spans[i];
        area += (span->ceiling - span->floor) * (double)span->length;
    }
    return smp_curve_check_draw_work(curve, area / memo->total, error);
}

static double least_with_mass(const smp_search *search)
{
    if (search->terms->pattern != SMP_PATTERN_SMOOTH) return NAN;
    for (size_t i = 0; i < search->count && search->knots[i].k == search->terms->low + (int64_t)i;
         i++)
        if (search->knots[i].height > -INFINITY) return (double)search->knots[i].k;
    return NAN;
}

/* Builds the memo from terms that are read at chosen places, which is quick but can miss mass. */
static smp_status build_by_reading(smp_discrete *discrete, smp_terms terms, const smp_law *law)
{
    smp_search search = {.terms = &terms, .allocator = law->allocator};
    smp_search_run(&search, law);
    smp_search_close(&search);
    smp_memo_build(&discrete->memo, &search);
    discrete->least = least_with_mass(&search);
    smp_search_release(&search);
    if (terms.status != SMP_OK) return terms.status;

    discrete->error_bound = LEFT_OUT_MARGIN * discrete->memo.left_out / discrete->memo.total;
    return check_draw_work(&discrete->memo, terms.curve, terms.error);
}

/* Replaces the memo by one from proved bounds, or fails and leaves it. Terms that need too many
 * smooth spans are tried again as irregular ones. */
static smp_status build_by_bounds(smp_discrete *discrete, smp_terms terms, const smp_law *law)
{
    smp_search search = {.terms = &terms, .allocator = law->allocator};
    smp_memo memo = {.allocator = law->allocator};
    smp_search_by_bounds(&search, law);
    bool is_bounded = terms.status == SMP_OK;
    smp_memo_build(&memo, &search);
    if (is_bounded && terms.status == SMP_ERR_NOT_SUMMABLE) {
        smp_memo_release(&memo);
        memo = (smp_memo){.allocator = law->allocator};
        terms.status = SMP_OK;
        terms.pattern = SMP_PATTERN_IRREGULAR;
        smp_memo_build(&memo, &search);
    }
    smp_search_release(&search);
    if (terms.status == SMP_OK) terms.status = check_draw_work(&memo, terms.curve, terms.error);

    smp_memo_release(terms.status == SMP_OK ? &discrete->memo : &memo);
    if (terms.status != SMP_OK) return terms.status;
    discrete->memo = memo;
    discrete->is_classic = false;
    discrete->least =
        memo.cell_count > 0 && memo.cells[0].before == 0 ? (double)memo.cells[0].k : NAN;
    discrete->error_bound = memo.left_out / memo.total;
    return SMP_OK;
}

/* Keeps the memo that reading gives if the formula confirms it. */
static smp_status build_memo(smp_discrete *discrete, const smp_law *law, smp_error *error)
{
    const smp_curve *curve = &discrete->curve;
    smp_terms terms = smp_terms_open(curve, law, error);
    if (terms.status != SMP_OK) return terms.status;
    smp_status read = build_by_reading(discrete, terms, law);
    if (!curve->formula || read == SMP_ERR_NOMEM || read == SMP_ERR_FORMULA) return read;

    smp_verdict verdict = SMP_REFUTED;
    if (read == SMP_OK &&
        smp_memo_verify(&discrete->memo, curve, law, &verdict, &discrete->error_bound) != SMP_OK)
        return SMP_FAIL_NOMEM(error);
    if (verdict == SMP_PROVED) return SMP_OK;

    discrete->error_bound = NAN;
    bool was_accepted = read == SMP_OK && smp_formula_is_classic(curve->formula);
    if (was_accepted && verdict == SMP_UNDECIDED) return SMP_OK;

    /* If both fail, a fault that was read is the clearer one. */
    bool has_fault = read != SMP_OK && read != SMP_ERR_NO_POSITIVE_WEIGHT;
    if (has_fault) terms.error = NULL;
    smp_status status = build_by_bounds(discrete, terms, law);
    if (status == SMP_ERR_NOMEM) return SMP_FAIL_NOMEM(error);
    if (status == SMP_OK || (was_accepted && law->lenient)) return SMP_OK;
    return has_fault ? read : status;
}

static smp_status build(smp_discrete *discrete, const smp_law *law, smp_error *error)
{
    if (law->log_concave)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "log_concave",
                        "log_concave is for a density, not a mass function; leave it out");
    smp_family_law family;
    smp_status status = law->family ? smp_family_resolve(&family, law, true, error) : SMP_OK;
    if (status != SMP_OK) return status;
    if (law->family) law = &family.law;
    discrete->low = law->low;
    discrete->high = law->high;

    status = smp_curve_init(&discrete->curve, law, 'k', error);
    if (status != SMP_OK) return status;
    discrete->is_classic =
        !law->family && (!law->formula || smp_formula_is_classic(discrete->curve.formula));
    status = build_memo(discrete, law, error);
    return status == SMP_OK ? index_slots(discrete, error) : status;
}

smp_status smp_discrete_new(smp_discrete **out, const smp_law *law, smp_error *error)
{
    *out = NULL;
    smp_discrete *discrete = smp_allocate(law->allocator, 1, sizeof *discrete);
    if (!discrete) return SMP_FAIL_NOMEM(error);
    *discrete = (smp_discrete){.memo.allocator = law->allocator};

    smp_status status = build(discrete, law, error);
    if (status == SMP_OK)
        *out = discrete;
    else
        smp_discrete_free(discrete);
    return status;
}

void smp_discrete_free(smp_discrete *discrete)
{
    if (!discrete) return;
    const smp_allocator *allocator = discrete->memo.allocator;
    smp_release(allocator, discrete->guide, guide_size(discrete), sizeof *discrete->guide);
    smp_release(allocator, discrete->ends, discrete->slot_count, sizeof *discrete->ends);
    smp_memo_release(&discrete->memo);
    smp_curve_release(&discrete->curve);
    smp_release(allocator, discrete, 1, sizeof *discrete);
}

smp_summary smp_discrete_summary(const smp_discrete *discrete)
{
    const smp_memo *memo = &discrete->memo;
    size_t bytes = sizeof *discrete + smp_curve_bytes(&discrete->curve) +
                   memo->cell_capacity * sizeof *memo->cells +
                   (memo->span_capacity + memo->omitted_capacity) * sizeof *memo->spans +
                   discrete->slot_count * sizeof *discrete->ends +
                   guide_size(discrete) * sizeof *discrete->guide;
    return (smp_summary){0, bytes, discrete->error_bound};
}

bool smp_discrete_is_classic(const smp_discrete *discrete)
{
    return discrete->is_classic;
}

double smp_discrete_probability(const smp_discrete *discrete, int64_t k)
{
    const smp_memo *memo = &discrete->memo;
    if ((double)k < discrete->low || (double)k > discrete->high) return 0;

    size_t low = 0, high = memo->cell_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (memo->cells[middle].k == k) return memo->cells[middle].term / memo->total;
        if (memo->cells[middle].k < k)
            low = middle + 1;
        else
            high = middle;
    }
    smp_terms terms = {.curve = &discrete->curve};
    return smp_wide_in_units(smp_terms_at(&terms, (double)k), memo->unit).value / memo->total;
}
