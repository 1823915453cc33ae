#include "lib/draw/request.h"

#include "lib/draw/modes.h"

#include <inttypes.h>
#include <math.h>

#define MAX_PLACES ((size_t)INT32_MAX)

/* ---- Checks ---- */

static smp_status check_spread(const smp_request *request, smp_error *error)
{
    if ((unsigned)request->spread > SMP_SPREAD_STRATIFIED) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "spread",
                        "spread must be independent, systematic or stratified");
    }
    if (request->count > SMP_MAX_COUNT) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "count", "count must be at most 2^53, not %" PRIu64,
                        request->count);
    }
    return SMP_OK;
}

static smp_status check_mating(const smp_request *request, smp_error *error)
{
    if (request->mates == 0) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "mates", "mates must be at least 1");
    }
    if ((unsigned)request->distinct > SMP_DISTINCT_IGNORED) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "distinct",
                        "distinct must be one of smp_distinct's values");
    }
    if (request->count > MAX_PLACES / request->mates) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "count", "count times mates must be at most %zu",
                        MAX_PLACES);
    }
    if (request->rng.position > 0 && request->spread != SMP_SPREAD_INDEPENDENT) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "offset",
                        "offset needs the independent spread: the others draw all groups at once");
    }
    return check_spread(request, error);
}

static smp_status check_keys(const smp_keys *keys, size_t size, smp_error *error)
{
    if (!keys) return SMP_FAIL(error, SMP_ERR_ARGUMENT, "keys", "this mode needs keys");
    if (size == 0 || keys->count <= SMP_MAX_KEY_WORK / size) return SMP_OK;
    return SMP_FAIL(
        error, SMP_ERR_LIMIT, "key",
        "keys times items may be at most %d; with %zu items, send at most %zu keys at a time",
        SMP_MAX_KEY_WORK, size, SMP_MAX_KEY_WORK / size);
}

smp_status smp_request_check(const smp_request *request, size_t size, smp_error *error)
{
    smp_mode mode = request->mode;
    if ((unsigned)mode > SMP_MODE_KEYS) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "mode", "mode must be one of smp_mode's values");
    }
    if (!isfinite(request->beta) || request->beta < 0) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "beta", "beta must be finite and not negative");
    }
    for (size_t i = 0; i < request->exclude_count; i++) {
        if (request->exclude[i] < size) continue;
        return SMP_FAIL_AT(error, SMP_ERR_INDEX, "exclude", i,
                           "there is no item %" PRIu32 " to exclude; the number of items is %zu",
                           request->exclude[i], size);
    }
    if (mode == SMP_MODE_KEYS) return check_keys(request->keys, size, error);
    if (mode == SMP_MODE_PARENTS) return check_mating(request, error);
    return mode == SMP_MODE_SPREAD || mode == SMP_MODE_COUNTS ? check_spread(request, error)
                                                              : SMP_OK;
}

smp_status smp_request_fit(smp_request *request, size_t support, smp_error *error)
{
    smp_mode mode = request->mode;
    bool excludes = request->exclude_count > 0;
    bool is_distinct =
        mode == SMP_MODE_DISTINCT || mode == SMP_MODE_INCLUSION || mode == SMP_MODE_KEYS;
    if (request->at_most && (is_distinct || (mode == SMP_MODE_DECREMENT && support == 0))) {
        request->count = smp_smaller(request->count, support);
    }
    if (request->count == 0) return SMP_OK;
    if (support == 0) {
        return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, excludes ? "exclude" : NULL,
                        "nothing can be drawn: no item %shas a positive weight",
                        excludes ? "outside exclude " : "");
    }
    const char *condition = excludes ? " outside exclude" : "";
    if (is_distinct && request->count > support) {
        return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "count",
                        "%" PRIu64 " distinct items are asked for, but only %zu%s can be drawn; "
                        "lower count, or set at_most",
                        request->count, support, condition);
    }
    if (mode == SMP_MODE_PARENTS && request->distinct == SMP_DISTINCT_REQUIRED &&
        request->mates > support) {
        return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "mates",
                        "%zu distinct mates are asked for, but only %zu%s can be chosen; "
                        "lower mates, or leave out distinct",
                        request->mates, support, condition);
    }
    return SMP_OK;
}

/* ---- Drawing ---- */

smp_groups smp_groups_of(const smp_request *request, size_t support)
{
    size_t count = request->count, mates = request->mates;
    smp_rng start = {.seed = request->rng.seed}; /* for the modes that take only a seed */
    switch (request->mode) {
    case SMP_MODE_INDEPENDENT: return (smp_groups){request->rng, count, 1, 1};
    case SMP_MODE_DISTINCT: return (smp_groups){start, 1, count, smp_smaller(count, support)};
    case SMP_MODE_PARENTS: {
        size_t distinct = request->distinct == SMP_DISTINCT_IGNORED ? 1 : mates;
        return (smp_groups){request->rng, count, mates, smp_smaller(distinct, support)};
    }
    default: return (smp_groups){start, count, 1, 1};
    }
}

smp_status smp_sample_nothing(const smp_request *request, size_t size, smp_sample *out,
                              smp_error *error)
{
    smp_request fitted = *request;
    smp_status status = smp_request_fit(&fitted, 0, error);
    out->made = status == SMP_OK && request->mode == SMP_MODE_COUNTS ? size : 0;
    for (size_t i = 0; i < out->made; i++) {
        out->counts[i] = 0;
        if (out->probabilities) out->probabilities[i] = 0;
    }
    return status;
}

static smp_status draw(smp_candidates *candidates, smp_sample *out, smp_error *error)
{
    const smp_request *request = candidates->request;
    bool ok, is_spread = request->spread != SMP_SPREAD_INDEPENDENT;
    switch (request->mode) {
    case SMP_MODE_UNIFORMS: return smp_draw_uniforms(candidates, out, error);
    case SMP_MODE_FLIPS: return smp_draw_flips(candidates, out, error);
    case SMP_MODE_PARENTS: return smp_draw_parents(candidates, out, error);
    case SMP_MODE_DECREMENT: return smp_draw_stock(candidates, out, error);
    case SMP_MODE_DISTINCT: ok = smp_draw_distinct(candidates, out->made, out->indices); break;
    case SMP_MODE_INCLUSION: ok = smp_draw_inclusion(candidates, out); break;
    case SMP_MODE_KEYS: ok = smp_draw_by_key(candidates, out); break;
    case SMP_MODE_COUNTS:
        ok = (is_spread ? smp_count_systematic : smp_draw_multinomial)(candidates, out);
        break;
    case SMP_MODE_SPREAD:
        ok = is_spread ? smp_draw_systematic(candidates, out)
                       : smp_candidates_draw(candidates, (smp_rng){.seed = request->rng.seed},
                                             out->made, out->indices);
        break;
    default: ok = smp_candidates_draw(candidates, request->rng, out->made, out->indices);
    }
    return ok ? SMP_OK : SMP_ERR_NOMEM;
}

/* `total` is the mass of all candidates. */
static void fill_probabilities(const smp_candidates *candidates, smp_mode mode, smp_mass total,
                               smp_sample *out)
{
    const smp_table *table = candidates->table;
    if (mode != SMP_MODE_COUNTS && candidates->request->exclude_count == 0) {
        smp_table_probabilities(table, out->indices, out->made, out->probabilities);
        return;
    }
    for (size_t i = 0; i < out->made; i++) {
        /* A drawn item may have left the residual tree, and an item that is counted may be
         * excluded. */
        smp_mass own = mode == SMP_MODE_COUNTS ? smp_residual_mass(&candidates->residual, 0, i)
                                               : smp_tree_mass(table, 0, out->indices[i]);
        out->probabilities[i] = smp_mass_fraction(table, own, total);
    }
}

static smp_status sample(smp_candidates *candidates, smp_request *request, smp_sample *out,
                         smp_error *error)
{
    size_t size = candidates->table->count;
    if (candidates->count == 0) return smp_sample_nothing(request, size, out, error);
    smp_status status = smp_request_fit(request, candidates->count, error);
    if (status != SMP_OK) return status;

    smp_mass total = {0};
    if (out->probabilities) { /* before the draw removes more items */
        const smp_residual *residual = smp_candidates_residual(candidates);
        if (!residual) return SMP_ERR_NOMEM;
        total = smp_residual_total(residual);
    }
    out->made = request->count;
    if (request->mode == SMP_MODE_PARENTS) out->made *= request->mates;
    if (request->mode == SMP_MODE_COUNTS) out->made = size;

    status = draw(candidates, out, error);
    if (status == SMP_OK && out->probabilities) {
        fill_probabilities(candidates, request->mode, total, out);
    }
    return status;
}

smp_status smp_table_sample(const smp_table *table, const smp_request *request, smp_sample *out,
                            smp_error *error)
{
    out->made = 0;
    smp_status status = smp_request_check(request, table->count, error);
    if (status != SMP_OK) return status;
    if (request->mode == SMP_MODE_SURVIVORS) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "mode", "survivors need a population");
    }

    smp_request fitted = *request;
    smp_arena arena = {.allocator = table->options.allocator};
    smp_candidates candidates;
    status = smp_candidates_init(&candidates, table, &fitted, &arena)
                 ? sample(&candidates, &fitted, out, error)
                 : SMP_ERR_NOMEM;
    smp_arena_free(&arena);
    if (status != SMP_OK) out->made = 0;
    if (status == SMP_ERR_NOMEM) return SMP_FAIL_NOMEM(error);
    return status;
}

/* ---- The public function of each mode ---- */

smp_status smp_table_draw_distinct(const smp_table *table, uint64_t seed, size_t count,
                                   uint32_t *out, smp_error *error)
{
    smp_request request = {SMP_MODE_DISTINCT, count, .rng = {.seed = seed}};
    return smp_table_sample(table, &request, &(smp_sample){.indices = out}, error);
}

smp_status smp_table_draw_spread(const smp_table *table, uint64_t seed, smp_spread spread,
                                 size_t count, uint32_t *out, smp_error *error)
{
    smp_request request = {SMP_MODE_SPREAD, count, .rng = {.seed = seed}, .spread = spread};
    return smp_table_sample(table, &request, &(smp_sample){.indices = out}, error);
}

smp_status smp_table_draw_counts(const smp_table *table, uint64_t seed, smp_spread spread,
                                 uint64_t count, uint64_t *counts, smp_error *error)
{
    smp_request request = {SMP_MODE_COUNTS, count, .rng = {.seed = seed}, .spread = spread};
    return smp_table_sample(table, &request, &(smp_sample){.counts = counts}, error);
}

smp_status smp_table_invert(const smp_table *table, const double *uniforms, size_t count,
                            uint32_t *out, smp_error *error)
{
    smp_request request = {SMP_MODE_UNIFORMS, count, .uniforms = uniforms};
    return smp_table_sample(table, &request, &(smp_sample){.indices = out}, error);
}

smp_status smp_table_draw_flips(const smp_table *table, smp_flips *flips, size_t count,
                                uint32_t *out, size_t *made, smp_error *error)
{
    smp_request request = {SMP_MODE_FLIPS, count, .flips = flips};
    smp_sample drawn = {.indices = out};
    smp_status status = smp_table_sample(table, &request, &drawn, error);
    *made = drawn.made;
    return status;
}

smp_status smp_table_draw_parents(const smp_table *table, smp_rng *rng, const smp_mating *mating,
                                  size_t groups, uint32_t *out, smp_error *error)
{
    smp_request request = {SMP_MODE_PARENTS,
                           groups,
                           .rng = *rng,
                           .spread = mating->spread,
                           .mates = mating->mates,
                           .distinct = mating->distinct};
    smp_status status = smp_table_sample(table, &request, &(smp_sample){.indices = out}, error);
    if (status == SMP_OK) rng->position += groups;
    return status;
}
