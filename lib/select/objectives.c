#include "lib/select/objectives.h"

#include "lib/base/error.h"

#define MAX_VALUES 100000000 /* rows times columns */
#define MAX_COMPARISONS 4e12

size_t smp_list_evaluated(const smp_members *members, const smp_population_options *options,
                          uint32_t *out)
{
    size_t rows = 0, columns = options->columns;
    const double *row = members->values;
    for (uint32_t index = 0; index < members->count; index++, row += columns) {
        if (smp_is_evaluated(options, row)) out[rows++] = index;
    }
    return rows;
}

static smp_status check_size(smp_scheme scheme, size_t rows, size_t columns, smp_error *error)
{
    if (columns > MAX_VALUES || rows > MAX_VALUES / columns) {
        return SMP_FAIL(
            error, SMP_ERR_LIMIT, "values",
            "%zu rows of %zu columns are too many: rows times columns must be at most %d", rows,
            columns, MAX_VALUES);
    }
    if (scheme == SMP_SCHEME_NSGA2 && smp_comparisons_of(rows, columns) > MAX_COMPARISONS) {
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
    return status == SMP_OK ? check_size(scheme, count, options->columns, error) : status;
}
