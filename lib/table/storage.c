/* The shape of a table's tiers, and the one allocation that holds them. */
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/table/table.h"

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

static unsigned top_bits(const smp_table *table)
{
    size_t nodes = smp_tree_width(table, table->height - 1);
    unsigned bits = table->method->min_bits;
    while (nodes > (size_t)1 << bits) bits++;
    return bits;
}

/* The most items that tiers of the present shape hold. */
static size_t reach(const smp_table *table)
{
    uint64_t items = UINT64_C(1) << (table->method->bits * (table->height - 1) + top_bits(table));
    return items < SMP_MAX_ITEMS ? (size_t)items : SMP_MAX_ITEMS;
}

static size_t block_capacity(const smp_table *table, unsigned tier)
{
    return smp_nodes_above(table->capacity, table->method->bits, tier + 1);
}

/* Points the table into `base`, or only measures if that is NULL. Returns the size needed. */
static size_t lay_out(smp_table *table, char *base)
{
    /* A table of one block is too small to pay for padding. */
    arena from = {base, 0, table->height > 1 ? SMP_CACHE_LINE : sizeof(double)};
    const smp_table_method *method = table->method;
    table->tiers = take(&from, table->height * sizeof *table->tiers);
    table->values = take(&from, table->capacity * sizeof *table->values);
    bool weighs_values = smp_transform_of(&table->options).rule != SMP_RULE_GLOBAL;

    for (unsigned height = 0; height < table->height; height++) {
        size_t nodes = smp_nodes_above(table->capacity, method->bits, height);
        smp_tier tier = {.bits = height + 1 < table->height ? method->bits : top_bits(table)};
        tier.slot_size = method->fixed_size + (method->cell_size << tier.bits);
        tier.nodes = height == 0 && weighs_values ? table->values
                                                  : take(&from, nodes * smp_node_size(height));
        tier.slots = take(&from, block_capacity(table, height) * tier.slot_size);
        if (base) table->tiers[height] = tier;
    }
    return from.used + from.alignment - sizeof(double);
}

bool smp_table_reserve(smp_table *table, size_t room)
{
    table->height = 1;
    while (smp_tree_width(table, table->height) > 1) table->height++;
    table->capacity = smp_smaller(table->count + room, reach(table));
    table->held = 0;
    table->storage_size = lay_out(table, NULL);
    table->storage = smp_allocate(table->options.allocator, table->storage_size, 1);
    if (!table->storage) return false;

    smp_prefer_huge_pages(table->storage, table->storage_size);
    lay_out(table, table->storage);
    for (unsigned tier = 0; table->method->release && tier < table->height; tier++) {
        memset(table->tiers[tier].slots, 0,
               block_capacity(table, tier) * table->tiers[tier].slot_size);
    }
    return true;
}

void smp_table_release_storage(smp_table *table)
{
    if (!table->storage) return;
    for (unsigned tier = 0; table->method->release && tier < table->height; tier++) {
        for (size_t block = 0; block < block_capacity(table, tier); block++) {
            table->method->release(table, smp_block_slot(table, tier, block));
        }
    }
    smp_release(table->options.allocator, table->storage, table->storage_size, 1);
    table->storage = NULL;
}
