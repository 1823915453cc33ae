/* Building and describing a mass function. */
#include "lib/discrete/discrete.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"

enum { MIN_GUIDE_BITS = 9 }; /* so that even among few cells, few draws need a search */

/* The slots share a little less than 2^64, so that rounding cannot take their sum past it. */
#define SLOT_RANGE (0x1p64 * (1 - 0x1p-32))

/* The mass past a cutoff is extrapolated, so it counts a little more than it seems to be. */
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
    discrete->error_bound =
        rounding + (LEFT_OUT_MARGIN * memo->left_out + memo->noise) / memo->total;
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

static smp_status check_draw_work(const smp_discrete *discrete, smp_error *error)
{
    const smp_memo *memo = &discrete->memo;
    double area = 0;
    for (size_t i = 0; i < memo->span_count; i++) {
        const smp_span *span = &memo->spans[i];
        area += (span->ceiling - span->floor) * (double)span->length;
    }
    return smp_curve_check_draw_work(&discrete->curve, area / memo->total, error);
}

static double least_with_mass(const smp_search *search)
{
    if (search->terms->pattern != SMP_PATTERN_SMOOTH) return NAN;
    for (size_t i = 0; i < search->count && search->knots[i].k == search->terms->low + (int64_t)i;
         i++)
        if (search->knots[i].height > -INFINITY) return (double)search->knots[i].k;
    return NAN;
}

static smp_status build_memo(smp_discrete *discrete, const smp_law *law, smp_error *error)
{
    smp_terms terms = smp_terms_open(&discrete->curve, law, error);
    if (terms.status != SMP_OK) return terms.status;

    smp_search search = {.terms = &terms, .allocator = law->allocator};
    smp_search_run(&search, law);
    smp_search_close(&search);
    smp_memo_build(&discrete->memo, &search);
    discrete->least = least_with_mass(&search);
    smp_search_release(&search);
    return terms.status;
}

smp_status smp_discrete_new(smp_discrete **out, const smp_law *law, smp_error *error)
{
    *out = NULL;
    smp_discrete *discrete = smp_allocate(law->allocator, 1, sizeof *discrete);
    if (!discrete) return SMP_FAIL_NOMEM(error);
    *discrete =
        (smp_discrete){.memo.allocator = law->allocator, .low = law->low, .high = law->high};

    smp_status status = smp_curve_init(&discrete->curve, law, 'k', error);
    if (status == SMP_OK) status = build_memo(discrete, law, error);
    if (status == SMP_OK) status = check_draw_work(discrete, error);
    if (status == SMP_OK) status = index_slots(discrete, error);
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
                   memo->span_capacity * sizeof *memo->spans +
                   discrete->slot_count * sizeof *discrete->ends +
                   guide_size(discrete) * sizeof *discrete->guide;
    return (smp_summary){0, bytes, discrete->error_bound};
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
