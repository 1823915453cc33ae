/* Each item runs at its weight over an exponential variate. The order in which they finish is that
 * of successive draws (Efraimidis and Spirakis 2006). */
#include "lib/draw/exponential_keys.h"

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/select/order.h"
#include "lib/table/tree.h"

#include <math.h>

/* From here up, relative to the greatest weight, a speed keeps all its bits. */
#define MIN_WEIGHT 0x1p-900

#define NOT_RUNNING (-INFINITY)

/* Marks who does not run, and returns the highest level among those who do. */
static double line_up(const smp_table *table, const uint32_t *sample, size_t kept, double *speeds,
                      size_t size)
{
    for (size_t item = 0; item < size; item++) speeds[item] = smp_tree_mass(table, 0, item).level;
    for (size_t i = 0; i < kept; i++) speeds[sample[i]] = NOT_RUNNING;
    double top = -INFINITY;
    for (size_t item = 0; item < size; item++) top = speeds[item] > top ? speeds[item] : top;
    return top;
}

static bool run(const smp_table *table, smp_source *source, double top, double *speeds, size_t size)
{
    for (size_t item = 0; item < size; item++) {
        if (speeds[item] == NOT_RUNNING) continue;
        double weight = smp_mass_at(table, smp_tree_mass(table, 0, item), top);
        if (weight < MIN_WEIGHT) return false;
        speeds[item] = weight / -smp_log(smp_source_open_uniform(source));
    }
    return true;
}

static smp_status list_fastest(const smp_allocator *allocator, const double *speeds, size_t size,
                               size_t count, uint32_t *out)
{
    smp_standing *order = smp_allocate(allocator, size, 2 * sizeof *order);
    if (!order) return SMP_ERR_NOMEM;
    size_t runners = smp_order_by_fitness(speeds, size, SMP_GOAL_MAX, order, order + size);
    for (size_t i = 0; i < count; i++) out[i] = order[runners - 1 - i].index;
    smp_release(allocator, order, size, 2 * sizeof *order);
    return SMP_OK;
}

smp_status smp_extend_by_keys(const smp_table *table, smp_source *source, uint32_t *sample,
                              size_t kept, size_t count)
{
    const smp_allocator *allocator = smp_table_options_of(table)->allocator;
    size_t size = smp_tree_width(table, 0);
    double *speeds = smp_allocate(allocator, size, sizeof *speeds);
    if (!speeds) return SMP_ERR_NOMEM;

    smp_status status = SMP_ERR_UNSUPPORTED;
    if (run(table, source, line_up(table, sample, kept, speeds, size), speeds, size)) {
        status = list_fastest(allocator, speeds, size, count - kept, sample + kept);
    }
    smp_release(allocator, speeds, size, sizeof *speeds);
    return status;
}
