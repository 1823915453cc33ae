/* Building what an update has staged, and committing it. */
#include "lib/table/update.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"

#include <assert.h>

/* A table that outgrows its storage gets this fraction more, so that appends are amortised and a
 * growing alias table stays under 18 bytes an item. */
#define GROWTH_DIVISOR 4

/* A table that fills less than this fraction of its storage moves to a smaller one. */
#define SHRINK_DIVISOR 2

/* An update that touches more values than this, and more than this fraction of all, builds a new
 * table. That is a few times the work at most, and turns a long commit into a swap. */
#define SHORT_COPY 32768
#define REBUILD_DIVISOR 4

smp_status smp_update_new(smp_update **out, smp_table *table, smp_error *error)
{
    smp_update *update = *out = smp_allocate(table->options.allocator, 1, sizeof *update);
    if (!update) return SMP_FAIL_NOMEM(error);

    *update = (smp_update){
        .table = table, .revision = table->revision, .stats = table->stats, .count = table->count};
    update->transform = smp_transform_of(&table->options);
    if (update->transform.rule == SMP_RULE_GLOBAL) {
        update->stats = smp_value_stats_of(&update->transform, table->values, table->count);
    }
    for (unsigned tier = 0; tier < SMP_MAX_HEIGHT; tier++) {
        update->overlays[tier] = (smp_overlay){.table = table, .tier = tier};
    }
    return SMP_OK;
}

static size_t next_capacity(const smp_update *update)
{
    size_t count = update->count, capacity = update->table->capacity;
    if (count > capacity) return count + count / GROWTH_DIVISOR;
    return count < capacity / SHRINK_DIVISOR ? count : capacity;
}

static bool needs_rebuild(const smp_update *update)
{
    const smp_table *table = update->table;
    size_t touched = update->overlays[0].count << table->method->bits;
    return next_capacity(update) != table->capacity ||
           (touched > SHORT_COPY && touched > update->count / REBUILD_DIVISOR) ||
           !smp_value_stats_keep_weights(&table->stats, &update->stats, &update->transform);
}

static smp_status rebuild_all(smp_update *update, smp_error *error)
{
    const smp_table *table = update->table;
    smp_table *next = &update->other;
    if (!smp_table_reserve(next, next_capacity(update))) return SMP_FAIL_NOMEM(error);

    memcpy(next->values, table->values, smp_smaller(table->count, next->count) * sizeof(double));
    smp_overlay_apply(&update->overlays[0], next, next->values);
    smp_status status = smp_table_build(next, error);
    if (status != SMP_OK) smp_table_release_storage(next);
    return status;
}

static void *new_slot(const smp_update *update, unsigned tier, size_t number)
{
    return update->slots[tier] + number * update->slot_sizes[tier];
}

/* The tiers that the table has before the update, after it, or both. */
static unsigned tier_count(const smp_update *update)
{
    return (unsigned)smp_larger(update->table->shape.height, update->other.shape.height);
}

/* Whether a block exists before the update or after it. One that the update empties is built as a
 * block of no mass, which clears its slot. Other copies are left over from items that were staged
 * and then taken back. */
static bool block_matters(const smp_update *update, unsigned tier, size_t block)
{
    size_t count = smp_larger(update->table->count, update->count);
    return block < smp_nodes_above(count, update->other.method->bits, tier + 1);
}

/* Makes room for a tier's new slots, and for the copies of the tier above. */
static bool prepare_tier(smp_update *update, unsigned tier)
{
    const smp_table *next = &update->other;
    size_t count = update->overlays[tier].count;
    unsigned slot_size = update->slot_sizes[tier] = next->tiers[tier].slot_size;
    update->slots[tier] = smp_allocate(next->options.allocator, count, slot_size);
    if (!update->slots[tier]) return false;
    if (next->method->release) memset(update->slots[tier], 0, count * slot_size);
    if (tier + 1 == tier_count(update)) return true;

    size_t parents = smp_tree_width(next, tier + 2);
    return smp_overlay_expect(&update->overlays[tier + 1], smp_smaller(count, parents));
}

/* Does the jobs, and passes their masses to the tier above. */
static bool rebuild_blocks(smp_update *update, unsigned tier, smp_block_job *jobs, size_t count)
{
    smp_table *next = &update->other;
    smp_overlay *above = tier + 1 < tier_count(update) ? &update->overlays[tier + 1] : NULL;
    for (size_t i = 0; i < count; i++) {
        const void *old_slot = smp_block_slot(next, tier, jobs[i].block);
        if (next->method->held) next->held -= next->method->held(old_slot);
        __builtin_prefetch(old_slot); /* for the commit */
        if (above) smp_overlay_prefetch(above, jobs[i].block);
    }
    if (!smp_blocks_build(next, tier, jobs, count)) return false;

    for (size_t i = 0; i < count; i++) {
        if (tier + 1 == next->shape.height && jobs[i].block == 0) {
            next->total = jobs[i].mass;
            next->error_bound = smp_table_error_bound(next, jobs[i].slot);
        }
        if (!above) continue;
        smp_mass *mass = smp_overlay_node(above, jobs[i].block);
        if (!mass) return false;
        *mass = jobs[i].mass;
    }
    return true;
}

static bool rebuild_tier(smp_update *update, unsigned tier)
{
    const smp_overlay *overlay = &update->overlays[tier];
    for (size_t number = 0; number < overlay->count;) {
        smp_block_job jobs[SMP_MAX_JOBS];
        size_t count = 0;
        for (; count < SMP_MAX_JOBS && number < overlay->count; number++) {
            if (!block_matters(update, tier, overlay->blocks[number])) continue;
            jobs[count++] = (smp_block_job){.block = overlay->blocks[number],
                                            .nodes = smp_overlay_copy(overlay, number),
                                            .slot = new_slot(update, tier, number)};
        }
        if (!rebuild_blocks(update, tier, jobs, count)) return false;
    }
    return true;
}

static void release_slots(smp_update *update)
{
    const smp_table *other = &update->other;
    for (unsigned tier = 0; tier < SMP_MAX_HEIGHT && update->slots[tier]; tier++) {
        size_t count = update->overlays[tier].count;
        for (size_t number = 0; other->method->release && number < count; number++) {
            other->method->release(other, new_slot(update, tier, number));
        }
        smp_release(other->options.allocator, update->slots[tier], count, update->slot_sizes[tier]);
        update->slots[tier] = NULL;
    }
}

/* If the shape changes, so does the width or the role of the lower of the two top blocks. */
static bool touch_top_block(smp_update *update)
{
    smp_shape before = update->table->shape, after = update->other.shape;
    if (before.height == after.height && before.top_bits == after.top_bits) return true;
    smp_overlay *overlay = &update->overlays[smp_smaller(before.height, after.height) - 1];
    return smp_overlay_expect(overlay, 1) && smp_overlay_node(overlay, 0);
}

static smp_status rebuild_touched(smp_update *update, smp_error *error)
{
    bool built = touch_top_block(update);
    for (unsigned tier = 0; built && tier < tier_count(update); tier++) {
        built = prepare_tier(update, tier) && rebuild_tier(update, tier);
    }
    if (built) return SMP_OK;
    release_slots(update);
    return SMP_FAIL_NOMEM(error);
}

static void release_overlays(smp_update *update, unsigned first_tier)
{
    for (unsigned tier = first_tier; tier < SMP_MAX_HEIGHT; tier++) {
        smp_overlay_release(&update->overlays[tier]);
        update->overlays[tier] = (smp_overlay){.table = update->table, .tier = tier};
    }
}

smp_status smp_update_build(smp_update *update, smp_error *error)
{
    if (update->phase != SMP_UPDATE_STAGING) return SMP_OK;
    assert(update->revision == update->table->revision);
    smp_status status = smp_update_check(update, error);
    if (status != SMP_OK) return status;

    smp_table *next = &update->other;
    *next = *update->table;
    next->revision++;
    next->count = update->count;
    next->shape = smp_shape_of(next->method, next->count);
    next->stats = update->stats;

    bool all = needs_rebuild(update);
    status = all ? rebuild_all(update, error) : rebuild_touched(update, error);
    if (status != SMP_OK) {
        release_overlays(update, 1); /* their masses would be stale if more were staged */
        return status;
    }
    update->phase = SMP_UPDATE_BUILT;
    update->rebuilt = all;
    update->summary = smp_table_summary(next);
    return SMP_OK;
}

smp_summary smp_update_summary(const smp_update *update)
{
    assert(update->phase != SMP_UPDATE_STAGING);
    return update->summary;
}

static void exchange(char *a, char *b, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

/* A slot that owns memory changes places with the old one, which smp_update_free() releases. */
static void install_tier(smp_update *update, unsigned tier)
{
    const smp_table *next = &update->other;
    const smp_overlay *overlay = &update->overlays[tier];
    size_t slot_size = next->tiers[tier].slot_size;
    smp_overlay_apply(overlay, next, next->tiers[tier].nodes);
    for (size_t number = 0; number < overlay->count; number++) {
        if (!block_matters(update, tier, overlay->blocks[number])) continue;
        void *slot = smp_block_slot(next, tier, overlay->blocks[number]);
        if (next->method->release) {
            exchange(slot, new_slot(update, tier, number), slot_size);
        } else {
            memcpy(slot, new_slot(update, tier, number), slot_size);
        }
    }
}

void smp_update_commit(smp_update *update)
{
    assert(update->phase == SMP_UPDATE_BUILT);
    assert(update->revision == update->table->revision);
    if (!update->rebuilt) {
        for (unsigned tier = 0; tier < tier_count(update); tier++) install_tier(update, tier);
    }
    smp_table before = *update->table;
    *update->table = update->other;
    update->other = before;
    update->phase = SMP_UPDATE_COMMITTED;
}

void smp_update_free(smp_update *update)
{
    if (!update) return;
    const smp_allocator *allocator = update->table->options.allocator;
    release_slots(update);
    if (update->rebuilt) smp_table_release_storage(&update->other);
    release_overlays(update, 0);
    smp_release(allocator, update, 1, sizeof *update);
}

smp_status smp_table_update(smp_table *table, const smp_change *change, smp_error *error)
{
    if (smp_table_update_in_place(table, change)) return SMP_OK;

    smp_update *update;
    smp_status status = smp_update_new(&update, table, error);
    if (status == SMP_OK) status = smp_update_stage(update, change, error);
    if (status == SMP_OK) status = smp_update_build(update, error);
    if (status == SMP_OK) smp_update_commit(update);
    smp_update_free(update);
    return status;
}
