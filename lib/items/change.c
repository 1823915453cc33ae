/* What an smp_change comes to, for a population and for a table by itself. */
#include "lib/items/population.h"

/* Scattered edits would spend most of their time waiting for memory, so a value starts to load this
 * many edits before its turn. */
#define LOOKAHEAD 16

/* ---- Checks that need no present value ---- */

static smp_status refuse_index(size_t index, size_t items, const char *argument, size_t position,
                               smp_error *error)
{
    if (items == 0) {
        return SMP_FAIL_AT(error, SMP_ERR_INDEX, argument, position,
                           "there is no item %zu: there are no items", index);
    }
    return SMP_FAIL_AT(error, SMP_ERR_INDEX, argument, position,
                       "there is no item %zu: the indices run from 0 to %zu", index, items - 1);
}

static smp_status check_indices(const smp_edit *edits, size_t count, size_t items,
                                const char *argument, smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (edits[i].index >= items) return refuse_index(edits[i].index, items, argument, i, error);
    }
    return SMP_OK;
}

static smp_status check_removals(const uint32_t *indices, size_t count, size_t items,
                                 smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (indices[i] >= items) return refuse_index(indices[i], items, "remove", i, error);
        if (i == 0 || indices[i] < indices[i - 1]) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "remove", i,
                           "list each index to remove once, the highest first; %u follows %u",
                           indices[i], indices[i - 1]);
    }
    return SMP_OK;
}

static smp_status check_positions(const smp_change *change, size_t count, smp_error *error)
{
    if (change->append_count > SMP_MAX_ITEMS - count) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "append", "a table holds at most %zu items",
                        SMP_MAX_ITEMS);
    }
    size_t items = count + change->append_count;
    smp_status status = check_indices(change->set, change->set_count, items, "set", error);
    if (status == SMP_OK) {
        status = check_indices(change->add, change->add_count, items, "add", error);
    }
    if (status != SMP_OK) return status;
    return check_removals(change->remove, change->remove_count, items, error);
}

static smp_status check_values(const smp_population_options *options, const smp_change *change,
                               smp_error *error)
{
    const smp_table_options *table = &options->table;
    if (options->columns > 1 && change->append_count + change->set_count + change->add_count > 0) {
        const char *argument = change->add_count > 0   ? "add"
                               : change->set_count > 0 ? "set"
                                                       : "append";
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, argument,
                        "%s gives single numbers, but this fitness has rows of %zu; set whole rows",
                        argument, options->columns);
    }
    smp_status status =
        smp_values_check(table, change->append, change->append_count, "append", error);
    smp_transform transform = smp_transform_of(table);
    for (size_t i = 0; status == SMP_OK && i < change->set_count; i++) {
        if (smp_value_allowed(&transform, change->set[i].value)) continue;
        status = smp_value_refuse(table, change->set[i].value, "set", i, error);
    }
    return status;
}

/* ---- As puts and removes. Those that return a bool fail only if memory runs out. ---- */

static bool append(smp_population_update *update, const double *values, size_t count,
                   uint64_t birth)
{
    for (size_t i = 0; i < count; i++) {
        smp_item item = {{.values = &values[i]}, birth + i};
        if (!smp_stage_put(update, update->next.items.count, item)) return false;
    }
    return true;
}

/* The item that edit number `i` of a list is about. */
static smp_item item_for(const smp_population_update *update, const smp_edit *edits, size_t count,
                         size_t i)
{
    const smp_store *items = &update->next.items;
    if (i + LOOKAHEAD < count && edits[i + LOOKAHEAD].index < items->room) {
        size_t first = edits[i + LOOKAHEAD].index >> items->page_bits << items->page_bits;
        smp_prefetch(&items->values[first], SMP_CDF_WIDTH * sizeof *items->values);
    }
    return smp_store_get(items, edits[i].index);
}

static bool set(smp_population_update *update, const smp_edit *edits, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        smp_item item = item_for(update, edits, count, i);
        item.member.values = &edits[i].value;
        if (!smp_stage_put(update, edits[i].index, item)) return false;
    }
    return true;
}

/* An item's value is judged once it has had all its additions. */
static smp_status add(smp_population_update *update, const smp_edit *edits, size_t count,
                      smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        smp_item item = item_for(update, edits, count, i);
        double value = *item.member.values, sum = value + edits[i].value;
        if (isinf(sum) && isfinite(value) && isfinite(edits[i].value)) {
            return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, "add", i,
                               "%.15g plus %.15g is beyond a double; scale the values down", value,
                               edits[i].value);
        }
        item.member.values = &sum;
        if (!smp_stage_put(update, edits[i].index, item)) return SMP_FAIL_NOMEM(error);
    }
    for (size_t i = 0; i < count; i++) {
        double sum = *smp_population_update_member(update, edits[i].index).values;
        if (smp_value_allowed(&update->transform, sum)) continue;
        return smp_value_refuse(&update->next.options.table, sum, "add", i, error);
    }
    return SMP_OK;
}

smp_status smp_population_update_change(smp_population_update *update, const smp_change *change,
                                        smp_error *error)
{
    const smp_population_options *options = &update->next.options;
    size_t size = update->next.items.count, appended = change->append_count;
    smp_status status = check_positions(change, size, error);
    if (status == SMP_OK) status = check_values(options, change, error);
    if (status == SMP_OK) status = smp_check_size(options, size + appended, "append", error);
    if (status != SMP_OK) return status;

    uint64_t birth = 0;
    if (appended > 0 && !smp_next_birth(update, &birth)) return SMP_FAIL_NOMEM(error);
    size_t writes = appended + change->set_count + change->add_count + change->remove_count;
    if (!smp_stage_expect(update, writes) || !append(update, change->append, appended, birth) ||
        !set(update, change->set, change->set_count)) {
        return SMP_FAIL_NOMEM(error);
    }
    status = add(update, change->add, change->add_count, error);
    for (size_t i = 0; status == SMP_OK && i < change->remove_count; i++) {
        if (!smp_stage_remove(update, change->remove[i])) return SMP_FAIL_NOMEM(error);
    }
    return status;
}

/* ---- A table by itself ----
 *
 * The caller of smp_table_update() has the table to itself. So if nothing can fail once the values
 * are accepted, they can be overwritten where they are, with no copies and no allocation. All else,
 * including every error, is left to an update of a population that wraps the table. */

/* The sets come first, and then the additions. */
static const smp_edit *edit_at(const smp_change *change, size_t i)
{
    return i < change->set_count ? &change->set[i] : &change->add[i - change->set_count];
}

/* Writes the values and lists their indices. If that is refused, it restores them all. */
static bool write_values(smp_table *table, const smp_change *change, uint32_t *indices)
{
    const smp_transform *transform = &table->transform;
    smp_value_stats stats = table->stats;
    double old[SMP_MAX_IN_PLACE];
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

/* Slots that own memory can fail to build, and weights from lib/select depend on all values. */
static bool update_in_place(smp_table *table, const smp_change *change)
{
    size_t count = change->set_count + change->add_count;
    if (change->append_count > 0 || change->remove_count > 0 || count > SMP_MAX_IN_PLACE ||
        table->method->release || table->tiers[0].nodes != table->values) {
        return false;
    }
    for (size_t i = 0; i < LOOKAHEAD && i < count; i++) { /* the loops below load only later ones */
        size_t index = edit_at(change, i)->index;
        if (index < table->count) smp_table_prefetch_update(table, 0, index >> table->method->bits);
    }
    uint32_t touched[SMP_MAX_IN_PLACE];
    if (!write_values(table, change, touched)) return false;
    smp_table_refresh(table, touched, count);
    return true;
}

/* The table's statistics are of its weights if lib/select made those, and else of its values. */
static size_t ranked_count_of(const smp_table *table)
{
    smp_transform transform = smp_transform_of(&table->options);
    if (smp_transform_takes_weights(&transform)) return smp_tree_support(table);
    if (transform.rule != SMP_RULE_GLOBAL) return table->stats.evaluated;
    return smp_value_stats_of(&transform, table->values, table->count).evaluated;
}

static smp_status update_as_population(smp_table *table, const smp_change *change, smp_error *error)
{
    smp_population whole = {{table->options, .columns = 1}, &smp_tabled, .table = *table};
    whole.items = (smp_store){&whole.options,  table->count,  ranked_count_of(table),
                              table->capacity, table->values, .page_bits = table->method->bits};
    smp_population_update *update;
    smp_status status = smp_population_update_new(&update, &whole, error);
    if (status == SMP_OK) status = smp_population_update_change(update, change, error);
    if (status == SMP_OK) status = smp_population_update_check(update, error);
    if (status == SMP_OK) status = smp_population_update_build(update, error);
    if (status == SMP_OK) smp_population_update_commit(update);
    smp_population_update_free(update);
    *table = whole.table;
    return status;
}

smp_status smp_table_update(smp_table *table, const smp_change *change, smp_error *error)
{
    return update_in_place(table, change) ? SMP_OK : update_as_population(table, change, error);
}
