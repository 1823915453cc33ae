/* A law on the real numbers, from a formula for its density. */
#include "proto/decode/definition.h"
#include "server/kinds/kind.h"

typedef struct continuous {
    distribution base;
    smp_density *sampler;
} continuous;

static const smp_density *sampler_of(const distribution *self)
{
    return ((const continuous *)self)->sampler;
}

static bool build(distribution *self, definition *from, problem *why)
{
    smp_error error;
    smp_status status = smp_density_new(&((continuous *)self)->sampler, &from->law, &error);
    if (status != SMP_OK) definition_explain(from, status, &error, why);
    return status == SMP_OK;
}

static void destroy(distribution *self)
{
    smp_density_free(((continuous *)self)->sampler);
}

static smp_summary summary(const distribution *self)
{
    return smp_density_summary(sampler_of(self));
}

static bool draw(const distribution *self, drawn *out, const limits *bounds, problem *why)
{
    (void)bounds;
    const draw_options *asked = out->asked;
    if (asked->probabilities) {
        return FAIL_AT(
            why, "probabilities", PROBLEM_UNSUPPORTED,
            "a continuous draw has no probability; drop the option, or ask for \"densities\"");
    }
    if (!formula_check_options(asked, SMP_MODE_INDEPENDENT, "continuous", why)) return false;
    double *draws = drawn_reserve_cells(out, CELL_REAL, asked->count);
    if (!draws) return FAIL_NO_MEMORY(why);

    smp_rng rng = {asked->seed, asked->offset};
    smp_error error;
    return library_ok(smp_density_draw(sampler_of(self), &rng, out->count, draws, &error), &error,
                      why);
}

const kind_operations continuous_kind = {
    .size = sizeof(continuous),
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = formula_draws_quickly,
    .draw = draw,
};
