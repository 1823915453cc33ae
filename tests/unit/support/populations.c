#include "tests/unit/support/populations.h"

#include <check.h>

/* Unlike ck_assert(), this costs nothing when it holds. */
static void require(smp_status status, const smp_error *error)
{
    if (status != SMP_OK) ck_abort_msg("status %d: %s", status, error->message);
}

smp_population *population_from(smp_members members, smp_population_options options)
{
    smp_population *population;
    smp_error error;
    require(smp_population_new(&population, &members, &options, &error), &error);
    return population;
}

void population_draw(const smp_population *population, smp_request request, smp_sample out)
{
    smp_error error;
    require(smp_population_draw(population, &request, &out, &error), &error);
}

smp_population_update *population_begin(smp_population *population)
{
    smp_population_update *update;
    smp_error error;
    require(smp_population_update_new(&update, population, &error), &error);
    return update;
}

void population_commit(smp_population_update *update)
{
    smp_error error;
    require(smp_population_update_build(update, &error), &error);
    smp_population_update_commit(update);
    smp_population_update_free(update);
}

size_t population_insert(smp_population_update *update, const double *row)
{
    smp_member newcomer = {.values = row};
    smp_error error;
    size_t index;
    require(smp_population_update_place(update, &newcomer, &index, &error), &error);
    if (index != SMP_NOWHERE) {
        require(smp_population_update_put(update, index, &newcomer, true, &error), &error);
    }
    return index;
}
