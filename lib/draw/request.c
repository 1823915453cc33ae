#include "lib/draw/request.h"

#include "lib/base/error.h"

static smp_status draw(const smp_table *table, const smp_request *request, smp_sample *out,
                       smp_error *error)
{
    smp_rng rng = request->rng;
    size_t count = out->made = request->count;
    switch (request->mode) {
    case SMP_MODE_INDEPENDENT: smp_table_draw(table, &rng, count, out->indices); return SMP_OK;
    case SMP_MODE_DISTINCT:
        return smp_table_draw_distinct(table, rng.seed, count, out->indices, error);
    case SMP_MODE_SPREAD:
        return smp_table_draw_spread(table, rng.seed, request->spread, count, out->indices, error);
    case SMP_MODE_COUNTS:
        out->made = smp_table_summary(table).size;
        return smp_table_draw_counts(table, rng.seed, request->spread, count, out->counts, error);
    case SMP_MODE_UNIFORMS:
        return smp_table_invert(table, request->uniforms, count, out->indices, error);
    case SMP_MODE_FLIPS:
        return smp_table_draw_flips(table, request->flips, count, out->indices, &out->made, error);
    case SMP_MODE_PARENTS:
        out->made *= request->mates;
        smp_mating mating = {request->mates, request->distinct, request->spread};
        return smp_table_draw_parents(table, &rng, &mating, count, out->indices, error);
    default: return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "mode", "a table does not have this mode");
    }
}

smp_status smp_table_sample(const smp_table *table, const smp_request *request, smp_sample *out,
                            smp_error *error)
{
    if (request->exclude_count > 0) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "exclude", "a table cannot exclude items");
    }
    smp_status status = draw(table, request, out, error);
    if (status != SMP_OK || !out->probabilities) return status;
    for (size_t i = 0; i < out->made; i++) {
        size_t item = request->mode == SMP_MODE_COUNTS ? i : out->indices[i];
        out->probabilities[i] = smp_table_probability(table, item);
    }
    return SMP_OK;
}

double smp_table_sample_cost(const smp_table *table, const smp_request *request,
                             const smp_sample *wanted)
{
    double draws = (double)request->count, size = (double)smp_table_summary(table).size;
    if (request->mode == SMP_MODE_INDEPENDENT) return draws * (wanted->probabilities ? 100 : 12);
    if (request->mode == SMP_MODE_DISTINCT) return draws * 1000;
    if (request->mode != SMP_MODE_PARENTS) return (draws + size) * 100;
    draws *= (double)request->mates;
    return request->spread == SMP_SPREAD_INDEPENDENT ? draws * 1000 : (draws + size) * 100;
}
