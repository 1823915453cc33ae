/* Writing a change to an update's copies of the values, all or nothing. */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/table/update.h"

#include <assert.h>

/* Scattered edits of narrow blocks would spend most of their time waiting for memory, so a block is
 * asked for this many edits before its turn. */
#define LOOKAHEAD 16

/* A change under way, and what it has overwritten. */
typedef struct staging {
    smp_update *update;
    smp_value_stats stats;
    size_t count;
    smp_edit *undo;
    size_t undo_count;
} staging;

static double *value_at(const staging *work, size_t index)
{
    return smp_overlay_node(&work->update->overlays[0], index);
}

/* The value that edit number `i` of a list is about. */
static double *value_for(const staging *work, const smp_edit *edits, size_t count, size_t i)
{
    if (i + LOOKAHEAD < count) {
        smp_overlay_prefetch(&work->update->overlays[0], edits[i + LOOKAHEAD].index);
    }
    return value_at(work, edits[i].index);
}

static void overwrite(staging *work, size_t index, double *value, double replacement)
{
    work->undo[work->undo_count++] = (smp_edit){index, *value};
    smp_value_stats_remove(&work->stats, &work->update->transform, *value);
    smp_value_stats_add(&work->stats, &work->update->transform, replacement);
    *value = replacement;
}

static smp_status append(staging *work, const double *values, size_t count, smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        double *value = value_at(work, work->count++);
        if (!value) return SMP_FAIL_NOMEM(error);
        *value = values[i];
        smp_value_stats_add(&work->stats, &work->update->transform, *value);
    }
    return SMP_OK;
}

static smp_status set(staging *work, const smp_edit *edits, size_t count, smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        double *value = value_for(work, edits, count, i);
        if (!value) return SMP_FAIL_NOMEM(error);
        overwrite(work, edits[i].index, value, edits[i].value);
    }
    return SMP_OK;
}

/* An item's value is judged once it has had all its additions. */
static smp_status add(staging *work, const smp_edit *edits, size_t count, smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        double *value = value_for(work, edits, count, i);
        if (!value) return SMP_FAIL_NOMEM(error);
        double sum = *value;
        smp_status status = smp_edit_add(edits, i, &sum, error);
        if (status != SMP_OK) return status;
        overwrite(work, edits[i].index, value, sum);
    }
    for (size_t i = 0; i < count; i++) {
        double sum = *value_at(work, edits[i].index);
        if (smp_value_allowed(&work->update->transform, sum)) continue;
        return smp_value_refuse(&work->update->table->options, sum, "add", i, error);
    }
    return SMP_OK;
}

/* The last item moves into each gap. Reading it copies its block, which the build needs: that
 * block has lost a node. */
static smp_status remove_items(staging *work, const uint32_t *indices, size_t count,
                               smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        const double *last = value_at(work, --work->count);
        if (!last) return SMP_FAIL_NOMEM(error);
        double moved = *last, *gap = value_at(work, indices[i]);
        if (!gap) return SMP_FAIL_NOMEM(error);
        work->undo[work->undo_count++] = (smp_edit){indices[i], *gap};
        smp_value_stats_remove(&work->stats, &work->update->transform, *gap);
        *gap = moved;
    }
    return SMP_OK;
}

static smp_status apply(staging *work, const smp_change *change, smp_error *error)
{
    smp_status status = append(work, change->append, change->append_count, error);
    if (status == SMP_OK) status = set(work, change->set, change->set_count, error);
    if (status == SMP_OK) status = add(work, change->add, change->add_count, error);
    if (status == SMP_OK) status = remove_items(work, change->remove, change->remove_count, error);
    return status;
}

/* The blocks that were copied stay so, which changes no result. */
static void roll_back(staging *work)
{
    while (work->undo_count > 0) {
        smp_edit old = work->undo[--work->undo_count];
        *value_at(work, old.index) = old.value;
    }
}

static smp_status stage(smp_update *update, const smp_change *change, bool needs_support,
                        smp_error *error)
{
    if (update->phase != SMP_UPDATE_STAGING) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "update",
                        "this update is built already; stage further changes in a new one");
    }
    const smp_table *table = update->table;
    smp_status status = smp_change_check(&table->options, change, update->count, error);
    if (status != SMP_OK) return status;

    assert(update->revision == table->revision);
    size_t edits = change->set_count + change->add_count + change->remove_count;
    size_t edited_blocks = smp_smaller(edits, smp_tree_width(table, 1));
    size_t appended_blocks = change->append_count >> table->method->bits;
    if (!smp_overlay_expect(&update->overlays[0], edited_blocks + appended_blocks)) {
        return SMP_FAIL_NOMEM(error);
    }
    staging work = {update, update->stats, update->count, NULL, 0};
    work.undo = smp_allocate(table->options.allocator, edits, sizeof *work.undo);
    if (!work.undo) return SMP_FAIL_NOMEM(error);

    status = apply(&work, change, error);
    if (status == SMP_OK && needs_support) {
        status = smp_value_stats_check(&work.stats, &update->transform, NULL, error);
    }
    if (status == SMP_OK) {
        update->stats = work.stats;
        update->count = work.count;
    } else {
        roll_back(&work);
    }
    smp_release(table->options.allocator, work.undo, edits, sizeof *work.undo);
    return status;
}

smp_status smp_update_stage(smp_update *update, const smp_change *change, smp_error *error)
{
    return stage(update, change, true, error);
}

smp_status smp_update_stage_unchecked(smp_update *update, const smp_change *change,
                                      smp_error *error)
{
    return stage(update, change, false, error);
}

smp_status smp_update_check(const smp_update *update, smp_error *error)
{
    return smp_value_stats_check(&update->stats, &update->transform, NULL, error);
}

size_t smp_update_size(const smp_update *update)
{
    return update->count;
}

double smp_update_value(const smp_update *update, size_t index)
{
    assert(update->phase != SMP_UPDATE_COMMITTED && index < update->count);
    const double *staged = smp_overlay_find(&update->overlays[0], index);
    return staged ? *staged : update->table->values[index];
}

size_t smp_update_support(const smp_update *update)
{
    return smp_value_stats_support(&update->stats, &update->transform);
}
