/* A batch of points goes down the tree one tier at a time, so that their cache misses overlap. Each
 * point carries a bound on its error, which grows as its node gets smaller.
 *
 * There are two ways down. The cells of a cdf table are boundaries that are ready to use, but have
 * only 32 bits. The points that they leave undecided, and all points of other trees, go by the
 * shares of each node, which have full precision but must be computed. */
#include "lib/draw/modes.h"

enum { BATCH = 256 };

/* A point within a node, as a fraction of that node. */
typedef struct point {
    double offset;
    double tolerance; /* bounds the error of `offset` against the boundaries */
} point;

/* ---- By shares ---- */

/* Neighbouring points in one node share a scan of its children from left to right. */
typedef struct scan {
    uint32_t node;
    size_t count, child;
    double start; /* the sum of the shares before `child` */
} scan;

/* Moves the scan to the child that holds a point, which is given in the units of the shares, and
 * measures the point from the start of that child. Returns false if it is too near either end. */
static inline bool find_child(scan *at, const double *shares, point *own)
{
    if (own->offset < at->start) at->child = 0, at->start = 0;
    while (at->child + 1 < at->count && at->start + shares[at->child] <= own->offset) {
        at->start += shares[at->child++];
    }
    own->offset -= at->start;
    return own->offset > own->tolerance && own->offset < shares[at->child] - own->tolerance;
}

/* Replaces each node of this height by the child that holds its point. */
static void descend_by_shares(const smp_residual *residual, unsigned height, point *points,
                              size_t count, uint32_t *nodes)
{
    unsigned bits = residual->table->method->bits;
    double shares[SMP_MAX_FANOUT], amount = 0;
    scan at = {.node = SMP_UNLOCATED};
    for (size_t i = 0; i < count; i++) {
        if (nodes[i] == SMP_UNLOCATED) continue;
        if (nodes[i] != at.node) {
            at = (scan){nodes[i], .count = smp_residual_shares(residual, height, nodes[i], shares)};
            amount = smp_residual_mass(residual, height, nodes[i]).amount;
        }
        point own = {points[i].offset * amount, points[i].tolerance * amount};
        if (!find_child(&at, shares, &own)) {
            nodes[i] = SMP_UNLOCATED;
            continue;
        }
        nodes[i] = at.node << bits | (uint32_t)at.child;
        if (height == 1) continue;
        points[i] = (point){own.offset / shares[at.child], own.tolerance / shares[at.child]};
        smp_block_prefetch(residual->table, height - 2, nodes[i]);
    }
}

static void locate_by_shares(const smp_residual *residual, const double *fractions, size_t count,
                             double min_fraction, uint32_t *out)
{
    point points[BATCH];
    for (size_t i = 0; i < count; i++) {
        points[i] = (point){fractions[i], fractions[i] * SMP_TREE_TOLERANCE};
        out[i] = fractions[i] < min_fraction ? SMP_UNLOCATED : 0;
    }
    for (unsigned height = residual->table->shape.height; height > 0; height--) {
        descend_by_shares(residual, height, points, count, out);
    }
}

/* ---- By cells ---- */

#define CELL_UNITS 0x1p32 /* in a node */
#define CELL_ERROR 2      /* units: one for rounding down, and one that covers all other errors */

/* A point that is too near a boundary stays too near one in all tiers below, so it is enough to
 * check that at the end. The child that is picked always has a positive width. */
static void descend_by_cells(const smp_table *table, unsigned tier, point *points, size_t count,
                             uint32_t *nodes)
{
    const void *slots = smp_block_slot(table, tier, 0);
    for (size_t i = 0; i < count; i++) __builtin_prefetch(smp_cdf_cells(slots, nodes[i]));
    for (size_t i = 0; i < count; i++) {
        const uint32_t *ends = smp_cdf_cells(slots, nodes[i]);
        double offset = points[i].offset * CELL_UNITS;
        if (offset > UINT32_MAX - 1) offset = UINT32_MAX - 1; /* below the last cell */
        uint32_t word = (uint32_t)offset, child = 0;
        for (size_t k = 0; k < SMP_CDF_WIDTH; k++) child += ends[k] <= word;

        uint32_t start = ends[child - (child > 0)] & -(uint32_t)(child > 0);
        double scale = 1.0 / (ends[child] - start);
        points[i] = (point){(offset - start) * scale,
                            (points[i].tolerance * CELL_UNITS + CELL_ERROR) * scale};
        nodes[i] = nodes[i] << SMP_CDF_BITS | child;
    }
}

static void locate_by_cells(const smp_residual *residual, const double *fractions, size_t count,
                            double min_fraction, uint32_t *out)
{
    point points[BATCH];
    for (size_t i = 0; i < count; i++) {
        points[i] = (point){fractions[i], 0};
        out[i] = 0;
    }
    for (unsigned tier = residual->table->shape.height; tier-- > 0;) {
        descend_by_cells(residual->table, tier, points, count, out);
    }
    for (size_t i = 0; i < count; i++) {
        point own = points[i];
        if (own.offset > own.tolerance && own.offset < 1 - own.tolerance) continue;
        locate_by_shares(residual, &fractions[i], 1, min_fraction, &out[i]);
    }
}

void smp_locate(const smp_residual *residual, const double *fractions, size_t count,
                double min_fraction, uint32_t *out)
{
    bool has_cells = !residual->root && residual->table->options.method == SMP_METHOD_CDF;
    for (size_t first = 0; first < count; first += BATCH) {
        size_t size = smp_smaller(count - first, BATCH);
        if (has_cells) {
            locate_by_cells(residual, fractions + first, size, min_fraction, out + first);
        } else {
            locate_by_shares(residual, fractions + first, size, min_fraction, out + first);
        }
    }
}
