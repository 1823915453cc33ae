/* A population that is a table and nothing else. Its changes go straight to the table's update. */
#include "lib/items/table_draws.h"
#include "lib/table/update.h"

#include <math.h>

static smp_status create(smp_population *population, const smp_members *members, smp_error *error)
{
    smp_contents *contents = &population->contents;
    smp_status status = smp_table_new(&contents->table, members->values, members->count,
                                      &population->options.table, error);
    if (status != SMP_OK) return status;
    contents->members = (smp_members){members->count, .values = smp_table_values(contents->table)};
    return members->violations ? smp_members_check(&population->options, members, error) : SMP_OK;
}

static smp_status begin(smp_population_update *update, smp_error *error)
{
    return smp_update_new(&update->table_update, update->next.table, error);
}

static size_t size(const smp_population_update *update)
{
    return smp_update_size(update->table_update);
}

static smp_record read_record(const smp_population_update *update, size_t index)
{
    const double *staged = smp_overlay_find(&update->table_update->overlays[0], index);
    return (smp_record){{.values = staged ? staged : &update->next.members.values[index]}, index};
}

static double value_at(const smp_population_update *update, size_t index)
{
    return *read_record(update, index).member.values;
}

/* The member is remembered, so a batch of items needs another scan only if it lowers that one. */
static smp_status heaviest(smp_population_update *update, double *out, smp_error *error)
{
    (void)error;
    if (update->heaviest != SMP_NOWHERE) {
        *out = value_at(update, update->heaviest);
        return SMP_OK;
    }
    double largest = NAN;
    for (size_t i = 0, count = size(update); i < count; i++) {
        double value = value_at(update, i);
        if (value <= largest) continue;
        largest = value;
        update->heaviest = i;
    }
    update->scans++;
    *out = largest;
    return SMP_OK;
}

static smp_status put(smp_population_update *update, size_t index, const smp_member *member,
                      bool is_newborn, smp_error *error)
{
    (void)is_newborn;
    smp_edit edit = {index, *member->values};
    bool appends = index == size(update);
    if (update->heaviest != SMP_NOWHERE && edit.value >= value_at(update, update->heaviest)) {
        update->heaviest = index;
    } else if (index == update->heaviest) {
        update->heaviest = SMP_NOWHERE;
    }
    smp_change change = {&edit.value, appends, .set = &edit, .set_count = !appends};
    return smp_update_stage_unchecked(update->table_update, &change, error);
}

static smp_status stage_change(smp_population_update *update, const smp_change *change,
                               smp_error *error)
{
    update->heaviest = SMP_NOWHERE;
    return smp_update_stage_unchecked(update->table_update, change, error);
}

static smp_status check(const smp_population_update *update, smp_error *error)
{
    return smp_update_check(update->table_update, error);
}

static smp_status build(smp_population_update *update, smp_error *error)
{
    return smp_update_build(update->table_update, error);
}

static const smp_staging staging_in_table = {
    .create = create,
    .begin = begin,
    .size = size,
    .read = read_record,
    .heaviest = heaviest,
    .put = put,
    .change = stage_change,
    .check = check,
    .build = build,
};

const smp_holder smp_holder_plain = {
    .staging = &staging_in_table,
    .update_cost = smp_tabled_update_cost,
    .probabilities = smp_tabled_probabilities,
    .draw = smp_tabled_draw,
    .cost = smp_tabled_cost,
};
