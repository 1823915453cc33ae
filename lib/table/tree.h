/* A table seen as a tree of masses, for the ways of drawing that its cells do not serve.
 *
 * The items are the nodes of height 0. Node i of height h + 1 sums the nodes of height h from
 * i << method->bits on, and the root is node 0 of the greatest height, which is at least 1. The
 * tree depends on the values and the method alone. No positive weight, however small, has a mass of
 * zero. */
#ifndef LIB_TABLE_TREE_H
#define LIB_TABLE_TREE_H

#include "lib/base/philox.h"

#define SMP_MAX_FANOUT 256
#define SMP_MAX_HEIGHT 8

/* A weight of any size: `amount` times a factor that does not fall as `level` rises. The factor is
 * - 2^level for plain weights, so that sums round just as doubles would;
 * - level^exponent for weights with an exponent;
 * - e^(level * exponent / temperature) for log-weights and Boltzmann selection.
 * Only quotients of factors are ever computed. A sum takes the highest level among its terms. Zero
 * is {0, -INFINITY}. */
typedef struct smp_mass {
    double amount;
    double level;
} smp_mass;

/* How many items have a positive weight. */
size_t smp_tree_support(const smp_table *table);

/* How many nodes have this height. */
size_t smp_tree_width(const smp_table *table, unsigned height);

/* In constant time. */
smp_mass smp_tree_mass(const smp_table *table, unsigned height, size_t node);

/* Stores the weights of a node's children at the node's own level, where they sum to its amount but
 * for rounding, and returns how many there are. One below 2^-960 of the sum may become zero. */
size_t smp_tree_shares(const smp_table *table, unsigned height, size_t node,
                       double shares[SMP_MAX_FANOUT]);

/* Draws a child of a node with positive mass from the node's own cells, as a node of height - 1. */
size_t smp_tree_draw_child(const smp_table *table, unsigned height, size_t node,
                           smp_source *source);

/* The amount that `mass` has at `level`, which is not below its own. It may underflow. */
double smp_mass_at(const smp_table *table, smp_mass mass, double level);

/* part / total, where `part` is zero or a term of `total`. */
static inline double smp_mass_fraction(const smp_table *table, smp_mass part, smp_mass total)
{
    part.amount /= total.amount;
    return smp_mass_at(table, part, total.level);
}

/* The natural logarithm of a / b, for positive masses. It is infinite only if it is itself beyond
 * a double. */
double smp_mass_log_ratio(const smp_table *table, smp_mass a, smp_mass b);

smp_mass smp_mass_add(const smp_table *table, smp_mass a, smp_mass b);

/* On the scale of weights: an item's positive mass, after its value is lowered by 1 to no less than
 * 0. */
smp_mass smp_mass_decremented(const smp_table *table, smp_mass mass);

/* smp_table_probability() of each index, with the cache misses overlapped. */
void smp_table_probabilities(const smp_table *table, const uint32_t *indices, size_t count,
                             double *out);

#endif
