/* A batch of points goes down the tree one tier at a time, so that their cache misses overlap.
 * Neighbouring points in the same node share one scan of its children. */
#include "lib/draw/locate.h"

#include "lib/base/size.h"

enum { BATCH = 256 };

/* A point within a node, in the units of that node's amount. */
typedef struct point {
    double offset;
    double tolerance; /* bounds the error of `offset` against the boundaries */
} point;

/* A scan from left to right over the children of one node. */
typedef struct scan {
    uint32_t node;
    size_t count, child;
    double start; /* the sum of the shares before `child` */
} scan;

/* Moves the scan to the child that holds the point, and makes the point relative to that child.
 * Returns false if the point is too near either end of it. */
static inline bool find_child(scan *at, const double *shares, point *own)
{
    if (own->offset < at->start) at->child = 0, at->start = 0;
    while (at->child + 1 < at->count && at->start + shares[at->child] <= own->offset) {
        at->start += shares[at->child++];
    }
    own->offset -= at->start;
    return own->offset > own->tolerance && own->offset < shares[at->child] - own->tolerance;
}

/* Replaces each node of this height by the child that holds its point. Above the items, the point
 * is left as a fraction of that child. */
static void descend(const smp_residual *residual, unsigned height, point *points, size_t count,
                    uint32_t *nodes)
{
    unsigned bits = smp_tree_bits(residual->table);
    double shares[SMP_MAX_FANOUT], amount = 0;
    scan at = {.node = SMP_UNDECIDED};
    for (size_t i = 0; i < count; i++) {
        if (nodes[i] == SMP_UNDECIDED) continue;
        if (nodes[i] != at.node) {
            at = (scan){nodes[i], .count = smp_residual_shares(residual, height, nodes[i], shares)};
            amount = smp_residual_mass(residual, height, nodes[i]).amount;
        }
        point own = {points[i].offset * amount, points[i].tolerance * amount};
        if (!find_child(&at, shares, &own)) {
            nodes[i] = SMP_UNDECIDED;
            continue;
        }
        nodes[i] = at.node << bits | (uint32_t)at.child;
        if (height == 1) continue;
        points[i] = (point){own.offset / shares[at.child], own.tolerance / shares[at.child]};
        smp_tree_prefetch(residual->table, height - 1, nodes[i]);
    }
}

void smp_locate(const smp_residual *residual, const double *fractions, size_t count,
                double min_fraction, uint32_t *out)
{
    for (size_t first = 0; first < count; first += BATCH) {
        size_t size = smp_smaller(count - first, BATCH);
        point points[BATCH];
        for (size_t i = 0; i < size; i++) {
            double fraction = fractions[first + i];
            points[i] = (point){fraction, fraction * SMP_TREE_TOLERANCE};
            out[first + i] = fraction < min_fraction ? SMP_UNDECIDED : 0;
        }
        for (unsigned height = smp_tree_height(residual->table); height > 0; height--) {
            descend(residual, height, points, size, out + first);
        }
    }
}
