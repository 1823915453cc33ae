#include "tests/unit/support/tables.h"

#include "lib/table/radix.h"
#include "lib/table/table.h"

#include <check.h>
#include <float.h>
#include <stdlib.h>

#define COMPARED_DRAWS 600

smp_table *table_from(const double *values, size_t count, smp_table_options options)
{
    smp_table *table;
    smp_error error = {0};
    smp_status status = smp_table_new(&table, values, count, &options, &error);
    ck_assert_msg(status == SMP_OK, "%s", error.message);
    return table;
}

static double weight_shaped(weight_shape shape, size_t index, smp_source *source)
{
    double uniform = smp_source_open_uniform(source);
    switch (shape) {
    case WEIGHTS_EQUAL: return 0.1;
    case WEIGHTS_ZIPF: return 1 / ((double)index + 1);
    case WEIGHTS_SPARSE:
        return uniform > 0.8 && index / 2100 % 2 == 0 ? uniform : copysign(0, uniform - 0.4);
    case WEIGHTS_WILD: return ldexp(uniform, (int)smp_source_below(source, 2098) - 1074);
    case WEIGHTS_HUGE: return uniform * DBL_MAX;
    case WEIGHTS_SUBNORMAL: return (double)smp_source_below(source, 9) * DBL_TRUE_MIN;
    default: return uniform;
    }
}

double *weights_shaped(weight_shape shape, size_t count, uint64_t seed)
{
    double *weights = malloc(count * sizeof *weights);
    ck_assert_ptr_nonnull(weights);
    smp_source source = {.seed = seed};
    for (size_t i = 0; i < count; i++) weights[i] = weight_shaped(shape, i, &source);
    if (weights[count / 3] == 0) weights[count / 3] = DBL_TRUE_MIN;
    return weights;
}

static bool same_slot(const smp_table *a, const smp_table *b, unsigned tier, size_t block)
{
    const void *first = smp_block_slot(a, tier, block), *second = smp_block_slot(b, tier, block);
    if (a->options.method != SMP_METHOD_RADIX) {
        return memcmp(first, second, a->method->cell_size << smp_tier_bits(a, tier)) == 0;
    }
    const smp_radix_slot *one = first, *other = second;
    if (one->size != other->size || one->size == 0) return one->size == other->size;
    return memcmp(one->starts, other->starts, sizeof one->starts) == 0 &&
           memcmp(one->segments, other->segments, sizeof one->segments) == 0 &&
           memcmp(one->cells, other->cells, one->size - SMP_RADIX_SLACK) == 0;
}

static bool same_tier(const smp_table *a, const smp_table *b, unsigned tier)
{
    bool same = smp_tier_bits(a, tier) == smp_tier_bits(b, tier);
    for (size_t block = 0; same && block < smp_tree_width(a, tier + 1); block++) {
        smp_mass first = smp_tree_mass(a, tier + 1, block),
                 second = smp_tree_mass(b, tier + 1, block);
        same = first.amount == second.amount && first.level == second.level &&
               same_slot(a, b, tier, block);
    }
    return same;
}

void assert_same_table(const smp_table *a, const smp_table *b)
{
    ck_assert(a->count == b->count && a->shape.height == b->shape.height && a->held == b->held);
    ck_assert(a->error_bound == b->error_bound && smp_tree_support(a) == smp_tree_support(b));
    ck_assert(memcmp(a->values, b->values, a->count * sizeof *a->values) == 0);
    for (unsigned tier = 0; tier < a->shape.height; tier++) {
        ck_assert_msg(same_tier(a, b, tier), "tier %u of %zu items differs", tier, a->count);
    }

    uint32_t first[COMPARED_DRAWS], second[COMPARED_DRAWS];
    smp_table_draw(a, &(smp_rng){7, 3}, COMPARED_DRAWS, first);
    smp_table_draw(b, &(smp_rng){7, 3}, COMPARED_DRAWS, second);
    ck_assert(memcmp(first, second, sizeof first) == 0);
}
