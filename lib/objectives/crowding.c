#include "lib/objectives/crowding.h"

#include <math.h>
#include <string.h>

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
