/* A population with a capacity whose weights do not come from ranks. A table of the same values
 * draws for it. A table needs a positive weight, so there is none while nothing can be drawn. */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/items/staging.h"
#include "lib/items/table_draws.h"

/* Fills the arrays, which each have an element for every member that they must list. */
static smp_change describe_change(const smp_member_overlay *overlay, smp_edit *set, double *append,
                                  uint32_t *remove)
{
    smp_change change = {.append = append, .set = set, .remove = remove};
    size_t before = overlay->base.count, after = overlay->count;
    for (size_t number = 0; number < overlay->copy_count; number++) {
        size_t index = overlay->indices[number];
        if (index >= smp_smaller(before, after)) continue;
        set[change.set_count++] = (smp_edit){index, overlay->copies.values[number]};
    }
    for (size_t index = before; index < after; index++) {
        append[change.append_count++] = *smp_member_overlay_read(overlay, index).member.values;
    }
    while (before > after) remove[change.remove_count++] = (uint32_t)--before;
    return change;
}

static smp_status update_table(smp_population_update *update, smp_error *error)
{
    const smp_member_overlay *overlay = &update->overlay;
    const smp_allocator *allocator = overlay->options->table.allocator;
    size_t written = overlay->copy_count;
    size_t removed = overlay->base.count - smp_smaller(overlay->base.count, overlay->count);
    size_t bytes = written * (sizeof(smp_edit) + sizeof(double)) + removed * sizeof(uint32_t);
    smp_edit *set = smp_allocate(allocator, bytes, 1);
    if (!set) return SMP_FAIL_NOMEM(error);

    double *append = (void *)(set + written);
    smp_change change = describe_change(overlay, set, append, (void *)(append + written));
    smp_status status = smp_update_new(&update->table_update, update->next.table, error);
    if (status == SMP_OK) status = smp_update_stage(update->table_update, &change, error);
    smp_release(allocator, set, bytes, 1);
    return status == SMP_OK ? smp_update_build(update->table_update, error) : status;
}

static smp_status build(smp_population_update *update, smp_error *error)
{
    smp_contents *next = &update->next;
    if (next->ranked_count == 0) {
        next->table = NULL;
        return SMP_OK;
    }
    if (next->table) return update_table(update, error);
    if (!smp_staging_copy_members(update)) return SMP_FAIL_NOMEM(error);
    return smp_table_new(&next->table, next->members.values, next->members.count,
                         &update->population->options.table, error);
}

static double update_cost(const smp_population *population, size_t changes)
{
    return smp_staging_cost(population, changes) + smp_tabled_update_cost(population, changes);
}

const smp_holder smp_holder_weighted = {
    .staging = &smp_staging_in_arrays,
    .build = build,
    .update_cost = update_cost,
    .probabilities = smp_tabled_probabilities,
    .draw = smp_tabled_draw,
    .cost = smp_tabled_cost,
};
