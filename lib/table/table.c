/* Making a table: its options, its storage, and the building of all its blocks. */
#include "lib/table/table.h"
#include "lib/base/error.h"
#include "lib/select/select.h"

#include <assert.h>
#include <float.h>

static const smp_table_method *const methods[] = {
    [SMP_METHOD_ALIAS] = &smp_method_alias,
    [SMP_METHOD_RADIX] = &smp_method_radix,
    [SMP_METHOD_CDF] = &smp_method_cdf,
};

static const smp_table_kernels *const kernels[SMP_KERNEL_COUNT] = {
    [SMP_KERNEL_PORTABLE] = &smp_kernels_portable,
#ifdef SMP_X86
    [SMP_KERNEL_AVX2] = &smp_kernels_avx2,
    [SMP_KERNEL_AVX512] = &smp_kernels_avx512,
#endif
};

static smp_status choose_method(smp_table *table, smp_error *error)
{
    const smp_table_options *options = &table->options;
    if ((unsigned)options->method >= SMP_COUNT_OF(methods)) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "method",
                        "method must be one of smp_method's values");
    }
    table->method = methods[options->method];
    if (table->method->configure) return table->method->configure(table, error);
    if (options->base == 0 && options->digits == 0) return SMP_OK;

    const char *stray = options->base != 0 ? "base" : "digits";
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, stray,
                    "%s goes with method radix only; leave it out or choose that method", stray);
}

smp_status smp_table_init(smp_table *table, const smp_table_options *options, smp_error *error)
{
    *table = (smp_table){.options = *options};
    smp_kernel kernel;
    smp_status status = smp_kernel_choose(table->options.kernel, &kernel, error);
    if (status != SMP_OK) return status;
    table->kernels = kernels[kernel];

    status = smp_transform_check(&table->options, error);
    return status == SMP_OK ? choose_method(table, error) : status;
}

/* ---- Storage ----
 *
 * The storage is laid out for the capacity, and serves every count up to that. The shape (the
 * height, and the width of the top block) depends on the count alone. */

/* Capacities are rounded up to this many significant bits, which leaves up to 1/32 spare. */
#define CAPACITY_BITS 6

/* Items that outgrow their capacity get this fraction more, so that appends are amortised and a
 * growing alias table stays under 18 bytes an item. */
#define GROWTH_DIVISOR 4

/* Items that fill less than this fraction of their capacity get a smaller one. */
#define SHRINK_DIVISOR 2

/* Hands out the parts of an allocation in turn. With no base it only measures them. */
typedef struct layout {
    char *base;
    size_t used;
    size_t alignment;
} layout;

static void *take(layout *from, size_t size)
{
    size_t start = from->used + (-((uintptr_t)from->base + from->used) & (from->alignment - 1));
    from->used = start + size;
    return from->base ? from->base + start : NULL;
}

smp_shape smp_shape_of(const smp_table_method *method, size_t count)
{
    smp_shape shape = {1, smp_index_bits(count)};
    for (; shape.top_bits > method->bits; shape.height++) shape.top_bits -= method->bits;
    if (shape.top_bits < method->min_bits) shape.top_bits = method->min_bits;
    return shape;
}

/* All capacities come from one fixed series, and a new table takes the first that fits. So no
 * history of updates ends in less storage than a new table of the same values takes. */
size_t smp_capacity_for(size_t count, size_t capacity)
{
    if (count == 0) return 0;
    if (count <= capacity && count >= capacity / SHRINK_DIVISOR) return capacity;
    if (capacity > 0 && count > capacity) count += count / GROWTH_DIVISOR;
    unsigned bits = smp_index_bits(count);
    unsigned dropped = bits > CAPACITY_BITS ? bits - CAPACITY_BITS : 0;
    return smp_smaller(smp_nodes_above(count, dropped, 1) << dropped, SMP_MAX_ITEMS);
}

static size_t block_capacity(const smp_table *table, unsigned tier)
{
    return smp_nodes_above(table->capacity, table->method->bits, tier + 1);
}

/* Points the table into `base`, or only measures if that is NULL. Returns the size needed. */
static size_t lay_out(smp_table *table, char *base)
{
    const smp_table_method *method = table->method;
    smp_shape full = smp_shape_of(method, table->capacity);

    /* A table of one block is too small to pay for padding. */
    layout from = {base, 0, full.height > 1 ? SMP_CACHE_LINE : sizeof(double)};
    table->tiers = take(&from, full.height * sizeof *table->tiers);
    bool weighs_values = smp_transform_of(&table->options).rule != SMP_RULE_GLOBAL;

    for (unsigned height = 0; height < full.height; height++) {
        size_t nodes = smp_nodes_above(table->capacity, method->bits, height);
        unsigned bits = height + 1 < full.height ? method->bits : full.top_bits;
        smp_tier tier = {.slot_size = method->fixed_size + (method->cell_size << bits)};
        tier.nodes = height == 0 && weighs_values ? table->values
                                                  : take(&from, nodes * smp_node_size(height));
        tier.slots = take(&from, block_capacity(table, height) * tier.slot_size);
        if (base) table->tiers[height] = tier;
    }
    return from.used + from.alignment - sizeof(double);
}

/* How many tiers have slots that can own memory. */
static unsigned owning_tiers(const smp_table *table)
{
    return table->method->release ? smp_shape_of(table->method, table->capacity).height : 0;
}

static bool reserve(smp_table *table)
{
    assert(table->count > 0 && table->count <= table->capacity);
    table->shape = smp_shape_of(table->method, table->count);
    table->held = 0;
    table->storage_size = lay_out(table, NULL);
    table->storage = smp_allocate(table->options.allocator, table->storage_size, 1);
    if (!table->storage) return false;

    smp_prefer_huge_pages(table->storage, table->storage_size);
    lay_out(table, table->storage);
    for (unsigned tier = 0; tier < owning_tiers(table); tier++) {
        memset(table->tiers[tier].slots, 0,
               block_capacity(table, tier) * table->tiers[tier].slot_size);
    }
    return true;
}

size_t smp_table_index_bytes(const smp_table *table)
{
    return table->storage ? table->storage_size + table->held : 0;
}

void smp_table_release_index(smp_table *table)
{
    if (!table->storage) return;
    for (unsigned tier = 0; tier < owning_tiers(table); tier++) {
        for (size_t block = 0; block < block_capacity(table, tier); block++) {
            table->method->release(table, smp_stored_slot(table, tier, block));
        }
    }
    smp_release(table->options.allocator, table->storage, table->storage_size, 1);
    table->storage = NULL;
}

/* ---- Building ---- */

/* In roundings of a double, what a tier adds to the relative error of a mass besides the length of
 * its sums. Most is for exponentials: an exponent is off by two roundings of its own size, and its
 * mean size under the law is below log(SMP_MAX_ITEMS). */
#define ROUNDINGS_PER_TIER 64

/* The same for the weights that lib/select works out. */
#define ROUNDINGS_OF_SELECTION 1024

bool smp_slot_build(smp_table *table, unsigned tier, const smp_block *weighed, void *slot)
{
    if (weighed->mass.amount == 0) {
        memset(slot, 0, table->tiers[tier].slot_size);
        return true;
    }
    if (!table->method->build(table, weighed, slot)) return false;
    if (table->method->held) table->held += table->method->held(slot);
    return true;
}

/* The distances of the tiers add up, and each tier's shares carry the errors of those below. */
double smp_table_error_bound(const smp_table *table, const void *root_slot)
{
    unsigned sum_length = (1U << table->method->bits) / SMP_SUM_LANES;
    unsigned roundings =
        table->shape.height * (table->shape.height + 1) / 2 * (sum_length + ROUNDINGS_PER_TIER);
    if (table->options.scale == SMP_SCALE_FITNESS) roundings += ROUNDINGS_OF_SELECTION;
    return fmin(1, table->method->rounding(table, root_slot) + roundings * (DBL_EPSILON / 2));
}

/* Makes the nodes of tier 0 ready to be weighed. */
static smp_status prepare_items(smp_table *table, const smp_stop *stop, smp_error *error)
{
    table->transform = smp_transform_of(&table->options);
    table->stats = smp_value_stats_of(&table->transform, table->values, table->count);
    smp_status status = smp_value_stats_check(&table->stats, &table->transform, "values", error);
    if (status != SMP_OK || table->transform.rule != SMP_RULE_GLOBAL) return status;

    double *weights = table->tiers[0].nodes;
    if (!smp_selection_weigh(&table->options.selection, table->values, table->count, weights,
                             table->options.allocator, stop)) {
        return SMP_FAIL_NOMEM(error);
    }
    table->transform = smp_transform_of_selected(&table->options.selection);
    table->stats = smp_value_stats_of(&table->transform, weights, table->count);
    return SMP_OK;
}

static bool build_tier(smp_table *table, unsigned tier, const smp_stop *stop)
{
    smp_mass *masses =
        tier + 1 < table->shape.height ? table->tiers[tier + 1].nodes : &table->total;
    size_t blocks = smp_tree_width(table, tier + 1);
    size_t bytes = smp_node_size(tier) << table->method->bits;
    for (size_t block = 0; block < blocks; block++) {
        if (smp_must_stop_at(stop, block)) return false;
        if (block + 2 < blocks) smp_prefetch(smp_stored_nodes(table, tier, block + 1), bytes);
        smp_block weighed;
        smp_block_weigh(table, tier, block, &weighed);
        if (!smp_slot_build(table, tier, &weighed, smp_stored_slot(table, tier, block))) {
            return false;
        }
        masses[block] = weighed.mass;
    }
    return true;
}

smp_status smp_table_build(smp_table *table, double *values, size_t count, size_t capacity,
                           const smp_stop *stop, smp_error *error)
{
    table->values = values;
    table->count = count;
    table->capacity = capacity;
    table->draft = NULL;
    if (!reserve(table)) return SMP_FAIL_NOMEM(error);
    smp_status status = prepare_items(table, stop, error);
    if (status != SMP_OK) return status;

    for (unsigned tier = 0; tier < table->shape.height; tier++) {
        if (!build_tier(table, tier, stop)) return SMP_FAIL_NOMEM(error);
    }
    table->error_bound = smp_table_error_bound(table, table->tiers[table->shape.height - 1].slots);
    return SMP_OK;
}

/* ---- A table that owns its values ---- */

static smp_status check_count(size_t count, smp_error *error)
{
    if (count == 0) {
        return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, "values",
                        "nothing could be drawn: give at least one item");
    }
    if (count <= SMP_MAX_ITEMS) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_LIMIT, "values", "a table holds at most %zu items, not %zu",
                    SMP_MAX_ITEMS, count);
}

static smp_status fill(smp_table *table, const double *values, size_t count, smp_error *error)
{
    size_t capacity = smp_capacity_for(count, 0);
    double *copy = smp_allocate_aligned(table->options.allocator, capacity * sizeof *copy);
    if (!copy) return SMP_FAIL_NOMEM(error);
    return smp_table_build(table, memcpy(copy, values, count * sizeof *copy), count, capacity,
                           &(smp_stop){0}, error);
}

smp_status smp_table_new(smp_table **out, const double *values, size_t count,
                         const smp_table_options *options, smp_error *error)
{
    *out = NULL;
    smp_table blank;
    smp_status status = smp_table_init(&blank, options ? options : &(smp_table_options){0}, error);
    if (status == SMP_OK) status = check_count(count, error);
    if (status == SMP_OK) status = smp_values_check(&blank.options, values, count, "values", error);
    if (status != SMP_OK) return status;

    smp_table *table = smp_allocate(blank.options.allocator, 1, sizeof *table);
    if (!table) return SMP_FAIL_NOMEM(error);
    *table = blank;
    status = fill(table, values, count, error);
    if (status != SMP_OK) {
        smp_table_free(table);
        return status;
    }
    *out = table;
    return SMP_OK;
}

void smp_table_free(smp_table *table)
{
    if (!table) return;
    smp_table_release_index(table);
    smp_release_aligned(table->options.allocator, table->values, table->capacity * sizeof(double));
    smp_release(table->options.allocator, table, 1, sizeof *table);
}

smp_summary smp_table_summary(const smp_table *table)
{
    size_t bytes = sizeof *table + smp_aligned_size(table->capacity * sizeof(double)) +
                   smp_table_index_bytes(table);
    return (smp_summary){table->count, bytes, table->error_bound};
}

const smp_table_options *smp_table_options_of(const smp_table *table)
{
    return &table->options;
}

const double *smp_table_values(const smp_table *table)
{
    return table->values;
}
