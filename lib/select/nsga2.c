/* Ranks and crowding distances, and what NSGA-II selects by them. */
#include "lib/select/nsga2.h"

#include <math.h>
#include <string.h>

/* ---- Ranks ---- */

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

/* Whether the values fall all along `order`. Within one front of two columns they do. */
static bool falls_along(const double *values, const uint32_t *order, size_t rows)
{
    for (size_t i = 1; i < rows; i++) {
        if (values[order[i]] >= values[order[i - 1]]) return false;
    }
    return true;
}

/* Ranks the rows of a sorted column, and says whether any are tied. `violations` may be NULL. */
static bool assign_ranks(const uint32_t *order, size_t rows, const double *values,
                         const double *violations, uint32_t *ranks)
{
    bool has_ties = false;
    double previous = NAN;
    for (uint32_t place = 0, rank = 0; place < rows; place++) {
        uint32_t row = order[place];
        bool is_tied = values[row] == previous &&
                       (!violations || violations[row] == violations[order[place - 1]]);
        previous = values[row];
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
    *ranks = (smp_ranked_costs){.rows = rows, .columns = columns, .stop = &options->stop};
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
        bool mirrors_first = column > 0 && falls_along(values, ranks->order, rows);
        if (mirrors_first) {
            memcpy(sorted, ranks->order, rows * sizeof *sorted);
        } else {
            smp_sort_indices(&sorter, values, is_negated, sorted);
        }
        if (mirrors_first || is_negated) reverse(sorted, rows);
        if (violations) smp_sort_by_rank(by_cost, rows, violation_ranks, own, order);
        bool has_ties = assign_ranks(order, rows, values, violations, own);
        if (has_ties && ranks->tied_columns == column) ranks->tied_columns++;
    }
    return true;
}

/* ---- Crowding distance ---- */

size_t smp_group_by_front(const uint32_t *from, size_t count, const uint32_t *fronts, size_t bound,
                          uint32_t *ends, uint32_t *to)
{
    memset(ends, 0, bound * sizeof *ends);
    for (size_t i = 0; i < count; i++) ends[fronts[from[i]]]++;
    size_t front_count = 0;
    for (uint32_t start = 0; start < count; front_count++) {
        uint32_t size = ends[front_count];
        ends[front_count] = start;
        start += size;
    }
    for (size_t i = 0; i < count; i++) to[ends[fronts[from[i]]]++] = from[i];
    return front_count;
}

static double sign_if_infinite(double value)
{
    return isinf(value) ? copysign(1, value) : 0;
}

/* The share of the range from `min` to `max` that lies between `low` and `high`. An infinity counts
 * as the limit of a growing number, so beside it the gaps between finite values are 0. */
static double share(double low, double high, double min, double max)
{
    if (isfinite(max - min)) return (high - low) / (max - min);
    if (isfinite(min) && isfinite(max)) return (high / 2 - low / 2) / (max / 2 - min / 2);
    return (sign_if_infinite(high) - sign_if_infinite(low)) /
           (sign_if_infinite(max) - sign_if_infinite(min));
}

/* The order of the arithmetic decides ties, so it is part of stream 1. */
void smp_add_crowding(const uint32_t *front, size_t size, const double *values, size_t stride,
                      size_t columns, double *crowding)
{
    double min = values[front[0] * stride], max = values[front[size - 1] * stride];
    if (min == max && size > 2) return;
    crowding[front[0]] = crowding[front[size - 1]] = INFINITY;
    for (size_t i = 1; i + 1 < size; i++) {
        double previous = values[front[i - 1] * stride], next = values[front[i + 1] * stride];
        crowding[front[i]] += share(previous, next, min, max) / (double)columns;
    }
}

bool smp_find_crowding(const smp_costs *costs, const smp_ranked_costs *ranks,
                       const uint32_t *fronts, smp_arena *scratch, double *crowding)
{
    size_t rows = costs->rows;
    uint32_t *ends = smp_arena_allocate(scratch, rows, sizeof *ends);
    uint32_t *grouped = smp_arena_allocate(scratch, rows, sizeof *grouped);
    if (scratch->has_failed) return false;

    for (size_t row = 0; row < rows; row++) crowding[row] = 0;
    for (size_t column = 0; column < costs->columns; column++) {
        size_t count =
            smp_group_by_front(ranks->order + column * rows, rows, fronts, rows, ends, grouped);
        for (size_t front = 0, start = 0; front < count; start = ends[front++]) {
            smp_add_crowding(grouped + start, ends[front] - start, costs->values + column * rows, 1,
                             costs->columns, crowding);
        }
    }
    return true;
}

/* ---- Selection ---- */

bool smp_nsga2_init(smp_nsga2 *self, const smp_costs *costs, const uint32_t *known,
                    const smp_population_options *options, smp_kernel kernel, bool wants_crowding,
                    smp_arena *arena)
{
    *self = (smp_nsga2){.rows = costs->rows, .columns = costs->columns};
    self->fronts = smp_arena_allocate(arena, costs->rows, sizeof *self->fronts);
    if (known && self->fronts) memcpy(self->fronts, known, costs->rows * sizeof *known);
    if (wants_crowding) self->crowding = smp_arena_allocate(arena, costs->rows, sizeof(double));

    smp_arena scratch = {.allocator = arena->allocator};
    smp_ranked_costs ranks;
    bool is_done = smp_ranked_costs_init(&ranks, costs, options, arena, &scratch) &&
                   (known || smp_find_fronts(&ranks, kernel, &scratch, self->fronts)) &&
                   (!wants_crowding ||
                    smp_find_crowding(costs, &ranks, self->fronts, &scratch, self->crowding));
    self->ranks = ranks.ranks;
    smp_arena_free(&scratch);
    return is_done;
}

const uint32_t *smp_nsga2_survivors(const smp_nsga2 *self, smp_arena *arena)
{
    smp_sorter sorter = smp_sorter_in(arena, self->rows);
    uint32_t *by_crowding = smp_arena_allocate(arena, self->rows, sizeof(uint32_t));
    uint32_t *ends = smp_arena_allocate(arena, self->rows, sizeof(uint32_t));
    uint32_t *order = smp_arena_allocate(arena, self->rows, sizeof(uint32_t));
    if (arena->has_failed) return NULL;

    smp_sort_indices(&sorter, self->crowding, true, by_crowding);
    smp_group_by_front(by_crowding, self->rows, self->fronts, self->rows, ends, order);
    return order;
}

/* A row in an earlier front is no clone, so it dominates unless it is worse somewhere. */
static bool dominates(const smp_nsga2 *self, uint32_t a, uint32_t b)
{
    if (self->fronts[a] >= self->fronts[b]) return false;
    for (size_t column = 0; column < self->columns; column++) {
        const uint32_t *ranks = self->ranks + column * self->rows;
        if (ranks[a] > ranks[b]) return false;
    }
    return true;
}

uint32_t smp_nsga2_winner(const smp_nsga2 *self, uint32_t a, uint32_t b)
{
    if (self->crowding[a] >= self->crowding[b]) return dominates(self, b, a) ? b : a;
    return dominates(self, a, b) ? a : b;
}
