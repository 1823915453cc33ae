/* Any density that a formula gives, by rejection under proved bounds.
 *
 * Boxes bound the density between two exponential curves. Each box is cut into columns, and each
 * column into two rectangular tiles: a lower one that lies wholly under the density, and an upper
 * one that covers the rest. An alias table picks a tile by its area. A point in a lower tile is
 * kept at once. One in an upper tile is compared with the box's bounds, and if these leave it open,
 * with the formula. A pole or a tail is one tile, drawn by inverting its power. */
#ifndef LIB_DENSITY_TILES_H
#define LIB_DENSITY_TILES_H

#include "lib/formula/curve.h"

typedef struct smp_column {
    double start, width;
} smp_column;

typedef struct smp_upper_tile {
    double top; /* the logarithm of the unit of these heights */
    double floor, ceiling;
    double lower[2], upper[2]; /* the logarithms of the bounds at the column's two ends */
} smp_upper_tile;

/* x = origin + reach * uniform^(1 / exponent) */
typedef struct smp_power_tile {
    double origin, reach, exponent, area;
} smp_power_tile;

/* The table's items are the lower tiles, then the upper tiles, then the power tiles. */
typedef struct smp_tiles {
    const smp_allocator *allocator;
    smp_table *table;
    smp_column *columns;
    smp_upper_tile *uppers;
    smp_power_tile *powers;
    size_t column_count, power_count;
    double total; /* the logarithm of the unit of the areas, which is a little less than the mass */
    double error_bound;
} smp_tiles;

/* The tiles can be released even if this fails. */
SMP_MUST_USE smp_status smp_tiles_build(smp_tiles *tiles, const smp_curve *curve,
                                        const smp_law *law, smp_error *error);
void smp_tiles_release(smp_tiles *tiles);
size_t smp_tiles_bytes(const smp_tiles *tiles);

void smp_tiles_draw(const smp_tiles *tiles, const smp_curve *curve, smp_rng rng, size_t count,
                    double *out);

#endif
