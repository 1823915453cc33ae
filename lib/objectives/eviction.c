/* Which member is better, and which one leaves a full population. */
#include "lib/base/error.h"
#include "lib/base/kernel.h"
#include "lib/objectives/state.h"

static bool member_dominates(const smp_population_options *options, const smp_member *a,
                             const smp_member *b)
{
    if (!smp_is_evaluated(options, a->values)) return false;
    if (!smp_is_evaluated(options, b->values)) return true;
    if (a->violation != b->violation) return a->violation < b->violation;
    bool is_better = false;
    for (size_t column = 0; column < smp_columns_of(options); column++) {
        double sign = smp_cost_sign(options, column);
        if (sign * a->values[column] > sign * b->values[column]) return false;
        is_better |= a->values[column] != b->values[column];
    }
    return is_better;
}

smp_status smp_objectives_compare(const smp_population_options *options, const smp_member *a,
                                  const smp_member *b, bool *dominates, smp_error *error)
{
    if (options->table.selection.scheme == SMP_SCHEME_LEXICASE)
        return smp_refuse_order("rival", error);
    *dominates = member_dominates(options, a, b);
    return SMP_OK;
}

/* Of two equally bad members, whether `a` leaves before `b`. The newcomer's index is the count. */
static bool leaves_first(const smp_members *members, size_t a, size_t b)
{
    if (a == members->count || b == members->count) return a == members->count;
    return members->births ? members->births[a] < members->births[b] : a < b;
}

/* SMP_NOWHERE if all are evaluated. */
static size_t worst_unevaluated(const smp_population_options *options, const smp_members *members)
{
    size_t worst = SMP_NOWHERE;
    for (size_t i = 0; i < members->count; i++) {
        if (smp_is_evaluated(options, members->values + i * smp_columns_of(options))) continue;
        if (worst == SMP_NOWHERE || leaves_first(members, i, worst)) worst = i;
    }
    return worst;
}

/* All members are evaluated, so rows are indices. */
static size_t worst_row(const smp_nsga2 *sorted, const smp_members *members)
{
    const uint32_t *fronts = sorted->fronts;
    const double *crowding = sorted->crowding;
    size_t worst = 0;
    for (size_t i = 1; i < sorted->rows; i++) {
        if (fronts[i] < fronts[worst]) continue;
        if (fronts[i] > fronts[worst] || crowding[i] < crowding[worst] ||
            (crowding[i] == crowding[worst] && leaves_first(members, i, worst))) {
            worst = i;
        }
    }
    return worst < members->count ? worst : SMP_NOWHERE;
}

smp_status smp_objectives_find_worst(const smp_population_options *options,
                                     const smp_members *members, const smp_member *newcomer,
                                     size_t *index, smp_error *error)
{
    if (options->table.selection.scheme == SMP_SCHEME_LEXICASE) {
        return smp_refuse_order("eviction", error);
    }
    smp_kernel kernel;
    smp_status status = smp_kernel_choose(options->table.kernel, &kernel, error);
    if (status != SMP_OK) return status;
    *index = SMP_NOWHERE;
    if (!smp_is_evaluated(options, newcomer->values)) return SMP_OK;
    *index = worst_unevaluated(options, members);
    if (*index != SMP_NOWHERE) return SMP_OK;

    smp_arena arena = {.allocator = options->table.allocator};
    smp_costs costs;
    smp_nsga2 sorted;
    bool is_sorted = smp_costs_init(&costs, members, newcomer, options, &arena) &&
                     smp_nsga2_init(&sorted, &costs, options, kernel, true, &arena);
    if (is_sorted) *index = worst_row(&sorted, members);
    smp_arena_free(&arena);
    return is_sorted ? SMP_OK : SMP_FAIL_NOMEM(error);
}
