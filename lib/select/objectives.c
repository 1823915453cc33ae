/* Checking the options and the limits of NSGA-II and lexicase, and building them. */
#include "lib/select/objectives.h"
#include "lib/base/error.h"
#include "lib/base/kernel.h"
#include "lib/select/nsga2.h"

#include <math.h>
#include <string.h>

#define MAX_VALUES 100000000 /* rows times columns */
#define MAX_COMPARISONS 4e12 /* rows squared times columns, where the work grows like that */

/* Rough upper estimates in nanoseconds. */
#define SORT_COST 100.0       /* for each value under NSGA-II */
#define COMPARISON_COST 0.005 /* for each of the comparisons that MAX_COMPARISONS counts */
#define FILTER_COST 10.0      /* for each value under lexicase */
#define DEVIATION_COST 15.0   /* more for each value, unless epsilon is fixed */
#define COLUMN_COST 200.0

static double comparisons_of(size_t rows, size_t columns)
{
    return columns > SMP_MAX_SWEEP_COLUMNS ? (double)rows * (double)rows * (double)columns : 0;
}

static smp_status check_size(smp_scheme scheme, size_t rows, size_t columns, smp_error *error)
{
    if (columns > MAX_VALUES || rows > MAX_VALUES / columns) {
        return SMP_FAIL(
            error, SMP_ERR_LIMIT, "values",
            "%zu rows of %zu columns are too many: rows times columns must be at most %d", rows,
            columns, MAX_VALUES);
    }
    if (scheme == SMP_SCHEME_NSGA2 && comparisons_of(rows, columns) > MAX_COMPARISONS) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "values",
                        "%zu rows are too many: with %zu columns, nsga2 sorts at most %.0f", rows,
                        columns, floor(sqrt(MAX_COMPARISONS / (double)columns)));
    }
    return SMP_OK;
}

smp_status smp_refuse_order(const char *argument, smp_error *error)
{
    return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, argument,
                    "lexicase puts the individuals in no order, so it has no survivors, no better "
                    "and no worst; use nsga2 or a tournament");
}

static smp_status check_lexicase(const smp_population_options *options, smp_error *error)
{
    const smp_selection *selection = &options->table.selection;
    if ((unsigned)selection->epsilon_rule > SMP_EPSILON_STATIC) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "epsilon_rule",
                        "epsilon_rule must be one of smp_epsilon_rule's values");
    }
    if (selection->epsilon_rule == SMP_EPSILON_FIXED && !(selection->epsilon >= 0)) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "epsilon", "epsilon must be 0 or more");
    }
    if (options->constrained) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "violations",
                        "lexicase takes no violations; send them as one more column, or use nsga2");
    }
    return options->eviction == SMP_EVICT_WORST ? smp_refuse_order("evict", error) : SMP_OK;
}

smp_status smp_objectives_check(const smp_population_options *options, size_t count,
                                smp_error *error)
{
    smp_scheme scheme = options->table.selection.scheme;
    smp_status status = scheme == SMP_SCHEME_LEXICASE ? check_lexicase(options, error) : SMP_OK;
    return status == SMP_OK ? check_size(scheme, count, smp_columns_of(options), error) : status;
}

static bool build_nsga2(smp_objectives *self, const smp_members *members, const uint32_t *fronts,
                        const smp_population_options *options, smp_kernel kernel)
{
    smp_arena scratch = {.allocator = self->arena.allocator};
    smp_costs costs;
    uint32_t *indices = NULL;
    if (smp_costs_init(&costs, members, options, &scratch) &&
        smp_nsga2_init(&self->nsga2, &costs, fronts, options, kernel, true, &self->arena)) {
        indices = smp_arena_allocate(&self->arena, costs.rows, sizeof *indices);
    }
    if (indices) self->members = memcpy(indices, costs.members, costs.rows * sizeof *indices);
    self->rows = costs.rows;
    smp_arena_free(&scratch);
    return indices != NULL;
}

static bool build_lexicase(smp_objectives *self, const smp_members *members,
                           const smp_population_options *options, smp_kernel kernel)
{
    smp_costs costs;
    if (!smp_costs_init(&costs, members, options, &self->arena)) return false;
    self->rows = costs.rows;
    self->members = costs.members;
    return smp_lexicase_init(&self->lexicase, &costs, &options->table.selection, kernel,
                             &self->arena);
}

smp_status smp_objectives_new(smp_objectives **out, const smp_members *members,
                              const uint32_t *fronts, const smp_population_options *options,
                              smp_error *error)
{
    *out = NULL;
    smp_kernel kernel;
    smp_status status = smp_objectives_check(options, members->count, error);
    if (status == SMP_OK) status = smp_kernel_choose(options->table.kernel, &kernel, error);
    if (status != SMP_OK) return status;

    smp_arena arena = {.allocator = options->table.allocator};
    smp_objectives *self = smp_arena_allocate(&arena, 1, sizeof *self);
    if (!self) return SMP_FAIL_NOMEM(error);
    *self = (smp_objectives){arena, options->table.selection.scheme, .size = members->count};
    bool is_built = self->scheme == SMP_SCHEME_NSGA2
                        ? build_nsga2(self, members, fronts, options, kernel)
                        : build_lexicase(self, members, options, kernel);
    if (!is_built) {
        smp_objectives_free(self);
        return SMP_FAIL_NOMEM(error);
    }
    *out = self;
    return SMP_OK;
}

void smp_objectives_free(smp_objectives *objectives)
{
    if (!objectives) return;
    smp_arena arena = objectives->arena;
    smp_arena_free(&arena);
}

size_t smp_objectives_bytes(const smp_objectives *objectives)
{
    return objectives->arena.bytes;
}

double smp_objectives_build_cost(const smp_population_options *options, size_t count)
{
    const smp_selection *selection = &options->table.selection;
    size_t columns = smp_columns_of(options);
    double values = (double)count * (double)columns, cost = (double)columns * COLUMN_COST;
    if (selection->scheme == SMP_SCHEME_NSGA2) {
        return cost + values * SORT_COST + comparisons_of(count, columns) * COMPARISON_COST;
    }
    bool is_fixed = selection->epsilon_rule == SMP_EPSILON_FIXED;
    return cost + values * (is_fixed ? FILTER_COST : FILTER_COST + DEVIATION_COST);
}

/* ---- Sorting without a population ----
 *
 * smp_sort_into_fronts(): non-dominated sorting without a population. */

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
        if (!isnan(members->violations[i])) continue;
        return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, "violations", i, "a violation must be a number");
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
    bool is_sorted =
        smp_costs_init(&costs, members, options, &arena) &&
        smp_nsga2_init(&sorted, &costs, NULL, options, kernel, crowding != NULL, &arena);
    if (is_sorted) report_fronts(&sorted, &costs, members->count, fronts, crowding);
    smp_arena_free(&arena);
    return is_sorted ? SMP_OK : SMP_FAIL_NOMEM(error);
}

smp_status smp_sort_into_fronts(const smp_members *members, const smp_population_options *options,
                                uint32_t *fronts, double *crowding, smp_error *error)
{
    smp_status status = check_sort(members, options, error);
    if (status == SMP_OK) status = smp_sort_members(members, options, fronts, crowding, error);
    return smp_explain_stop(status, &options->stop, error);
}
