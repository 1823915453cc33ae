#include "lib/select/costs.h"
#include "lib/base/size.h"

#include <math.h>
#include <string.h>

/* The rows that are transposed together. They fill one cache line in each column. */
#define TILE_ROWS 8

/* Inline for the loop over all members below. */
inline bool smp_is_evaluated(const smp_population_options *options, const double *fitness)
{
    size_t columns = smp_columns_of(options);
    if (columns == 1) return fitness[0] * smp_cost_sign(options, 0) < INFINITY;
    for (size_t column = 0; column + 1 < columns; column += 2) {
        if (isunordered(fitness[column], fitness[column + 1])) return false;
    }
    return !isnan(fitness[columns - 1]);
}

static void transpose(smp_costs *costs, const smp_population_options *options, size_t first,
                      const double *const *tile, size_t tile_rows)
{
    for (size_t column = 0; column < costs->columns; column++) {
        double sign = smp_cost_sign(options, column);
        double *out = costs->values + column * costs->rows + first;
#pragma GCC unroll 8
        for (size_t i = 0; i < TILE_ROWS; i++) {
            if (i < tile_rows) out[i] = sign * tile[i][column];
        }
    }
}

bool smp_costs_init(smp_costs *costs, const smp_members *members,
                    const smp_population_options *options, smp_arena *arena)
{
    size_t count = members->count, columns = smp_columns_of(options);
    *costs = (smp_costs){.columns = columns};
    costs->members = smp_arena_allocate(arena, count, sizeof *costs->members);
    if (!costs->members) return false;

    bool has_violations = false;
    for (size_t index = 0; index < count; index++) {
        if (!smp_is_evaluated(options, members->values + index * columns)) continue;
        costs->members[costs->rows++] = (uint32_t)index;
        has_violations |= members->violations && members->violations[index] > 0;
    }

    size_t rows = costs->rows;
    costs->values = smp_arena_allocate(arena, rows * columns + SMP_COST_PADDING, sizeof(double));
    if (has_violations) costs->violations = smp_arena_allocate(arena, rows, sizeof(double));
    if (arena->has_failed) return false;

    memset(costs->values + rows * columns, 0, SMP_COST_PADDING * sizeof(double));
    for (size_t first = 0; first < rows; first += TILE_ROWS) {
        const double *tile[TILE_ROWS];
        size_t tile_rows = smp_smaller(TILE_ROWS, rows - first);
        for (size_t i = 0; i < tile_rows; i++) {
            size_t index = costs->members[first + i];
            tile[i] = members->values + index * columns;
            if (has_violations)
                costs->violations[first + i] = smp_excess(members->violations[index]);
        }
        transpose(costs, options, first, tile, tile_rows);
    }
    return true;
}
