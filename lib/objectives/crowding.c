#include "lib/objectives/crowding.h"

#include <math.h>
#include <string.h>

size_t smp_group_by_front(const uint32_t *from, size_t rows, const uint32_t *fronts, uint32_t *ends,
                          uint32_t *to)
{
    memset(ends, 0, rows * sizeof *ends);
    for (size_t row = 0; row < rows; row++) ends[fronts[row]]++;
    size_t count = 0;
    for (uint32_t start = 0; start < rows; count++) {
        uint32_t size = ends[count];
        ends[count] = start;
        start += size;
    }
    for (size_t i = 0; i < rows; i++) to[ends[fronts[from[i]]]++] = from[i];
    return count;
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

/* Adds what one column gives to one front, whose `size` rows are sorted by that column. The order
 * of the arithmetic decides ties, so it is part of stream 1. */
static void add_column(const uint32_t *front, size_t size, const double *values, double columns,
                       double *crowding)
{
    double min = values[front[0]], max = values[front[size - 1]];
    if (min == max && size > 2) return;
    crowding[front[0]] = crowding[front[size - 1]] = INFINITY;
    for (size_t i = 1; i + 1 < size; i++) {
        crowding[front[i]] += share(values[front[i - 1]], values[front[i + 1]], min, max) / columns;
    }
}

bool smp_find_crowding(const smp_costs *costs, const smp_ranks *ranks, const uint32_t *fronts,
                       smp_arena *scratch, double *crowding)
{
    size_t rows = costs->rows;
    uint32_t *ends = smp_arena_allocate(scratch, rows, sizeof *ends);
    uint32_t *grouped = smp_arena_allocate(scratch, rows, sizeof *grouped);
    if (scratch->has_failed) return false;

    for (size_t row = 0; row < rows; row++) crowding[row] = 0;
    for (size_t column = 0; column < costs->columns; column++) {
        size_t count =
            smp_group_by_front(ranks->order + column * rows, rows, fronts, ends, grouped);
        for (size_t front = 0, start = 0; front < count; start = ends[front++]) {
            add_column(grouped + start, ends[front] - start, costs->values + column * rows,
                       (double)costs->columns, crowding);
        }
    }
    return true;
}
