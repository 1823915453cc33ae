/* NSGA-II and lexicase. Any member can change every front or every column's best, so each update
 * has lib/objectives start anew. */
#include "lib/base/error.h"
#include "lib/items/staging.h"

static smp_status build(smp_population_update *update, smp_error *error)
{
    if (!smp_staging_copy_members(update)) return SMP_FAIL_NOMEM(error);
    return smp_objectives_new(&update->next.objectives, &update->next.members,
                              &update->population->options, error);
}

static double update_cost(const smp_population *population, size_t changes)
{
    const smp_population_options *options = &population->options;
    size_t count = population->contents.members.count + changes;
    bool evicts_worst =
        options->capacity > 0 && count > options->capacity && options->eviction == SMP_EVICT_WORST;
    double sorts = 1 + (evicts_worst ? (double)changes : 0);
    return smp_staging_cost(population, changes) +
           sorts * smp_objectives_build_cost(options, count);
}

static smp_status probabilities(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error)
{
    (void)population, (void)first, (void)count, (void)out;
    return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "probabilities",
                    "nsga2 and lexicase simulate each draw, and have no probability for an item");
}

static smp_status draw(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error)
{
    return smp_objectives_draw(population->contents.objectives, request, out, error);
}

static double cost(const smp_population *population, const smp_request *request,
                   const smp_sample *wanted)
{
    (void)wanted;
    return smp_objectives_draw_cost(population->contents.objectives, request);
}

const smp_holder smp_holder_multiobjective = {
    .staging = &smp_staging_in_arrays,
    .compares_by_dominance = true,
    .build = build,
    .update_cost = update_cost,
    .probabilities = probabilities,
    .draw = draw,
    .cost = cost,
};
