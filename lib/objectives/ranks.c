#include "lib/objectives/ranks.h"

smp_sorter smp_sorter_in(smp_arena *arena, size_t count)
{
    smp_sort_item *items = smp_arena_allocate(arena, count, sizeof *items);
    return (smp_sorter){count, items, smp_arena_allocate(arena, count, sizeof *items)};
}

void smp_sort_indices(const smp_sorter *sorter, const double *values, bool is_falling,
                      uint32_t *order)
{
    for (uint32_t i = 0; i < sorter->count; i++) sorter->items[i].index = i;
    smp_sort_by_value(values, is_falling ? SMP_GOAL_MIN : SMP_GOAL_MAX, sorter->items,
                      sorter->count, sorter->scratch);
    for (size_t i = 0; i < sorter->count; i++) order[i] = sorter->items[i].index;
}

void smp_sort_by_rank(const uint32_t *from, size_t rows, const uint32_t *ranks, uint32_t *counters,
                      uint32_t *to)
{
    /* A rank is also the place where its rows start, so nothing needs to be counted first. */
    for (uint32_t rank = 0; rank < rows; rank++) counters[rank] = rank;
    for (size_t i = 0; i < rows; i++) to[counters[ranks[from[i]]]++] = from[i];
}

static void reverse(uint32_t *order, size_t count)
{
    for (size_t i = 0; i < count / 2; i++) {
        uint32_t row = order[i];
        order[i] = order[count - 1 - i];
        order[count - 1 - i] = row;
    }
}

/* Ranks the rows of a sorted column, and says whether any are tied. `violations` may be NULL. */
static bool assign_ranks(const uint32_t *order, size_t rows, const double *values,
                         const double *violations, uint32_t *ranks)
{
    bool has_ties = false;
    uint32_t rank = 0;
    for (uint32_t place = 0; place < rows; place++) {
        uint32_t row = order[place];
        bool is_tied = place > 0 && values[row] == values[order[place - 1]] &&
                       (!violations || violations[row] == violations[order[place - 1]]);
        if (!is_tied) rank = place;
        ranks[row] = rank;
        has_ties |= is_tied;
    }
    return has_ties;
}

bool smp_ranked_costs_init(smp_ranked_costs *ranks, const smp_costs *costs,
                           const smp_population_options *options, smp_arena *kept,
                           smp_arena *scratch)
{
    size_t rows = costs->rows, columns = costs->columns;
    const double *violations = costs->violations;
    *ranks = (smp_ranked_costs){.rows = rows, .columns = columns};
    ranks->ranks = smp_arena_allocate(kept, rows * columns, sizeof(uint32_t));
    ranks->order = smp_arena_allocate(scratch, rows * columns, sizeof(uint32_t));
    smp_sorter sorter = smp_sorter_in(scratch, rows);
    uint32_t *by_cost = smp_arena_allocate(scratch, violations ? rows : 0, sizeof(uint32_t));
    uint32_t *violation_ranks =
        smp_arena_allocate(scratch, violations ? rows : 0, sizeof(uint32_t));
    if (kept->has_failed || scratch->has_failed) return false;

    if (violations) {
        smp_sort_indices(&sorter, violations, false, by_cost);
        assign_ranks(by_cost, rows, violations, NULL, violation_ranks);
    }
    for (size_t column = 0; column < columns; column++) {
        const double *values = costs->values + column * rows;
        uint32_t *order = ranks->order + column * rows, *own = ranks->ranks + column * rows;
        uint32_t *sorted = violations ? by_cost : order;
        bool is_negated = smp_cost_sign(options, column) < 0;
        smp_sort_indices(&sorter, values, is_negated, sorted);
        if (is_negated) reverse(sorted, rows);
        if (violations) smp_sort_by_rank(by_cost, rows, violation_ranks, own, order);
        bool has_ties = assign_ranks(order, rows, values, violations, own);
        if (has_ties && ranks->tied_columns == column) ranks->tied_columns++;
    }
    return true;
}
