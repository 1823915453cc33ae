/* smp_sort_into_fronts(): non-dominated sorting without a population. */
#include "lib/base/error.h"
#include "lib/base/kernel.h"
#include "lib/objectives/state.h"

#include <math.h>

static smp_status check_sort(const smp_members *members, const smp_population_options *options,
                             smp_error *error)
{
    size_t columns = smp_columns_of(options);
    smp_population_options sizing = {.table.selection.scheme = SMP_SCHEME_NSGA2,
                                     .columns = columns};
    smp_status status = smp_objectives_check(&sizing, members->count, error);
    if (status != SMP_OK) return status;
    for (size_t column = 0; column < columns; column++) {
        smp_goal goal = options->goals ? options->goals[column] : options->table.selection.goal;
        if ((unsigned)goal <= SMP_GOAL_MIN) continue;
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "goal", "goal must be one of smp_goal's values");
    }
    for (size_t i = 0; members->violations && i < members->count; i++) {
        if (members->violations[i] >= 0) continue;
        return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, "violations", i, "a violation must be 0 or more");
    }
    return SMP_OK;
}

static void report_fronts(const smp_nsga2 *sorted, const smp_costs *costs, size_t count,
                          uint32_t *fronts, double *crowding)
{
    for (size_t index = 0, row = 0; index < count; index++) {
        bool is_evaluated = row < costs->rows && costs->members[row] == index;
        fronts[index] = is_evaluated ? sorted->fronts[row] : SMP_NO_FRONT;
        if (crowding) crowding[index] = is_evaluated ? sorted->crowding[row] : NAN;
        row += is_evaluated;
    }
}

smp_status smp_sort_members(const smp_members *members, const smp_population_options *options,
                            uint32_t *fronts, double *crowding, smp_error *error)
{
    smp_kernel kernel;
    smp_status status = smp_kernel_choose(options->table.kernel, &kernel, error);
    if (status != SMP_OK) return status;

    smp_arena arena = {.allocator = options->table.allocator};
    smp_costs costs;
    smp_nsga2 sorted;
    bool is_sorted = smp_costs_init(&costs, members, options, &arena) &&
                     smp_nsga2_init(&sorted, &costs, options, kernel, crowding != NULL, &arena);
    if (is_sorted) report_fronts(&sorted, &costs, members->count, fronts, crowding);
    smp_arena_free(&arena);
    return is_sorted ? SMP_OK : SMP_FAIL_NOMEM(error);
}

smp_status smp_sort_into_fronts(const smp_members *members, const smp_population_options *options,
                                uint32_t *fronts, double *crowding, smp_error *error)
{
    smp_status status = check_sort(members, options, error);
    return status == SMP_OK ? smp_sort_members(members, options, fronts, crowding, error) : status;
}
