/* A law from a formula or a family, on the integers or on the real numbers. */
#include "server/items/kind.h"

#include "proto/request/definition.h"
#include "sampler_work.h"

#include <math.h>

enum {
    MAX_QUICK_DRAWS = 32, /* in a heavy tail, or for its probability, each evaluates the formula */
    SLICE = 1 << 14,      /* so many draws are made before asking whether to stop */
};

/* It has one sampler, or none if it is a density in one shot or has a refusal. */
typedef struct law {
    distribution base;
    bool is_discrete;
    smp_discrete *discrete;
    smp_density *density;
    smp_density *rough; /* in one shot, if it has one: a Gibbs step then needs no worker */

    /* A stored definition that does not pass the proof still opens, and its draws get this. */
    bool is_refused;
    problem refusal;
} law;

/* But for a rough hull, a density in one shot is built by its draw, as far as that needs. */
static bool builds_quickly(const definition *from)
{
    return from->is_one_shot && from->kind == KIND_CONTINUOUS;
}

static bool build(distribution *base, definition *from, problem *why)
{
    law *self = (law *)base;
    self->is_discrete = from->kind == KIND_DISCRETE;
    if (builds_quickly(from)) {
        self->rough = smp_density_new_rough(&from->law);
        return true;
    }

    smp_law given = from->law;
    given.stop = from->stop;
    smp_error error;
    smp_status status = self->is_discrete ? smp_discrete_new(&self->discrete, &given, &error)
                                          : smp_density_new(&self->density, &given, &error);
    if (status == SMP_OK) return true;
    self->is_refused = from->is_stored && status != SMP_ERR_NOMEM && status != SMP_ERR_STOPPED;
    definition_explain(from, status, &error, self->is_refused ? &self->refusal : why);
    return self->is_refused;
}

static void destroy(distribution *base)
{
    smp_discrete_free(((law *)base)->discrete);
    smp_density_free(((law *)base)->density);
    smp_density_free(((law *)base)->rough);
}

static smp_summary summary(const distribution *base)
{
    const law *self = (const law *)base;
    return self->discrete  ? smp_discrete_summary(self->discrete)
           : self->density ? smp_density_summary(self->density)
                           : (smp_summary){.bytes = sizeof *self, .error_bound = NAN};
}

/* The density that is ready for these draws, or NULL. */
static const smp_density *density_for(const law *self, const draw_options *asked)
{
    bool are_first =
        asked->count <= SMP_FIRST_DRAWS && asked->offset <= SMP_FIRST_DRAWS - asked->count;
    return self->rough && are_first && !asked->densities ? self->rough : self->density;
}

static bool draws_quickly(const distribution *base, const draw_options *asked)
{
    const law *self = (const law *)base;
    return (self->discrete || density_for(self, asked)) && !asked->densities &&
           asked->count <= MAX_QUICK_DRAWS;
}

/* ---- Options ---- */

/* The option that asks for each mode, and where it is in the request. */
static const struct {
    const char *wording, *field;
} modes[] = {
    [SMP_MODE_DISTINCT] = {"replace=false", "replace"},
    [SMP_MODE_SPREAD] = {"a spread", "spread"},
    [SMP_MODE_COUNTS] = {"output=counts", "output"},
    [SMP_MODE_UNIFORMS] = {"uniforms", "uniforms"},
    [SMP_MODE_FLIPS] = {"bits", "bits"},
    [SMP_MODE_PARENTS] = {"drawing parents", NULL},
    [SMP_MODE_INCLUSION] = {"replace=false", "replace"},
    [SMP_MODE_SURVIVORS] = {"choosing survivors", NULL},
    [SMP_MODE_KEYS] = {"key", "key"},
};

/* Refuses what needs items, and any mode but independent draws and a mass function's uniforms. */
static bool check_options(const law *self, const draw_options *asked, problem *why)
{
    if (self->is_discrete && asked->densities) return refuse_densities(why);
    if (!self->is_discrete && asked->probabilities)
        return FAIL_AT(
            why, "probabilities", PROBLEM_UNSUPPORTED,
            "a continuous draw has no probability; drop the option, or ask for \"densities\"");
    smp_mode other_mode = self->is_discrete ? SMP_MODE_UNIFORMS : SMP_MODE_INDEPENDENT;
    const char *option = asked->include                         ? "include"
                         : asked->has_beta                      ? "beta"
                         : asked->selection.given               ? "selection"
                         : item_list_count(&asked->exclude) > 0 ? "exclude"
                                                                : NULL;
    if (!option && (asked->mode == SMP_MODE_INDEPENDENT || asked->mode == other_mode)) return true;

    problem_set(why, PROBLEM_UNSUPPORTED, "%s does not work on a %s distribution; use a finite one",
                option ? option : modes[asked->mode].wording,
                self->is_discrete ? "discrete" : "continuous");
    if (!option) option = modes[asked->mode].field;
    if (option) pointer_prepend(why, span_of(option));
    return false;
}

/* ---- Drawing ---- */

static bool draw_integers(const smp_discrete *sampler, drawn *out, problem *why)
{
    const draw_options *asked = out->asked;
    int64_t *draws = drawn_reserve_cells(out, CELL_INTEGER, asked->count);
    double *chances = asked->probabilities ? drawn_reserve_extra(out, EXTRA_PROBABILITIES) : NULL;
    if (!draws || (asked->probabilities && !chances)) return FAIL_NO_MEMORY(why);

    smp_error error;
    const double *uniforms = (const double *)asked->uniforms.data;
    bool inverts = asked->mode == SMP_MODE_UNIFORMS;
    if (inverts &&
        !library_ok(smp_discrete_invert(sampler, uniforms, out->count, draws, &error), &error, why))
        return false;

    smp_rng rng = {asked->seed, asked->offset};
    for (size_t done = 0; done < out->count; done += SLICE) {
        size_t size = size_min(out->count - done, SLICE);
        if (!inverts &&
            !library_ok(smp_discrete_draw(sampler, &rng, size, draws + done, &error), &error, why))
            return false;
        for (size_t i = done; chances && i < done + size; i++)
            chances[i] = smp_discrete_probability(sampler, draws[i]);
        if (!check_not_stopped(&out->stop, why)) return false;
    }
    return true;
}

static bool draw_reals(const smp_density *sampler, drawn *out, problem *why)
{
    const draw_options *asked = out->asked;
    double *draws = drawn_reserve_cells(out, CELL_REAL, asked->count);
    double *densities = asked->densities ? drawn_reserve_extra(out, EXTRA_DENSITIES) : NULL;
    if (!draws || (asked->densities && !densities)) return FAIL_NO_MEMORY(why);

    smp_rng rng = {asked->seed, asked->offset};
    for (size_t done = 0; done < out->count; done += SLICE) {
        size_t size = size_min(out->count - done, SLICE);
        smp_error error;
        if (!library_ok(smp_density_draw(sampler, &rng, size, draws + done, &error), &error, why))
            return false;
        if (densities) smp_density_pdf(sampler, draws + done, size, densities + done);
        if (!check_not_stopped(&out->stop, why)) return false;
    }
    return true;
}

static bool draw_reals_once(drawn *out, problem *why)
{
    const draw_options *asked = out->asked;
    smp_law given = out->one_shot->law;
    given.stop = out->stop;
    smp_density *sampler = NULL;
    smp_error error;
    smp_status status;
    if (asked->count <= MAX_QUICK_DRAWS && !asked->densities) {
        double *draws = drawn_reserve_cells(out, CELL_REAL, asked->count);
        if (!draws) return FAIL_NO_MEMORY(why);
        smp_rng rng = {asked->seed, asked->offset};
        status = smp_density_draw_once(&given, &rng, out->count, draws, &error);
    } else {
        status = smp_density_new(&sampler, &given, &error);
    }
    if (status != SMP_OK) definition_explain(out->one_shot, status, &error, why);
    bool ok = status == SMP_OK && (!sampler || draw_reals(sampler, out, why));
    smp_density_free(sampler);
    return ok;
}

static bool draw(const distribution *base, drawn *out, const limits *bounds, problem *why)
{
    (void)bounds;
    const law *self = (const law *)base;
    if (self->is_refused)
        return FAIL(why, self->refusal.code, "%s; then replace it with PUT", self->refusal.detail);
    if (!check_options(self, out->asked, why)) return false;
    if (self->discrete) return draw_integers(self->discrete, out, why);
    const smp_density *density = density_for(self, out->asked);
    return density ? draw_reals(density, out, why) : draw_reals_once(out, why);
}

const kind_operations law_kind = {
    .size = sizeof(law),
    .builds_quickly = builds_quickly,
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = draws_quickly,
    .draw = draw,
};
