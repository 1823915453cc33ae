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

/* A block starts to load this many blocks before its turn. */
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

/* Starts loading the nodes of a block, and the slot that will be built from them. */
SMP_INLINE void prefetch(const smp_table *table, unsigned tier, size_t block)
{
    smp_block_prefetch(table, tier, block);
    __builtin_prefetch(smp_block_slot(table, tier, block), 1);
}

/* Starts loading every edited value. For the first few, it also loads their blocks in the lowest
 * two tiers. The blocks of the others are loaded while earlier ones are built. */
SMP_INLINE void prefetch_edits(const smp_table *table, const smp_change *change)
{
    unsigned bits = table->method->bits;
    for (size_t i = 0; i < change->set_count + change->add_count; i++) {
        size_t index = edit_at(change, i)->index;
        if (index >= table->count) return;
        __builtin_prefetch(&table->values[index], 1);
        if (i >= LOOKAHEAD || table->shape.height == 1) continue;
        prefetch(table, 0, index >> bits);
        prefetch(table, 1, index >> bits >> bits);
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
    if (count == 1) {
        nodes[0] >>= bits;
        return 1;
    }
    uint32_t recent[2 * MAX_EDITS];
    unsigned hash_bits = 1;
    while ((size_t)1 << hash_bits < 2 * count) hash_bits++;
    memset(recent, 0xFF, sizeof *recent << hash_bits);

    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t block = nodes[i] >> bits;
        uint32_t *seen = &recent[smp_hash(block, hash_bits)];
        nodes[listed] = block;
        listed += *seen != block;
        *seen = block;
    }
    return listed;
}

/* Builds the first few of the `left` blocks, and passes their masses to the tier above. */
static void rebuild_blocks(smp_table *table, unsigned tier, const uint32_t *blocks, size_t left)
{
    bool is_top = tier + 1 == table->shape.height;
    size_t count = smp_smaller(left, SMP_MAX_JOBS);
    smp_block_job jobs[SMP_MAX_JOBS];
    for (size_t i = 0; i < count; i++) {
        jobs[i].block = blocks[i];
        jobs[i].nodes = smp_block_nodes(table, tier, blocks[i]);
        jobs[i].slot = smp_block_slot(table, tier, blocks[i]);
        if (i + LOOKAHEAD >= left) continue;
        if (tier == 0) prefetch(table, 0, blocks[i + LOOKAHEAD]);
        if (!is_top) prefetch(table, tier + 1, blocks[i + LOOKAHEAD] >> table->method->bits);
    }
    bool built = smp_blocks_build(table, tier, jobs, count);
    assert(built);
    (void)built;

    smp_mass *masses = is_top ? &table->total : table->tiers[tier + 1].nodes;
    for (size_t i = 0; i < count; i++) masses[blocks[i]] = jobs[i].mass;
}

bool smp_table_update_in_place(smp_table *table, const smp_change *change)
{
    uint32_t touched[MAX_EDITS];
    if (!is_eligible(table, change)) return false;
    prefetch_edits(table, change);
    if (!write_values(table, change, touched)) return false;

    size_t count = change->set_count + change->add_count;
    for (unsigned tier = 0; tier < table->shape.height; tier++) {
        count = list_blocks(touched, count, table->method->bits);
        for (size_t first = 0; first < count; first += SMP_MAX_JOBS) {
            rebuild_blocks(table, tier, &touched[first], count - first);
        }
    }
    table->revision++;
    return true;
}
