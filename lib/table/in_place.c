/* A fast path for smp_table_update(): edits that need no copies and no allocation.
 *
 * The caller of smp_table_update() has the table to itself. So if nothing can fail once the values
 * are accepted, the values and then their blocks can be overwritten where they are. Everything
 * else, including every error, is left to the staged update. */
#include "lib/table/update.h"

#include "lib/base/hash.h"
#include "lib/base/size.h"

#include <assert.h>

/* The lists below are on the stack. */
#define MAX_EDITS 1024

/* A value or a block starts to load this many steps before its turn. */
#define LOOKAHEAD 16

/* Slots that own memory can fail to build, and weights from lib/select depend on all values. */
static bool is_eligible(const smp_table *table, const smp_change *change)
{
    return change->append_count == 0 && change->remove_count == 0 &&
           change->set_count + change->add_count <= MAX_EDITS && !table->method->release &&
           table->tiers[0].nodes == table->values;
}

/* The sets come first, and then the additions. */
static const smp_edit *edit_at(const smp_change *change, size_t i)
{
    return i < change->set_count ? &change->set[i] : &change->add[i - change->set_count];
}

/* Starts loading the nodes and the slot of the block above this one. In tier 0, which has no tier
 * below to do so, it loads the block's own too. */
SMP_INLINE void prefetch(const smp_table *table, unsigned tier, size_t block)
{
    if (tier + 1 == table->shape.height) return;
    size_t above = block >> table->method->bits;
    if (tier == 0) {
        smp_block_prefetch(table, 0, block);
        __builtin_prefetch(smp_block_slot(table, 0, block), 1);
    }
    smp_block_prefetch(table, tier + 1, above);
    __builtin_prefetch(smp_block_slot(table, tier + 1, above), 1);
}

/* The loops below load ahead, and so do not load the blocks of the first edits. */
SMP_INLINE void prefetch_first_edits(const smp_table *table, const smp_change *change)
{
    for (size_t i = 0; i < LOOKAHEAD && i < change->set_count + change->add_count; i++) {
        size_t index = edit_at(change, i)->index;
        if (index < table->count) prefetch(table, 0, index >> table->method->bits);
    }
}

/* Writes the values and lists their indices. If that is refused, it restores them all. */
static bool write_values(smp_table *table, const smp_change *change, uint32_t *indices)
{
    const smp_transform *transform = &table->transform;
    smp_value_stats stats = table->stats;
    double old[MAX_EDITS];
    size_t done = 0, count = change->set_count + change->add_count;
    for (; done < count; done++) {
        if (done + LOOKAHEAD < count) {
            size_t ahead = edit_at(change, done + LOOKAHEAD)->index;
            if (ahead < table->count) __builtin_prefetch(&table->values[ahead], 1);
        }
        const smp_edit *edit = edit_at(change, done);
        if (edit->index >= table->count) break;
        double *value = &table->values[edit->index];
        bool adds = done >= change->set_count;
        double next = adds ? *value + edit->value : edit->value;
        if (!smp_value_allowed(transform, next) || (adds && isinf(next))) break;

        indices[done] = (uint32_t)edit->index;
        old[done] = *value;
        smp_value_stats_remove(&stats, transform, *value);
        smp_value_stats_add(&stats, transform, next);
        *value = next;
    }
    if (done == count && smp_value_stats_support(&stats, transform) > 0 &&
        smp_value_stats_keep_weights(&table->stats, &stats, transform)) {
        table->stats = stats;
        return true;
    }
    while (done-- > 0) table->values[indices[done]] = old[done];
    return false;
}

/* Replaces a list of nodes by the list of their blocks, and returns its length. A small cache drops
 * most repeats. One that remains only has its block built twice. */
static size_t list_blocks(uint32_t *nodes, size_t count, unsigned bits)
{
    uint32_t recent[2 * MAX_EDITS];
    unsigned hash_bits = smp_index_bits(count) + 1;
    memset(recent, 0xFF, sizeof *recent << hash_bits);

    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t block = nodes[i] >> bits;
        uint32_t *seen = &recent[smp_hash(block, hash_bits)];
        if (*seen != block) nodes[listed++] = *seen = block;
    }
    return listed;
}

/* Weighs a block, and passes its mass to the tier above. */
static inline void weigh(smp_table *table, unsigned tier, size_t block, smp_block *out)
{
    smp_block_weigh(table, tier, block, smp_block_nodes(table, tier, block), out);
    bool is_top = tier + 1 == table->shape.height;
    smp_mass *masses = is_top ? &table->total : table->tiers[tier + 1].nodes;
    masses[block] = out->mass;
}

static inline void build(smp_table *table, unsigned tier, size_t block, const smp_block *weighed)
{
    bool built = smp_slot_build(table, tier, weighed, smp_block_slot(table, tier, block));
    assert(built);
    (void)built;
}

/* Rebuilds blocks of one tier, in groups as smp_blocks_build() does. */
static void rebuild_tier(smp_table *table, unsigned tier, const uint32_t *blocks, size_t count)
{
    for (size_t first = 0; first < count; first += SMP_MAX_JOBS) {
        smp_block weighed[SMP_MAX_JOBS];
        size_t end = smp_smaller(first + SMP_MAX_JOBS, count);
        for (size_t i = first; i < end; i++) {
            if (i + LOOKAHEAD < count) prefetch(table, tier, blocks[i + LOOKAHEAD]);
            weigh(table, tier, blocks[i], &weighed[i - first]);
        }
        for (size_t i = first; i < end; i++) build(table, tier, blocks[i], &weighed[i - first]);
    }
}

/* Rebuilds all the blocks above one node. Each mass waits for the one below, but nothing waits for
 * a slot, so the slots come last. */
static void rebuild_path(smp_table *table, unsigned lowest, size_t node)
{
    smp_block weighed[SMP_MAX_HEIGHT];
    size_t blocks[SMP_MAX_HEIGHT];
    unsigned height = table->shape.height;
    for (unsigned tier = lowest; tier < height; tier++) {
        blocks[tier] = node >>= table->method->bits;
        weigh(table, tier, blocks[tier], &weighed[tier]);
    }
    for (unsigned tier = height; tier-- > lowest;) build(table, tier, blocks[tier], &weighed[tier]);
}

bool smp_table_update_in_place(smp_table *table, const smp_change *change)
{
    uint32_t touched[MAX_EDITS];
    if (!is_eligible(table, change)) return false;
    prefetch_first_edits(table, change);
    if (!write_values(table, change, touched)) return false;

    /* The top tier has one block, so this loop ends there at the latest. */
    size_t count = change->set_count + change->add_count;
    unsigned tier = 0;
    for (; count > 1; tier++) {
        count = list_blocks(touched, count, table->method->bits);
        rebuild_tier(table, tier, touched, count);
    }
    if (count == 1) rebuild_path(table, tier, touched[0]);
    table->revision++;
    return true;
}
