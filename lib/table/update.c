/* Rebuilding the blocks above changed values, in place or into a draft. */
#include "lib/table/table.h"

#include <assert.h>

/* Each step of building a small block waits for the step before. So this many are built together,
 * and the CPU can overlap their steps. */
#define GROUP 8

/* A block starts to load this many blocks before its turn. */
#define LOOKAHEAD 16

/* The most elements that list_blocks() needs in its cache for each node. */
#define CACHE_PER_NODE 4

/* ---- Where the results go. These give NULL if memory runs out. ---- */

static void *slot_in_draft(smp_table *table, unsigned tier, size_t block)
{
    const smp_table_method *method = table->method;
    if (method->held) table->held -= method->held(smp_block_slot(table, tier, block));
    size_t number = smp_block_number(tier, block);
    void *slot = smp_overlay_find(&table->draft->slots, number);
    if (slot && method->release) method->release(table, slot);
    if (!slot) slot = smp_overlay_add(&table->draft->slots, number);
    return slot && method->release ? memset(slot, 0, table->tiers[tier].slot_size) : slot;
}

/* The bytes that the storage has for the masses in a block. */
static size_t stored_size(const smp_table *table, unsigned tier, size_t block)
{
    unsigned bits = table->method->bits;
    size_t rest = smp_nodes_above(table->capacity, bits, tier) - (block << bits);
    return smp_smaller(rest, (size_t)1 << bits) * sizeof(smp_mass);
}

static smp_mass *mass_in_draft(smp_table *table, unsigned tier, size_t node)
{
    unsigned bits = table->method->bits;
    size_t block = node >> bits, number = smp_block_number(tier, block);
    smp_mass *masses = smp_overlay_find(&table->draft->masses, number);
    if (!masses) {
        masses = smp_overlay_add(&table->draft->masses, number);
        if (!masses) return NULL;
        memcpy(masses, smp_stored_nodes(table, tier, block), stored_size(table, tier, block));
    }
    return &masses[node - (block << bits)];
}

/* ---- Rebuilding ---- */

/* Replaces a list of nodes by the list of their blocks, and returns its length. The cache drops
 * most repeats. One that remains only has its block built twice. */
static size_t list_blocks(uint32_t *nodes, size_t count, unsigned bits, uint32_t *cache)
{
    unsigned hash_bits = smp_index_bits(count) + 1;
    memset(cache, 0xFF, sizeof *cache << hash_bits);
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t block = nodes[i] >> bits;
        uint32_t *seen = &cache[smp_hash(block, hash_bits)];
        if (*seen != block) nodes[listed++] = *seen = block;
    }
    return listed;
}

/* Weighs a block, and passes its mass up, unless this is the last of `tiers`. */
static inline bool weigh(smp_table *table, unsigned tier, unsigned tiers, size_t block,
                         smp_block *out)
{
    smp_block_weigh(table, tier, block, out);
    if (tier + 1 == table->shape.height && block == 0) table->total = out->mass;
    if (tier + 1 == tiers) return true;
    smp_mass *mass = table->draft ? mass_in_draft(table, tier + 1, block)
                                  : (smp_mass *)table->tiers[tier + 1].nodes + block;
    if (mass) *mass = out->mass;
    return mass != NULL;
}

static inline bool build(smp_table *table, unsigned tier, size_t block, const smp_block *weighed)
{
    void *slot =
        table->draft ? slot_in_draft(table, tier, block) : smp_stored_slot(table, tier, block);
    return slot && smp_slot_build(table, tier, weighed, slot);
}

static bool rebuild_tier(smp_table *table, unsigned tier, unsigned tiers, const uint32_t *blocks,
                         size_t count)
{
    for (size_t first = 0; first < count; first += GROUP) {
        smp_block weighed[GROUP];
        size_t end = smp_smaller(first + GROUP, count);
        for (size_t i = first; i < end; i++) {
            if (i + LOOKAHEAD < count) {
                smp_table_prefetch_update(table, tier, blocks[i + LOOKAHEAD]);
            }
            if (!weigh(table, tier, tiers, blocks[i], &weighed[i - first])) return false;
        }
        for (size_t i = first; i < end; i++) {
            if (!build(table, tier, blocks[i], &weighed[i - first])) return false;
        }
    }
    return true;
}

/* Rebuilds all the blocks above one node. Each mass waits for the one below, but nothing waits for
 * a slot, so the slots come last. */
static bool rebuild_path(smp_table *table, unsigned lowest, unsigned tiers, size_t node)
{
    smp_block weighed[SMP_MAX_HEIGHT];
    size_t blocks[SMP_MAX_HEIGHT];
    for (unsigned tier = lowest; tier < tiers; tier++) {
        blocks[tier] = node >>= table->method->bits;
        if (!weigh(table, tier, tiers, blocks[tier], &weighed[tier])) return false;
    }
    for (unsigned tier = tiers; tier-- > lowest;) {
        if (!build(table, tier, blocks[tier], &weighed[tier])) return false;
    }
    return true;
}

/* The last of the `tiers` has one block, so the loop ends there at the latest. */
static bool rebuild(smp_table *table, unsigned tiers, uint32_t *nodes, size_t count,
                    uint32_t *cache)
{
    unsigned tier = 0;
    for (; count > 1; tier++) {
        count = list_blocks(nodes, count, table->method->bits, cache);
        if (!rebuild_tier(table, tier, tiers, nodes, count)) return false;
    }
    return count == 0 || rebuild_path(table, tier, tiers, nodes[0]);
}

void smp_table_refresh(smp_table *table, uint32_t *touched, size_t touched_count)
{
    uint32_t cache[2 * SMP_MAX_IN_PLACE];
    bool is_built = rebuild(table, table->shape.height, touched, touched_count, cache);
    assert(is_built);
    (void)is_built;
}

/* ---- Drafts ---- */

smp_table_draft smp_table_draft_of(const smp_table *table, const smp_overlay *values)
{
    const smp_table_method *method = table->method;
    const smp_allocator *allocator = table->options.allocator;
    return (smp_table_draft){
        values, smp_overlay_of(sizeof(smp_mass) << method->bits, allocator),
        smp_overlay_of(method->fixed_size + (method->cell_size << method->bits), allocator)};
}

/* A block that the table loses is built as one of no mass, which clears its slot. A new shape
 * changes the width or the role of a top block, and every top block lies above item 0. */
bool smp_table_refresh_draft(smp_table *table, size_t count, const uint32_t *touched,
                             size_t touched_count)
{
    assert(table->draft && count > 0 && count <= table->capacity);
    size_t room = touched_count + 1, listed = 0, end = smp_larger(table->count, count);
    uint32_t *nodes =
        smp_allocate(table->options.allocator, room, (1 + CACHE_PER_NODE) * sizeof *nodes);
    if (!nodes) return false;
    for (size_t i = 0; i < touched_count; i++) {
        if (touched[i] < end) nodes[listed++] = touched[i];
    }
    smp_shape before = table->shape, after = smp_shape_of(table->method, count);
    if (before.height != after.height || before.top_bits != after.top_bits) nodes[listed++] = 0;
    table->count = count;
    table->shape = after;

    unsigned tiers = (unsigned)smp_larger(before.height, after.height);
    size_t blocks = smp_smaller(listed, smp_tree_width(table, 1));
    size_t above = smp_smaller(listed, smp_tree_width(table, 2));
    smp_overlay_expect(&table->draft->slots, blocks + 2 * above + tiers);
    smp_overlay_expect(&table->draft->masses, 2 * above + tiers);
    bool is_built = rebuild(table, tiers, nodes, listed, nodes + room);
    smp_release(table->options.allocator, nodes, room, (1 + CACHE_PER_NODE) * sizeof *nodes);
    table->error_bound = smp_table_error_bound(table, smp_block_slot(table, after.height - 1, 0));
    return is_built;
}

/* A slot that owns memory changes places with the old one. */
static void install_slot(smp_table *table, unsigned tier, size_t block, void *built)
{
    void *slot = smp_stored_slot(table, tier, block);
    if (!table->method->release) {
        memcpy(slot, built, table->tiers[tier].slot_size);
        return;
    }
    smp_radix_slot old = *(smp_radix_slot *)slot;
    *(smp_radix_slot *)slot = *(smp_radix_slot *)built;
    *(smp_radix_slot *)built = old;
}

void smp_table_commit_draft(smp_table *table)
{
    const smp_table_draft *draft = table->draft;
    table->draft = NULL;
    for (size_t i = 0; i < draft->masses.count; i++) {
        const smp_page *page = &draft->masses.pages[i];
        unsigned tier = page->number % SMP_MAX_HEIGHT, block = page->number / SMP_MAX_HEIGHT;
        memcpy(smp_stored_nodes(table, tier, block), page->bytes, stored_size(table, tier, block));
    }
    for (size_t i = 0; i < draft->slots.count; i++) {
        const smp_page *page = &draft->slots.pages[i];
        install_slot(table, page->number % SMP_MAX_HEIGHT, page->number / SMP_MAX_HEIGHT,
                     page->bytes);
    }
}

void smp_table_clear_draft(const smp_table *table, smp_table_draft *draft)
{
    for (size_t i = 0; table->method->release && i < draft->slots.count; i++) {
        table->method->release(table, draft->slots.pages[i].bytes);
    }
    smp_overlay_clear(&draft->masses);
    smp_overlay_clear(&draft->slots);
}
