/* Drawing from a mass function, and inverting it. */
#include "lib/base/error.h"
#include "lib/base/source.h"
#include "lib/discrete/discrete.h"
#include "lib/formula/batch.h"

#include <inttypes.h>

/* The build expects at least one attempt in a thousand to be kept. */
enum { MAX_ATTEMPTS = 1 << 16 };

#define LOW_WORD UINT64_C(0xFFFFFFFF)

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
                     smp_terms *terms, int64_t *out)
{
    *out = span->first + (int64_t)smp_source_below(source, span->length);
    double level = smp_source_uniform(source) * span->ceiling;
    if (level < span->floor) return true;

    terms->work = 0;
    smp_wide term = smp_wide_in_units(smp_terms_at(terms, (double)*out), discrete->memo.unit);
    bool is_outside =
        term.value - term.error > span->ceiling || term.value + term.error < span->floor;
    if (is_outside && !terms->curve->formula)
        SMP_FAIL_ONCE(terms,
                      SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(terms->curve),
                               "the term at k = %" PRId64 " is unlike those read around it, so "
                               "draws would be wrong; register again with it in start",
                               *out));
    if (terms->curve->formula) terms->status = SMP_OK; /* it had its verdict at the build */
    return level < term.value;
}

/* Finishes a draw that its first word, the upper half of `bits`, did not settle at once. */
static __attribute__((noinline)) smp_status draw_slowly(const smp_discrete *discrete, smp_rng rng,
                                                        uint64_t bits, int64_t *out,
                                                        smp_error *error)
{
    const smp_memo *memo = &discrete->memo;
    smp_source source = {rng.seed, rng.position, .purpose = SMP_PURPOSE_DISCRETE_REST};
    smp_terms terms = {.curve = &discrete->curve, .error = error};

    size_t slot = find_slot(discrete, bits);
    if (discrete->ends[slot] <= (bits | LOW_WORD))
        slot = find_slot(discrete, bits | (smp_source_bits(&source) & LOW_WORD));

    for (int attempt = 0; slot >= memo->cell_count; attempt++) {
        size_t span = slot - memo->cell_count;
        bool kept =
            span < memo->span_count && try_span(discrete, &memo->spans[span], &source, &terms, out);
        if (attempt == MAX_ATTEMPTS) smp_terms_refuse_shape(&terms, *out);
        if (kept || terms.status != SMP_OK) return terms.status;
        slot = find_slot(discrete, smp_source_bits(&source));
    }
    *out = memo->cells[slot].k;
    return SMP_OK;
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
    smp_rng next = *rng;
    while (count > 0) {
        smp_batch batch;
        size_t size =
            smp_batch_fill(&batch, discrete->curve.kernel, next, SMP_PURPOSE_DISCRETE, 1, count);

        for (size_t i = 0; i < size; i++) {
            i += draw_quickly(discrete, batch.words + i, size - i, out + i);
            if (i == size) break;
            smp_rng own = {next.seed, next.position + i};
            smp_status status =
                draw_slowly(discrete, own, (uint64_t)batch.words[i] << 32, &out[i], error);
            if (status != SMP_OK) return status;
        }
        next.position += size;
        out += size;
        count -= size;
    }
    *rng = next;
    return SMP_OK;
}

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
    if (discrete->low == -INFINITY)
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "uniforms",
                        "uniforms need a support with a lower bound; give one, or draw by seed");

    for (size_t i = 0; i < count; i++) {
        if (!(uniforms[i] >= 0 && uniforms[i] < 1))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "uniforms", i,
                               "a uniform must be at least 0 and below 1");
        const smp_cell *cell = find_cell(&discrete->memo, uniforms[i]);
        if (uniforms[i] == 0 && !isnan(discrete->least))
            out[i] = (int64_t)discrete->least;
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
