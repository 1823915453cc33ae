/* The shape of a table's tiers, and the one allocation that holds them.
 *
 * The storage is laid out for the capacity, and serves every count up to that. The shape (the
 * height, and the width of the top block) depends on the count alone. */
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/table/table.h"

#include <assert.h>

/* Capacities are rounded up to this many significant bits, which leaves up to 1/32 spare. */
#define CAPACITY_BITS 6

/* Hands out the parts of an allocation in turn. With no base it only measures them. */
typedef struct arena {
    char *base;
    size_t used;
    size_t alignment;
} arena;

static void *take(arena *from, size_t size)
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
static size_t round_capacity(size_t wanted)
{
    unsigned bits = smp_index_bits(wanted);
    unsigned dropped = bits > CAPACITY_BITS ? bits - CAPACITY_BITS : 0;
    return smp_smaller(smp_nodes_above(wanted, dropped, 1) << dropped, SMP_MAX_ITEMS);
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
    arena from = {base, 0, full.height > 1 ? SMP_CACHE_LINE : sizeof(double)};
    table->tiers = take(&from, full.height * sizeof *table->tiers);
    table->values = take(&from, table->capacity * sizeof *table->values);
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

bool smp_table_reserve(smp_table *table, size_t capacity)
{
    assert(table->count > 0 && table->count <= capacity);
    table->shape = smp_shape_of(table->method, table->count);
    table->capacity = round_capacity(capacity);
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

void smp_table_release_storage(smp_table *table)
{
    if (!table->storage) return;
    for (unsigned tier = 0; tier < owning_tiers(table); tier++) {
        for (size_t block = 0; block < block_capacity(table, tier); block++) {
            table->method->release(table, smp_block_slot(table, tier, block));
        }
    }
    smp_release(table->options.allocator, table->storage, table->storage_size, 1);
    table->storage = NULL;
}
