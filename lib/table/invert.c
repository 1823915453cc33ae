/* Inversion of the caller's uniforms. It walks the masses, which are finer than the cells. */
#include "lib/base/error.h"
#include "lib/table/table.h"

/* Rounded down, the product is below a sum exactly when the true product is. So weights whose sums
 * are exact, such as whole numbers, are inverted exactly. */
static double product_rounded_down(double a, double b)
{
    double product = a * b;
    return fma(a, b, -product) < 0 ? smp_double_of(smp_bits_of(product) - 1) : product;
}

/* Goes by the masses, since a share can underflow. */
static size_t first_with_mass(const smp_table *table, unsigned height, size_t node)
{
    while (height-- > 0) {
        node <<= table->method->bits;
        while (smp_tree_mass(table, height, node).amount == 0) node++;
    }
    return node;
}

/* The first node whose running sum exceeds *point, or else the last with a share. Moves *point to
 * the start of that node. */
static size_t locate(const smp_block *block, double *point)
{
    size_t found = 0;
    double start = 0, sum = 0;
    for (size_t i = 0; i < block->count && sum <= *point; i++) {
        if (block->shares[i] == 0) continue;
        found = i;
        start = sum;
        sum += block->shares[i];
    }
    *point -= start;
    return found;
}

static size_t invert(const smp_table *table, double uniform)
{
    double point = product_rounded_down(uniform, table->total.amount);
    size_t node = 0;
    unsigned height = table->height;
    while (height > 0 && point > 0) {
        smp_block block;
        height--;
        smp_block_weigh(table, height, node, smp_block_nodes(table, height, node), &block);
        size_t child = locate(&block, &point);
        node = node << table->method->bits | child;

        double factor = block.shares[child] / smp_tree_mass(table, height, node).amount;
        point /= factor;
    }
    return first_with_mass(table, height, node);
}

smp_status smp_table_invert(const smp_table *table, const double *uniforms, size_t count,
                            uint32_t *out, smp_error *error)
{
    if (table->options.method != SMP_METHOD_CDF) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "uniforms",
                        "only method cdf inverts uniforms; build the table with that method");
    }
    for (size_t i = 0; i < count; i++) {
        if (uniforms[i] >= 0 && uniforms[i] < 1) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "uniforms", i,
                           "a uniform must be at least 0 and below 1, not %.17g", uniforms[i]);
    }
    for (size_t i = 0; i < count; i++) out[i] = (uint32_t)invert(table, uniforms[i]);
    return SMP_OK;
}
