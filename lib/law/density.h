/* The parts of a density's sampler. */
#ifndef LIB_LAW_DENSITY_H
#define LIB_LAW_DENSITY_H

#include "lib/law/proof.h"

/* ---- Tiles: rejection under proved bounds ----
 *
 * Boxes bound the density between two exponential curves. Each box is cut into columns, and each
 * column into two rectangular tiles: a lower one that lies wholly under the density, and an upper
 * one that covers the rest. An alias table picks a tile by its area. A point in a lower tile is
 * kept at once. One in an upper tile is compared with the box's bounds, and if these leave it open,
 * with the formula. A pole or a tail is one tile, drawn by inverting its power. */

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

/* Each of these two starts from zeros, and the tiles can be released even if it fails. The first
 * finds its boxes by the proof. The second is given them, and `total` and `error_bound`. */
SMP_MUST_USE smp_status smp_tiles_prove(smp_tiles *tiles, const smp_curve *curve,
                                        const smp_law *law, smp_error *error);
SMP_MUST_USE smp_status smp_tiles_lay(smp_tiles *tiles, const smp_curve *curve,
                                      const smp_box *boxes, size_t box_count, smp_error *error);
void smp_tiles_release(smp_tiles *tiles);
size_t smp_tiles_bytes(const smp_tiles *tiles);

/* Fails only for a function, at a point that contradicts the bounds. */
SMP_MUST_USE smp_status smp_tiles_draw(const smp_tiles *tiles, const smp_curve *curve, smp_rng rng,
                                       size_t count, double *out, smp_error *error);

/* ---- The hull: adaptive rejection sampling of a log-concave density ----
 *
 * Between two points, the logarithm lies above their chord, and under the extensions of the two
 * neighbouring chords (Gilks 1992). That needs no derivative, so the points' rounding errors are
 * all that the lines must allow for. Interval i lies between points i - 1 and i. The first and the
 * last reach out to the cutoffs, and have no chord. */

enum { SMP_HULL_POINTS = 96 }; /* part of stream 2 */

/* A function's rounding errors are not known, so a smaller bend is not held against it. */
#define SMP_LEAST_BEND 1e-6

typedef struct smp_point {
    double x, height, error;
} smp_point;

typedef struct smp_hull {
    double low, high; /* the cutoffs: the support, or where the rest is too light to matter */
    double top;       /* the greatest height that was read, less its error */
    double error_bound;
    size_t count;
    smp_point point[SMP_HULL_POINTS];
} smp_hull;

/* Reads as few points as enclose the mass within a small factor. A formula must be known to be
 * log-concave; where this fails for one, the proof may still succeed. */
SMP_MUST_USE smp_status smp_hull_start(smp_hull *hull, const smp_curve *curve, const smp_law *law,
                                       smp_error *error);

/* One draw, which adds each point that it rejects to its own copy of the hull (Gilks and Wild
 * 1992). Fails only for a function that is not log-concave. */
SMP_MUST_USE smp_status smp_hull_draw(const smp_hull *hull, const smp_curve *curve, smp_rng rng,
                                      double *out, smp_error *error);

/* Refines a copy of the hull until few draws need the density, and lays tiles under it. */
SMP_MUST_USE smp_status smp_hull_lay(const smp_hull *hull, const smp_curve *curve, smp_tiles *tiles,
                                     smp_error *error);

struct smp_density {
    smp_curve curve;
    smp_placement placement;
    smp_tiles tiles;
    bool has_hull;
    smp_hull hull;
};

/* ---- Concavity of a formula's logarithm ---- */

/* True only if a few evaluations prove it on the whole support. Most need just one. */
bool smp_concavity_is_evident(const smp_curve *curve);

/* Searches harder, and fails if it finds a point where the logarithm certainly bends upwards. */
SMP_MUST_USE smp_status smp_concavity_require(const smp_curve *curve, smp_error *error);

SMP_MUST_USE smp_status smp_density_refuse_bend(const smp_curve *curve, double x, smp_error *error);

#endif
