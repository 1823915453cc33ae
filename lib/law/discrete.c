/* A mass function's slots: building them, drawing from them and inverting them. */
#include "lib/law/discrete.h"

#define LOW_WORD UINT64_C(0xFFFFFFFF)

enum { MIN_GUIDE_BITS = 9 }; /* so that even among few cells, few draws need a search */

/* The slots share a little less than 2^64, so that rounding cannot take their sum past it. */
#define SLOT_RANGE (0x1p64 * (1 - 0x1p-32))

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
    double area = 0, carry = 0; /* a plain sum of 2^24 terms can lose more than the slots spare */
    for (size_t slot = 0; slot < last; slot++) smp_add_mass(&area, &carry, slot_area(memo, slot));

    double scale = SLOT_RANGE / area;
    uint64_t end = 0;
    for (size_t slot = 0; slot < last; slot++)
        discrete->ends[slot] = end += (uint64_t)(slot_area(memo, slot) * scale);
    discrete->ends[last] = UINT64_MAX;

    /* Each slot's share is rounded twice as a double, and then down to an integer. */
    discrete->memo.error_bound +=
        SMP_ROUNDING * area / memo->least_total + (double)last / scale / memo->least_total;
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
    discrete->guide_bits =
        (unsigned)smp_larger(smp_index_bits(discrete->slot_count - 1), MIN_GUIDE_BITS);

    discrete->ends =
        smp_allocate(discrete->curve.allocator, discrete->slot_count, sizeof *discrete->ends);
    discrete->guide =
        smp_allocate(discrete->curve.allocator, guide_size(discrete), sizeof *discrete->guide);
    if (!discrete->ends || !discrete->guide) return SMP_FAIL_NOMEM(error);
    assign_shares(discrete);
    fill_guide(discrete);
    return SMP_OK;
}

static bool is_accepted(const smp_curve *curve, const smp_law *law)
{
    smp_memo memo = {0};
    smp_status status = smp_memo_build(&memo, curve, law, NULL);
    smp_memo_release(&memo, curve->allocator);
    return status == SMP_OK;
}

static smp_status build(smp_discrete *discrete, const smp_law *law, smp_error *error)
{
    smp_resolved resolved;
    smp_status status = smp_law_open(&resolved, &discrete->curve, law, true, error);
    if (status != SMP_OK) return status;
    if (law->log_concave)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "log_concave",
                        "log_concave is for a density, not a mass function; leave it out");
    status = smp_memo_build(&discrete->memo, &discrete->curve, &resolved.law, error);
    if (status == SMP_OK) return index_slots(discrete, error);
    return smp_law_advise(&discrete->curve, &resolved.law, is_accepted, status, error);
}

smp_status smp_discrete_new(smp_discrete **out, const smp_law *law, smp_error *error)
{
    *out = NULL;
    smp_discrete *discrete = smp_allocate_zeroed(law->allocator, 1, sizeof *discrete);
    if (!discrete) return SMP_FAIL_NOMEM(error);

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
    const smp_allocator *allocator = discrete->curve.allocator;
    smp_release(allocator, discrete->guide, guide_size(discrete), sizeof *discrete->guide);
    smp_release(allocator, discrete->ends, discrete->slot_count, sizeof *discrete->ends);
    smp_memo_release(&discrete->memo, allocator);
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
    return (smp_summary){0, bytes, memo->error_bound};
}

double smp_discrete_probability(const smp_discrete *discrete, int64_t k)
{
    const smp_memo *memo = &discrete->memo;
    if ((double)k < discrete->curve.low || (double)k > discrete->curve.high) return 0;

    size_t low = 0, high = memo->cell_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (memo->cells[middle].k == k) return memo->cells[middle].term / memo->total;
        if (memo->cells[middle].k < k)
            low = middle + 1;
        else
            high = middle;
    }
    return smp_max(smp_memo_term(memo, &discrete->curve, k), 0) / memo->total;
}

/* ---- Drawing ---- */

/* The slot that owns `bits`, by bisection between two entries of the guide. */
static size_t find_slot(const smp_discrete *discrete, uint64_t bits)
{
    const uint32_t *range = &discrete->guide[bits >> (64 - discrete->guide_bits)];
    size_t low = range[0], high = range[1];
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (discrete->ends[middle] <= bits)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* One attempt at a span. Returns whether *out is kept. */
static bool try_span(const smp_discrete *discrete, const smp_span *span, smp_source *source,
                     int64_t *out)
{
    uint64_t along = smp_source_below(source, span->length);
    *out = span->first + (int64_t)along;
    double level = smp_source_uniform(source) * span->ceiling;
    if (level < span->floor) return true;

    double height = smp_log(level);
    if (height < span->lower.height + span->lower.slope * (double)along) return true;
    return height < span->upper.height + span->upper.slope * (double)along &&
           level <
               smp_wide_in_units(smp_curve_at(&discrete->curve, (double)*out), discrete->memo.unit)
                   .value;
}

/* Finishes a draw that its first word, the upper half of `bits`, did not settle at once. */
static __attribute__((noinline)) int64_t draw_slowly(const smp_discrete *discrete, smp_rng rng,
                                                     uint64_t bits)
{
    const smp_memo *memo = &discrete->memo;
    smp_source source = {rng.seed, rng.position, .purpose = SMP_PURPOSE_DISCRETE_REST};

    size_t slot = find_slot(discrete, bits);
    if (discrete->ends[slot] <= (bits | LOW_WORD))
        slot = find_slot(discrete, bits | (smp_source_bits(&source) & LOW_WORD));

    while (slot >= memo->cell_count) {
        size_t span = slot - memo->cell_count;
        int64_t k;
        if (span < memo->span_count && try_span(discrete, &memo->spans[span], &source, &k))
            return k;
        slot = find_slot(discrete, smp_source_bits(&source));
    }
    return memo->cells[slot].k;
}

/* Settles the draws whose word falls wholly within the guide's cell or the next, and stops at the
 * first that does not. Returns how many it made. */
static size_t draw_quickly(const smp_discrete *discrete, const uint32_t *words, size_t count,
                           int64_t *restrict out)
{
    const uint32_t *guide = discrete->guide;
    const uint64_t *ends = discrete->ends;
    const smp_cell *cells = discrete->memo.cells;
    size_t cell_count = discrete->memo.cell_count;
    unsigned shift = 32 - discrete->guide_bits;

    for (size_t i = 0; i < count; i++) {
        uint64_t bits = (uint64_t)words[i] << 32;
        size_t slot = guide[words[i] >> shift];
        slot += ends[slot] <= bits;
        if (slot >= cell_count || ends[slot] <= (bits | LOW_WORD)) return i;
        out[i] = cells[slot].k;
    }
    return count;
}

smp_status smp_discrete_draw(const smp_discrete *discrete, smp_rng *rng, size_t count, int64_t *out,
                             smp_error *error)
{
    (void)error;
    smp_rng next = *rng;
    while (count > 0) {
        smp_batch batch;
        size_t size =
            smp_batch_fill(&batch, discrete->curve.kernel, next, SMP_PURPOSE_DISCRETE, 1, count);

        for (size_t i = 0; i < size; i++) {
            i += draw_quickly(discrete, batch.words + i, size - i, out + i);
            if (i == size) break;
            smp_rng own = {next.seed, next.position + i};
            out[i] = draw_slowly(discrete, own, (uint64_t)batch.words[i] << 32);
        }
        next.position += size;
        out += size;
        count -= size;
    }
    *rng = next;
    return SMP_OK;
}

/* ---- Inverting ---- */

/* The cell that a uniform falls on. NULL if it falls between cells, or if the uncertainty in the
 * total leaves open which it is. It measures from the nearer end, to tell light terms apart at
 * both. */
static const smp_cell *find_cell(const smp_memo *memo, double uniform)
{
    bool upper = uniform > 0.5;
    double mass = (upper ? 1 - uniform : uniform) * memo->total;

    /* Counts the cells that begin at or below the uniform, or if `upper` those that end there. */
    size_t low = 0, high = memo->cell_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (upper ? memo->cells[middle].after >= mass : memo->cells[middle].before <= mass)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == (upper ? memo->cell_count : 0)) return NULL;

    const smp_cell *cell = &memo->cells[upper ? low : low - 1];
    double outside = upper ? cell->after : cell->before, depth = mass - outside;
    bool clear_of_start = outside == 0 || depth >= memo->uncertainty;
    return clear_of_start && depth + memo->uncertainty <= cell->term + 2 * SMP_ROUNDING * mass
               ? cell
               : NULL;
}

smp_status smp_discrete_invert(const smp_discrete *discrete, const double *uniforms, size_t count,
                               int64_t *out, smp_error *error)
{
    if (discrete->curve.low == -INFINITY)
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "uniforms",
                        "uniforms need a support with a lower bound; give one, or draw by seed");

    for (size_t i = 0; i < count; i++) {
        if (!(uniforms[i] >= 0 && uniforms[i] < 1))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "uniforms", i,
                               "a uniform must be at least 0 and below 1");
        const smp_cell *cell = find_cell(&discrete->memo, uniforms[i]);
        if (uniforms[i] == 0 && !isnan(discrete->memo.least))
            out[i] = (int64_t)discrete->memo.least;
        else if (cell)
            out[i] = cell->k;
        else
            return SMP_FAIL_AT(error, SMP_ERR_UNSUPPORTED, "uniforms", i,
                               "the uniform %.17g falls where the cumulative sums are not "
                               "memoised; draw by seed, which reaches everywhere",
                               uniforms[i]);
    }
    return SMP_OK;
}
