/* Inversion of the caller's uniforms. A walk down the tree of masses settles nearly all of them.
 * One within rounding error of a boundary, as 0.75 is among four weights of 0.1, is looked up in
 * the exact sums instead. */
#include "lib/base/error.h"
#include "lib/draw/prefix_sums.h"
#include "lib/table/tree.h"

/* Well above the relative error of a boundary, which is some 40 roundings a tier. */
#define DOUBT 0x1p-43

/* Shares that have underflowed to zero may matter to a uniform below this. */
#define MIN_WALKED 0x1p-900

/* Goes by the masses, since a share can underflow. */
static size_t first_with_mass(const smp_table *table)
{
    size_t node = 0;
    for (unsigned height = smp_tree_height(table); height-- > 0;) {
        node <<= smp_tree_bits(table);
        while (smp_tree_mass(table, height, node).amount == 0) node++;
    }
    return node;
}

/* False if rounding leaves the item in doubt. */
static bool walk(const smp_table *table, double uniform, size_t *item)
{
    if (uniform < MIN_WALKED) return false;
    size_t node = 0;
    unsigned height = smp_tree_height(table);
    double point = uniform * smp_tree_mass(table, height, 0).amount, doubt = point * DOUBT;
    for (; height > 0; height--) {
        double shares[SMP_MAX_FANOUT];
        size_t count = smp_tree_shares(table, height, node, shares), child = 0;
        while (child + 1 < count && point >= shares[child]) point -= shares[child++];
        if (point <= doubt || point >= shares[child] - doubt) return false;

        node = node << smp_tree_bits(table) | child;
        double zoom = smp_tree_mass(table, height - 1, node).amount / shares[child];
        point *= zoom;
        doubt *= zoom;
    }
    *item = node;
    return true;
}

static smp_status check_uniforms(const smp_table *table, const double *uniforms, size_t count,
                                 smp_error *error)
{
    if (smp_table_options_of(table)->method != SMP_METHOD_CDF) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "uniforms",
                        "inverting uniforms needs the method cdf; define the distribution with it");
    }
    for (size_t i = 0; i < count; i++) {
        if (uniforms[i] >= 0 && uniforms[i] < 1) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "uniforms", i,
                           "a uniform must be at least 0 and below 1, not %.17g", uniforms[i]);
    }
    return SMP_OK;
}

smp_status smp_table_invert(const smp_table *table, const double *uniforms, size_t count,
                            uint32_t *out, smp_error *error)
{
    smp_status status = check_uniforms(table, uniforms, count, error);
    if (status != SMP_OK) return status;

    smp_prefix_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        size_t item;
        if (uniforms[i] == 0) {
            item = first_with_mass(table);
        } else if (!walk(table, uniforms[i], &item)) {
            if (!sums.marks && !smp_prefix_sums_init(&sums, table)) return SMP_FAIL_NOMEM(error);
            item = smp_prefix_sums_item_at(&sums, uniforms[i]);
        }
        out[i] = (uint32_t)item;
    }
    if (sums.marks) smp_prefix_sums_free(&sums);
    return SMP_OK;
}
