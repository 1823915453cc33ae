/* The public steps of a population's update. They check their arguments, and leave the work to the
 * holder's staging. */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/items/population.h"
#include "lib/items/staging.h"
#include "lib/select/objectives.h"

#include <assert.h>

#define SCAN_WORK 4.0 /* for each member, as lib/objectives/work.h counts it */

static const smp_staging *staging_of(const smp_population_update *update)
{
    return update->population->holder->staging;
}

smp_status smp_population_update_new(smp_population_update **out, smp_population *population,
                                     smp_error *error)
{
    const smp_allocator *allocator = population->options.table.allocator;
    smp_population_update *update = *out = smp_allocate(allocator, 1, sizeof *update);
    if (!update) return SMP_FAIL_NOMEM(error);
    *update = (smp_population_update){.population = population,
                                      .next = population->contents,
                                      .overlay = smp_population_view(population),
                                      .heaviest = SMP_NOWHERE};
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        update->edits[order] = smp_btree_edit_of(&population->contents.orders[order], allocator);
    }

    const smp_staging *staging = staging_of(update);
    smp_status status = staging->begin ? staging->begin(update, error) : SMP_OK;
    if (status != SMP_OK) {
        smp_population_update_free(update);
        *out = NULL;
    }
    return status;
}

size_t smp_population_update_size(const smp_population_update *update)
{
    return staging_of(update)->size(update);
}

smp_member smp_population_update_member(const smp_population_update *update, size_t index)
{
    return staging_of(update)->read(update, index).member;
}

uint64_t smp_population_update_birth(const smp_population_update *update, size_t index)
{
    return staging_of(update)->read(update, index).birth;
}

smp_status smp_population_update_heaviest(smp_population_update *update, double *out,
                                          smp_error *error)
{
    const smp_population_options *options = &update->population->options;
    if (options->table.scale == SMP_SCALE_FITNESS) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "scale",
                        "only weights and log-weights have a heaviest value");
    }
    smp_status status = staging_of(update)->heaviest(update, out, error);
    if (status == SMP_OK && !smp_row_is_ranked(options, out)) {
        *out = options->table.scale == SMP_SCALE_WEIGHTS ? 1 : 0;
    }
    return status;
}

static smp_status check_member(const smp_population_update *update, const smp_member *member,
                               smp_error *error)
{
    assert(update->phase == SMP_POPULATION_STAGING);
    smp_members alone = {1, member->values, &member->violation, NULL};
    return smp_members_check(&update->population->options, &alone, error);
}

static smp_status check_index(size_t index, size_t end, smp_error *error)
{
    if (index < end) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_INDEX, "index", "there is no item %zu", index);
}

smp_status smp_population_update_place(smp_population_update *update, const smp_member *newcomer,
                                       size_t *index, smp_error *error)
{
    smp_status status = check_member(update, newcomer, error);
    if (status != SMP_OK) return status;
    size_t capacity = update->population->options.capacity;
    *index = smp_population_update_size(update);
    if (capacity == 0 || *index < capacity) return SMP_OK;
    smp_member judged = {newcomer->values, smp_excess(newcomer->violation)};
    return smp_staging_evict(update, &judged, index, error);
}

smp_status smp_population_update_draw(smp_population_update *update, const smp_request *request,
                                      smp_sample *out, smp_error *error)
{
    smp_population_options options = update->population->options;
    size_t count = smp_population_update_size(update), columns = options.columns;
    double *values = smp_allocate(options.table.allocator, count, (columns + 1) * sizeof *values);
    if (!values) return SMP_FAIL_NOMEM(error);
    for (size_t i = 0; i < count; i++) {
        smp_member member = smp_population_update_member(update, i);
        for (size_t j = 0; j < columns; j++) values[i * columns + j] = member.values[j];
        values[count * columns + i] = member.violation;
    }
    smp_population *copy;
    smp_members members = {count, values, .violations = values + count * columns};
    smp_status status = smp_population_new(&copy, &members, &options, error);
    if (status == SMP_OK) status = smp_population_draw(copy, request, out, error);
    smp_population_free(copy);
    smp_release(options.table.allocator, values, count, (columns + 1) * sizeof *values);
    return status;
}

smp_status smp_population_update_pace(smp_population_update *update, size_t done, size_t total,
                                      smp_error *error)
{
    if (done == 0) update->scans = 0;
    double work = SCAN_WORK * (double)update->scans * (double)smp_population_update_size(update);
    if (update->scans > 1 && smp_is_too_much_work(work, done, total)) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, NULL,
                        "finding the largest weight again and again for %zu items is too much work "
                        "for one request; give each item a value, or set a capacity",
                        total);
    }
    return smp_evictor_pace(&update->evictor, &update->population->options, done, total, error);
}

smp_status smp_population_update_compare(const smp_population_update *update,
                                         const smp_member *rival, size_t index, bool *is_better,
                                         smp_error *error)
{
    smp_status status = check_member(update, rival, error);
    if (status == SMP_OK) status = check_index(index, smp_population_update_size(update), error);
    if (status != SMP_OK) return status;

    const smp_population *population = update->population;
    smp_member member = smp_population_update_member(update, index);
    if (population->holder->compares_by_dominance) {
        smp_member judged = {rival->values, smp_excess(rival->violation)};
        return smp_objectives_compare(&population->options, &judged, &member, is_better, error);
    }
    *is_better = smp_member_compare(&population->options, *rival, member) < 0;
    return SMP_OK;
}

smp_status smp_population_update_put(smp_population_update *update, size_t index,
                                     const smp_member *member, bool is_newborn, smp_error *error)
{
    size_t size = smp_population_update_size(update);
    smp_status status = check_member(update, member, error);
    if (status == SMP_OK) status = check_index(index, size + 1, error);
    if (status == SMP_OK && index == size) {
        status = smp_population_check_size(update->population, size + 1, "index", error);
    }
    if (status != SMP_OK) return status;
    return staging_of(update)->put(update, index, member, is_newborn || index == size, error);
}

smp_status smp_population_update_change(smp_population_update *update, const smp_change *change,
                                        smp_error *error)
{
    assert(update->phase == SMP_POPULATION_STAGING);
    return staging_of(update)->change(update, change, error);
}

smp_status smp_population_update_check(const smp_population_update *update, smp_error *error)
{
    return staging_of(update)->check(update, error);
}

double smp_population_update_cost(const smp_population *population, size_t changes)
{
    return population->holder->update_cost(population, changes);
}

smp_status smp_population_update_build(smp_population_update *update, smp_error *error)
{
    if (update->phase != SMP_POPULATION_STAGING) return SMP_OK;
    smp_status status = staging_of(update)->build(update, error);
    if (status != SMP_OK) return status;

    smp_summary table = {0};
    if (update->table_update) {
        table = smp_update_summary(update->table_update);
    } else if (update->next.table) {
        table = smp_table_summary(update->next.table);
    }
    update->summary = smp_contents_summary(update->population, &update->next, table);
    update->phase = SMP_POPULATION_BUILT;
    return SMP_OK;
}

smp_summary smp_population_update_summary(const smp_population_update *update)
{
    assert(update->phase != SMP_POPULATION_STAGING);
    return update->summary;
}

void smp_population_update_commit(smp_population_update *update)
{
    assert(update->phase == SMP_POPULATION_BUILT);
    smp_contents before = update->population->contents, *next = &update->next;
    if (update->table_update) smp_update_commit(update->table_update);
    if (!next->arrays.values) {
        next->members =
            (smp_members){update->summary.size, .values = smp_table_values(next->table)};
    } else if (next->arrays.values == before.arrays.values) {
        smp_member_overlay_apply(&update->overlay, &next->arrays);
    }
    update->population->contents = *next;
    *next = before;
    update->phase = SMP_POPULATION_COMMITTED;
}

void smp_population_update_free(smp_population_update *update)
{
    if (!update) return;
    const smp_population *population = update->population;
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        if (update->phase == SMP_POPULATION_COMMITTED) {
            smp_btree_discard_original(&update->edits[order]);
        } else {
            smp_btree_discard_edit(&update->edits[order]);
        }
    }
    smp_update_free(update->table_update);
    smp_evictor_clear(&update->evictor);
    smp_member_overlay_free(&update->overlay);
    smp_contents_free_unshared(&update->next, &population->contents, &population->options);
    smp_release(population->options.table.allocator, update, 1, sizeof *update);
}
