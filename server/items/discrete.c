/* A law on the integers, from a formula for its mass function. */
#include "server/items/kind.h"

typedef struct discrete {
    distribution base;
    smp_discrete *sampler;
} discrete;

static const smp_discrete *sampler_of(const distribution *self)
{
    return ((const discrete *)self)->sampler;
}

static bool build(distribution *self, definition *from, problem *why)
{
    smp_error error;
    smp_status status = smp_discrete_new(&((discrete *)self)->sampler, &from->law, &error);
    return formula_finish_build(self, from, status, &error, why);
}

static void destroy(distribution *self)
{
    smp_discrete_free(((discrete *)self)->sampler);
}

static smp_summary summary(const distribution *self)
{
    return smp_discrete_summary(sampler_of(self));
}

static bool add_probabilities(const smp_discrete *sampler, const int64_t *draws, drawn *out,
                              problem *why)
{
    double *probabilities = drawn_reserve_extra(out, EXTRA_PROBABILITIES);
    if (!probabilities) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < out->count; i++)
        probabilities[i] = smp_discrete_probability(sampler, draws[i]);
    return true;
}

static bool draw(const distribution *self, drawn *out, const limits *bounds, problem *why)
{
    (void)bounds;
    const draw_options *asked = out->asked;
    if (asked->densities) return refuse_densities(why);
    if (!formula_check_options(asked, SMP_MODE_UNIFORMS, "discrete", why)) return false;
    int64_t *draws = drawn_reserve_cells(out, CELL_INTEGER, asked->count);
    if (!draws) return FAIL_NO_MEMORY(why);

    const smp_discrete *sampler = sampler_of(self);
    const double *uniforms = (const double *)asked->uniforms.data;
    smp_rng rng = {asked->seed, asked->offset};
    smp_error error;
    smp_status status = asked->mode == SMP_MODE_UNIFORMS
                            ? smp_discrete_invert(sampler, uniforms, out->count, draws, &error)
                            : smp_discrete_draw(sampler, &rng, out->count, draws, &error);
    return library_ok(status, &error, why) &&
           (!asked->probabilities || add_probabilities(sampler, draws, out, why));
}

const kind_operations discrete_kind = {
    .size = sizeof(discrete),
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = formula_draws_quickly,
    .draw = draw,
};
