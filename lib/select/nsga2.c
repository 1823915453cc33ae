/* Crowding distances, and the whole sort of a population. */
#include "lib/select/nsga2.h"

#include "lib/base/error.h"

#include <string.h>

smp_sorted smp_sorted_in(smp_arena *arena, size_t room, size_t columns)
{
    uint32_t *orders = smp_arena_allocate(arena, room * columns, sizeof *orders);
    return (smp_sorted){0, room, orders, smp_arena_allocate(arena, room, sizeof(uint32_t))};
}

void smp_sorted_copy(smp_sorted *to, const smp_sorted *from, size_t columns)
{
    size_t bytes = from->rows * sizeof(uint32_t);
    to->rows = from->rows;
    memcpy(to->fronts, from->fronts, bytes);
    for (size_t column = 0; column < columns; column++) {
        memcpy(smp_order_of(to, column), smp_order_of(from, column), bytes);
    }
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

static smp_status find_crowding(const smp_members *members, const smp_population_options *options,
                                const smp_sorted *sorted, double *crowding, smp_error *error)
{
    size_t count = members->count, rows = sorted->rows, columns = options->columns;
    smp_arena scratch = {.allocator = options->table.allocator};
    uint32_t *ends = smp_arena_allocate(&scratch, rows, sizeof *ends);
    uint32_t *grouped = smp_arena_allocate(&scratch, rows, sizeof *grouped);
    double *values = smp_arena_allocate(&scratch, count, sizeof *values);

    for (size_t i = 0; i < count; i++) crowding[i] = sorted->fronts[i] == SMP_NO_FRONT ? NAN : 0;
    for (size_t column = 0; values && column < columns; column++) {
        smp_copy_column(members, columns, column, values);
        size_t fronts = smp_group_by_front(smp_order_of(sorted, column), rows, sorted->fronts, rows,
                                           ends, grouped);
        for (size_t front = 0, start = 0; front < fronts; start = ends[front++]) {
            smp_add_crowding(grouped + start, ends[front] - start, values, 1, columns, crowding);
        }
    }
    smp_arena_free(&scratch);
    return scratch.has_failed ? SMP_FAIL_NOMEM(error) : SMP_OK;
}

smp_status smp_nsga2_init(smp_nsga2 *self, const smp_members *members, const smp_sorted *known,
                          const smp_population_options *options, smp_arena *arena, smp_error *error)
{
    self->sorted = smp_sorted_in(arena, members->count, options->columns);
    self->crowding = smp_arena_allocate(arena, members->count, sizeof *self->crowding);
    if (arena->has_failed) return SMP_FAIL_NOMEM(error);
    if (known) smp_sorted_copy(&self->sorted, known, options->columns);
    smp_status status = known ? SMP_OK : smp_sort_members(members, options, &self->sorted, error);
    return status == SMP_OK ? find_crowding(members, options, &self->sorted, self->crowding, error)
                            : status;
}

/* ---- Sorting without a population ---- */

static smp_status check_sort(const smp_members *members, const smp_population_options *options,
                             smp_error *error)
{
    smp_status status = smp_objectives_check(options, members->count, error);
    if (status != SMP_OK) return status;
    for (size_t column = 0; column < options->columns; column++) {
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

smp_status smp_sort_into_fronts(const smp_members *members, const smp_population_options *options,
                                uint32_t *fronts, double *crowding, smp_error *error)
{
    smp_population_options own = *options;
    if (own.columns == 0) own.columns = 1;
    own.table.selection.scheme = SMP_SCHEME_NSGA2;
    options = &own;
    smp_status status = check_sort(members, options, error);
    if (status != SMP_OK) return status;

    size_t places = members->count * options->columns;
    uint32_t *orders = smp_allocate(options->table.allocator, places, sizeof *orders);
    if (!orders) return SMP_FAIL_NOMEM(error);
    smp_sorted sorted = {0, members->count, orders, fronts};
    status = smp_sort_members(members, options, &sorted, error);
    if (status == SMP_OK && crowding)
        status = find_crowding(members, options, &sorted, crowding, error);
    smp_release(options->table.allocator, orders, places, sizeof *orders);
    return smp_explain_stop(status, &options->stop, error);
}
