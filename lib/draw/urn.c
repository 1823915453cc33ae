/* Draws without replacement, and from stock. */
#include "lib/base/sort.h"
#include "lib/draw/modes.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

/* ---- Ordering all remaining items at once ----
 *
 * Efraimidis and Spirakis (2006): give item i the key w[i] / E[i], where E[i] is exponential.
 * Sorting by falling key gives the same law as drawing without replacement. */

/* Relative to the largest weight. From here up, a key loses no bits to underflow.
 * Part of stream 1: another value changes seeded draws. */
#define MIN_WEIGHT 0x1p-900

#define NO_KEY (-INFINITY)

/* Marks the items that weigh zero or are in the sample, and returns the highest level among the
 * others. */
static double mark_unavailable(const smp_residual *residual, const uint32_t *sample, size_t kept,
                               double *keys, size_t size)
{
    for (size_t item = 0; item < size; item++) {
        keys[item] = smp_residual_mass(residual, 0, item).level;
    }
    for (size_t i = 0; i < kept; i++) keys[sample[i]] = NO_KEY;
    double top = -INFINITY;
    for (size_t item = 0; item < size; item++) top = keys[item] > top ? keys[item] : top;
    return top;
}

/* Replaces each level by a key, and lists the items that have one. SMP_ERR_UNSUPPORTED if a weight
 * is too small. */
static smp_status draw_keys(const smp_candidates *candidates, smp_source *source, double top,
                            double *keys, smp_sort_item *listed, size_t *count)
{
    const smp_table *table = candidates->table;
    for (size_t item = 0, size = table->count; item < size; item++) {
        if (smp_must_stop_at(&candidates->request->stop, item)) return SMP_ERR_NOMEM;
        if (keys[item] == NO_KEY) continue;
        double weight = smp_mass_at(table, smp_tree_mass(table, 0, item), top);
        if (weight < MIN_WEIGHT) return SMP_ERR_UNSUPPORTED;
        keys[item] = weight / -smp_log(smp_source_open_uniform(source));
        listed[(*count)++].index = (uint32_t)item;
    }
    return SMP_OK;
}

/* Extends a sample without replacement from `kept` items to `count`, in O(size). Returns
 * SMP_ERR_NOMEM, or SMP_ERR_UNSUPPORTED if the remaining weights are too far apart for doubles. */
static smp_status extend_by_keys(const smp_candidates *candidates, smp_source *source,
                                 uint32_t *sample, size_t kept, size_t count)
{
    const smp_allocator *allocator = candidates->table->options.allocator;
    size_t size = candidates->table->count, listed = 0;
    size_t bytes_each = sizeof(double) + 2 * sizeof(smp_sort_item);
    double *keys = smp_allocate(allocator, size, bytes_each);
    if (!keys) return SMP_ERR_NOMEM;
    smp_sort_item *order = (void *)(keys + size);

    double top = mark_unavailable(&candidates->residual, sample, kept, keys, size);
    smp_status status = draw_keys(candidates, source, top, keys, order, &listed);
    if (status == SMP_OK && !smp_sort_by_value(keys, SMP_GOAL_MAX, order, listed, order + size,
                                               &candidates->request->stop)) {
        status = SMP_ERR_NOMEM;
    }
    while (status == SMP_OK && kept < count) sample[kept++] = order[--listed].index;
    smp_release(allocator, keys, size, bytes_each);
    return status;
}

/* ---- The urn ----
 *
 * Three methods take turns. Independent draws with their repeats skipped are draws without
 * replacement, and nothing is faster while repeats are rare. Once they are frequent, the draws come
 * from the residual tree. An item is removed from it at its first repeat, so none repeats twice.
 * Once the sample is a large part of the table, exponential keys order all remaining items.
 *
 * Each change of method depends only on the draws so far. So it does not bias the sample, and a
 * larger count extends a smaller one. */

/* These three are part of stream 1: other values change seeded draws. */
enum {
    MAX_REPEATS = 64,   /* in a row, which take about as long as one draw from the tree */
    KEYS_SET_UP = 32,   /* exponential keys take about as long as this many draws from the tree, */
    KEYS_PER_DRAW = 32, /* and as one more draw for this many items */
};

enum {
    MIN_BATCH = 16, /* one vector of independent draws costs no more than a single draw */
    MAX_BATCH = 512,
};

bool smp_urn_init(smp_urn *urn, smp_candidates *candidates, size_t max_count)
{
    urn->candidates = candidates;
    /* Skipping repeats would magnify the error of a radix table's digits. */
    urn->uses_rejection = candidates->table->options.method != SMP_METHOD_RADIX;
    return smp_item_set_init(&urn->drawn, max_count, candidates->table->count, candidates->arena);
}

size_t smp_urn_start(smp_urn *urn, uint32_t *sample, size_t count)
{
    smp_item_set_clear(&urn->drawn);
    if (!urn->uses_rejection) return 0;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        sample[kept] = sample[i];
        kept += smp_item_set_add(&urn->drawn, sample[i]);
    }
    return kept;
}

/* If *length stays below `count`, sample[*length] is the last repeat. */
static bool extend_by_rejection(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t *length,
                                size_t count)
{
    size_t kept = *length, repeats = 0;
    for (smp_rng from = {.seed = seed}; kept < count && repeats < MAX_REPEATS;) {
        uint32_t draws[MAX_BATCH];
        size_t batch = (count - kept + repeats + MIN_BATCH - 1) / MIN_BATCH * MIN_BATCH;
        if (batch > MAX_BATCH) batch = MAX_BATCH;
        if (from.position >= MAX_BATCH && smp_must_stop(&urn->candidates->request->stop))
            return false;
        if (!smp_candidates_draw(urn->candidates, from, batch, draws)) return false;
        from.position += batch;
        for (size_t i = 0; i < batch && kept < count && repeats < MAX_REPEATS; i++) {
            bool is_new = smp_item_set_add(&urn->drawn, draws[i]);
            sample[kept] = draws[i];
            kept += is_new;
            repeats = is_new ? 0 : repeats + 1;
        }
    }
    *length = kept;
    return true;
}

static bool extend_from_tree(smp_urn *urn, smp_source *source, uint32_t *sample, size_t *length,
                             size_t count)
{
    smp_residual *residual = &urn->candidates->residual;
    while (*length < count) {
        uint32_t item;
        if (smp_must_stop_at(&urn->candidates->request->stop, *length)) return false;
        if (!smp_residual_draw(residual, source, &item)) return false;
        if (smp_item_set_add(&urn->drawn, item)) {
            sample[(*length)++] = item;
        } else if (!smp_residual_remove(residual, item)) {
            return false;
        }
    }
    return true;
}

bool smp_urn_finish(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t kept, size_t count)
{
    assert(count <= urn->candidates->count);
    if (urn->uses_rejection && !extend_by_rejection(urn, seed, sample, &kept, count)) return false;
    if (kept == count) return true;

    smp_residual *residual = smp_candidates_residual(urn->candidates);
    if (!residual) return false;
    if (urn->uses_rejection && !smp_residual_remove(residual, sample[kept])) return false;

    smp_source source = {.seed = seed, .purpose = SMP_PURPOSE_RESIDUAL};
    size_t keys_from = KEYS_SET_UP + residual->table->count / KEYS_PER_DRAW;
    if (count > keys_from) {
        if (!extend_from_tree(urn, &source, sample, &kept, keys_from)) return false;
        smp_status status = extend_by_keys(urn->candidates, &source, sample, kept, count);
        if (status != SMP_ERR_UNSUPPORTED) return status == SMP_OK;
    }
    return extend_from_tree(urn, &source, sample, &kept, count);
}

void smp_urn_refill(smp_urn *urn, const uint32_t *sample, size_t count)
{
    for (size_t i = 0; i < count; i++) smp_residual_restore(&urn->candidates->residual, sample[i]);
}

bool smp_draw_distinct(smp_candidates *candidates, size_t count, uint32_t *out)
{
    smp_urn urn;
    return smp_urn_init(&urn, candidates, count) &&
           smp_urn_finish(&urn, candidates->request->rng.seed, out, 0, count);
}

/* The first draw is that of a sample without replacement, which seldom needs the residual tree. */
smp_status smp_draw_stock(smp_candidates *candidates, smp_sample *out, smp_error *error)
{
    const smp_request *request = candidates->request;
    if (!smp_draw_distinct(candidates, request->count > 0, out->indices)) return SMP_ERR_NOMEM;
    if (request->count <= 1) return SMP_OK;
    smp_residual *residual = smp_candidates_residual(candidates);
    if (!residual) return SMP_ERR_NOMEM;

    smp_source source = {.seed = request->rng.seed, .purpose = SMP_PURPOSE_STOCK};
    for (out->made = 1; out->made < request->count; out->made++) {
        uint32_t *next = &out->indices[out->made];
        if (!smp_residual_decrement(residual, next[-1])) return SMP_ERR_NOMEM;
        if (smp_residual_mass(residual, residual->table->shape.height, 0).amount == 0) break;
        if (smp_must_stop_at(&candidates->request->stop, out->made) ||
            !smp_residual_draw(residual, &source, next)) {
            return SMP_ERR_NOMEM;
        }
    }
    if (out->made == request->count || request->at_most) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "count",
                    "count is %" PRIu64 ", but the stock%s is %zu; lower count, or set at_most",
                    request->count, request->exclude_count > 0 ? " outside exclude" : "",
                    out->made);
}
