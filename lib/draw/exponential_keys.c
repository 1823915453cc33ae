/* Efraimidis and Spirakis (2006): give item i the key w[i] / E[i], where E[i] is exponential.
 * Sorting by falling key gives the same law as drawing without replacement. */
#include "lib/draw/exponential_keys.h"

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/base/sort.h"

#include <math.h>

/* Relative to the largest weight. From here up, a key loses no bits to underflow.
 * Part of stream 1: another value changes seeded draws. */
#define MIN_WEIGHT 0x1p-900

#define NO_KEY (-INFINITY)

/* Marks the items that weigh zero or are in the sample, and returns the highest level among the
 * others. */
static double mark_unavailable(const smp_residual *residual, const uint32_t *sample, size_t kept,
                               double *keys, size_t size)
{
    for (size_t item = 0; item < size; item++) {
        keys[item] = smp_residual_mass(residual, 0, item).level;
    }
    for (size_t i = 0; i < kept; i++) keys[sample[i]] = NO_KEY;
    double top = -INFINITY;
    for (size_t item = 0; item < size; item++) top = keys[item] > top ? keys[item] : top;
    return top;
}

/* Returns false if a weight is too small. */
static bool draw_keys(const smp_table *table, smp_source *source, double top, double *keys,
                      size_t size)
{
    for (size_t item = 0; item < size; item++) {
        if (keys[item] == NO_KEY) continue;
        double weight = smp_mass_at(table, smp_tree_mass(table, 0, item), top);
        if (weight < MIN_WEIGHT) return false;
        keys[item] = weight / -smp_log(smp_source_open_uniform(source));
    }
    return true;
}

static smp_status list_largest(const smp_allocator *allocator, const double *keys, size_t size,
                               size_t count, uint32_t *out)
{
    smp_sort_item *order = smp_allocate(allocator, size, 2 * sizeof *order);
    if (!order) return SMP_ERR_NOMEM;
    size_t key_count = smp_order_by_fitness(keys, size, SMP_GOAL_MAX, order, order + size);
    for (size_t i = 0; i < count; i++) out[i] = order[key_count - 1 - i].index;
    smp_release(allocator, order, size, 2 * sizeof *order);
    return SMP_OK;
}

smp_status smp_extend_by_keys(const smp_residual *residual, smp_source *source, uint32_t *sample,
                              size_t kept, size_t count)
{
    const smp_table *table = residual->table;
    const smp_allocator *allocator = smp_table_options_of(table)->allocator;
    size_t size = smp_tree_width(table, 0);
    double *keys = smp_allocate(allocator, size, sizeof *keys);
    if (!keys) return SMP_ERR_NOMEM;

    smp_status status = SMP_ERR_UNSUPPORTED;
    if (draw_keys(table, source, mark_unavailable(residual, sample, kept, keys, size), keys,
                  size)) {
        status = list_largest(allocator, keys, size, count - kept, sample + kept);
    }
    smp_release(allocator, keys, size, sizeof *keys);
    return status;
}
