/* Estimating the time of a request, in nanoseconds. The figures are for a table that is too large
 * for the cache. A rare slow path counts with its probability. */
#include "lib/draw/request.h"
#include "lib/draw/systematic.h"

#include <math.h>

#define CALL 400
#define INDEPENDENT_DRAW 12
#define PROBABILITY 20
#define SET_OPERATION 20  /* adding an item to a set, or looking for it */
#define SWEPT_ITEM 20     /* one item in a pass over all of them */
#define SPLIT_ITEM 100    /* the same with a binomial variate, or with exact prefix sums */
#define CELL_LOOKUP 20    /* one pointer in one tier of a cdf table */
#define REDRAW 500        /* replacing a draw that hit an excluded item */
#define FLIP_PER_TIER 300 /* one coin flip, in the binary search of a cdf table */

/* Weighing and scanning the children of one node on each tier, as one draw from the tree does. */
static double path_cost(const smp_table *table)
{
    double per_child = smp_tree_is_plain(table) ? 1.5 : 4;
    double children = fmin((double)(1U << smp_tree_bits(table)), (double)smp_tree_width(table, 0));
    return smp_tree_height(table) * (20 + per_child * children);
}

/* Removing an item from the residual tree, which may have to build its subtrees. */
static double removal_cost(const smp_table *table)
{
    return 5 * path_cost(table);
}

/* Bounds the probability that any one item has. An item's amount is below 2 at the level of the
 * total. With exclusion no bound is at hand. */
static double max_probability(const smp_table *table, const smp_request *request)
{
    if (request->exclude_count > 0) return 1;
    return fmin(1, 2 / smp_tree_mass(table, smp_tree_height(table), 0).amount);
}

static double independent_cost(const smp_request *request)
{
    return INDEPENDENT_DRAW + (request->exclude_count > 0 ? SET_OPERATION + REDRAW : 0);
}

/* One draw of a sample of `count` without replacement. It needs the residual tree only if the items
 * before it can hold most of the mass, or if the table is a radix table. */
static double distinct_cost(const smp_table *table, const smp_request *request, double count)
{
    double cost = 2 * (independent_cost(request) + SET_OPERATION);
    if (count * max_probability(table, request) > 0.5) return cost + removal_cost(table);
    bool is_radix = smp_table_options_of(table)->method == SMP_METHOD_RADIX;
    return is_radix ? cost + 2 * path_cost(table) : cost;
}

static double spread_cost(const smp_table *table, const smp_request *request, double count)
{
    if (request->spread == SMP_SPREAD_INDEPENDENT) return count * independent_cost(request);
    double sweep = (2 * count + (double)smp_tree_width(table, 0)) * SWEPT_ITEM;
    bool has_cells =
        smp_table_options_of(table)->method == SMP_METHOD_CDF && request->exclude_count == 0;
    double lookup = has_cells ? smp_tree_height(table) * CELL_LOOKUP : path_cost(table);
    return fmin(sweep, count * lookup + smp_systematic_sweep_chance(table, count) * sweep);
}

static double parents_cost(const smp_table *table, const smp_request *request)
{
    double mates = (double)request->mates, places = (double)request->count * mates;
    if (request->distinct == SMP_DISTINCT_IGNORED) return spread_cost(table, request, places);
    if (request->spread == SMP_SPREAD_INDEPENDENT) {
        return places * distinct_cost(table, request, mates);
    }
    return spread_cost(table, request, places) + places * 2 * SET_OPERATION;
}

static double inclusion_cost(const smp_table *table, const smp_request *request)
{
    double count = (double)request->count;
    double size = (double)smp_tree_width(table, 0);
    smp_request systematic = {.spread = SMP_SPREAD_SYSTEMATIC,
                              .exclude_count = request->exclude_count};
    double search = fmin(count * path_cost(table), size * SWEPT_ITEM);
    bool may_be_certain = count * max_probability(table, request) >= 1;
    return search + spread_cost(table, &systematic, count) +
           (may_be_certain ? count * removal_cost(table) : 0);
}

static double mode_cost(const smp_table *table, const smp_request *request)
{
    double count = (double)request->count, size = (double)smp_tree_width(table, 0);
    double flips =
        request->mode == SMP_MODE_FLIPS && request->flips ? (double)request->flips->length : 0;
    switch (request->mode) {
    case SMP_MODE_INDEPENDENT: return count * independent_cost(request);
    case SMP_MODE_DISTINCT: return count * distinct_cost(table, request, count);
    case SMP_MODE_SPREAD: return spread_cost(table, request, count);
    case SMP_MODE_COUNTS: return size * SPLIT_ITEM;
    /* The caller chooses the uniforms, and may well choose one on a boundary. */
    case SMP_MODE_UNIFORMS: return size * SPLIT_ITEM + count * 2 * path_cost(table);
    case SMP_MODE_FLIPS:
        return size * SPLIT_ITEM + (count + flips) * FLIP_PER_TIER * smp_tree_height(table);
    case SMP_MODE_PARENTS: return parents_cost(table, request);
    case SMP_MODE_INCLUSION: return inclusion_cost(table, request);
    default: return 0; /* it is refused */
    }
}

double smp_table_sample_cost(const smp_table *table, const smp_request *request,
                             const smp_sample *wanted)
{
    double cost = CALL + mode_cost(table, request);
    if (request->exclude_count > 0) cost += (double)request->exclude_count * removal_cost(table);
    if (!wanted->probabilities || request->mode == SMP_MODE_COUNTS) return cost;
    return cost + smp_request_draws(request) * PROBABILITY;
}
