/* A law on the real numbers, from a formula for its density. */
#include "server/items/kind.h"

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
    return formula_finish_build(self, from, status, &error, why);
}

static void destroy(distribution *self)
{
    smp_density_free(((continuous *)self)->sampler);
}

static smp_summary summary(const distribution *self)
{
    return smp_density_summary(sampler_of(self));
}

static bool draws_quickly(const distribution *self, const draw_options *asked)
{
    return !asked->densities && formula_draws_quickly(self, asked);
}

static bool add_densities(const smp_density *sampler, const double *draws, drawn *out, problem *why)
{
    double *densities = drawn_reserve_extra(out, EXTRA_DENSITIES);
    if (!densities) return FAIL_NO_MEMORY(why);
    smp_density_pdf(sampler, draws, out->count, densities);
    return true;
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
    smp_status status = smp_density_draw(sampler_of(self), &rng, out->count, draws, &error);
    return library_ok(status, &error, why) &&
           (!asked->densities || add_densities(sampler_of(self), draws, out, why));
}

const kind_operations continuous_kind = {
    .size = sizeof(continuous),
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = draws_quickly,
    .draw = draw,
};
