#include "server/items/staging.h"

#include "proto/base/memory.h"
#include "proto/reply/definition.h"
#include "proto/request/definition.h"
#include "server/base/budget.h"

const smp_population_options *staging_options(const staging *self)
{
    return smp_population_options_of(self->rebuilt ? self->rebuilt : self->target->population);
}

static size_t find_staged(const void *items, span label)
{
    return overlay_find(items, label);
}

item_finder staging_finder(const staging *self)
{
    return (item_finder){self->items.size, self->target->labels ? find_staged : NULL, &self->items,
                         .advice = ""};
}

/* ---- Beginning and ending ---- */

static staging *staging_new(distribution *target)
{
    const buffer empty = {.allocator = target->stored_definition.allocator};
    staging *self = memory_allocate(empty.allocator, 1, sizeof *self);
    if (!self) return NULL;
    *self = (staging){(finite_distribution *)target, empty.allocator, .stored_definition = empty,
                      .entries = empty, .entry = {empty, empty}};
    return self;
}

static bool begin_members(staging *self, smp_population *population, problem *why)
{
    self->state = NUMBERS_IN_SAMPLER;
    return library_ok(smp_population_update_new(&self->members, population, &self->error),
                      &self->error, why);
}

static bool begin_from_target(staging *self, problem *why)
{
    finite_distribution *target = self->target;
    size_t size = smp_population_members(target->population).count;
    self->items = overlay_of(&target->labels, &target->data, size);
    return begin_members(self, target->population, why);
}

bool staging_begin(staged_update *update, problem *why)
{
    if (update->staging) return update->staging->state != NUMBERS_LOST || FAIL_NO_MEMORY(why);
    update->staging = staging_new(update->target);
    if (!update->staging) return FAIL_NO_MEMORY(why);
    if (begin_from_target(update->staging, why)) return true;
    update_end(update);
    return false;
}

/* Takes over *stored. */
static bool begin_loading_items(staged_update *update, definition *stored,
                                buffer parts[SNAPSHOT_PARTS], data_array *data, problem *why)
{
    update->target = distribution_new(KIND_FINITE, stored->table.allocator);
    staging *self = update->staging = update->target ? staging_new(update->target) : NULL;
    if (!self) return FAIL_NO_MEMORY(why);
    self->state = NUMBERS_IN_ARRAYS;
    SWAP(definition, self->arrays, *stored);
    finite_distribution *target = self->target;
    target->data = *data;
    *data = data_empty(self->allocator);
    if (!finite_restore(target, &self->arrays, parts, why)) return false;
    self->items = overlay_of(&target->labels, &target->data, definition_count(&self->arrays));
    self->items.is_direct = true;
    return true;
}

bool update_begin_load(staged_update *out, buffer parts[SNAPSHOT_PARTS], data_array *data,
                       smp_kernel kernel, problem *why)
{
    const buffer *text = &parts[PART_DEFINITION];
    definition stored;
    bool ok = definition_read_stored(&stored, text->data, text->size, text->allocator, why);
    stored.table.kernel = kernel;
    ok =
        ok && (stored.kind == KIND_FINITE ? begin_loading_items(out, &stored, parts, data, why)
                                          : distribution_build(&out->target, &stored, kernel, why));
    definition_free(&stored);
    return ok;
}

static void drop_sampler(staging *self)
{
    smp_population_update_free(self->members);
    smp_population_free(self->rebuilt);
    self->members = NULL;
    self->rebuilt = NULL;
    buffer_free(&self->stored_definition);
}

static void forget_staged(staging *self)
{
    drop_sampler(self);
    definition_free(&self->arrays);
    overlay_free(&self->items);
    redo_free(&self->entry);
}

static size_t entry_count(const staging *self)
{
    return self->entries.size / sizeof(redo_entry);
}

static redo_entry *entry_at(const staging *self, size_t index)
{
    return (redo_entry *)self->entries.data + index;
}

void update_end(staged_update *self)
{
    staging *staged = self->staging;
    if (!staged) return;
    forget_staged(staged);
    for (size_t i = 0; i < entry_count(staged); i++) redo_free(entry_at(staged, i));
    buffer_free(&staged->entries);
    memory_release(staged->allocator, staged, 1, sizeof *staged);
    self->staging = NULL;
}

/* ---- Between the sampler and the arrays ---- */

static bool move_to_arrays(staging *self, problem *why)
{
    if (self->state == NUMBERS_IN_ARRAYS) return true;
    if (!arrays_copy(&self->arrays, self->members, staging_options(self)))
        return FAIL_NO_MEMORY(why);
    drop_sampler(self);
    self->state = NUMBERS_IN_ARRAYS;
    return true;
}

static bool move_to_sampler(staging *self, problem *why)
{
    if (self->state == NUMBERS_IN_SAMPLER) return true;
    buffer *arrays[] = {&self->arrays.values, &self->arrays.violations, &self->arrays.births};
    for (size_t i = 0; i < COUNT_OF(arrays); i++) buffer_trim(arrays[i]);
    smp_members members = definition_members(&self->arrays);
    smp_population_options options = definition_options(&self->arrays);
    bool ok = library_ok(smp_population_new(&self->rebuilt, &members, &options, &self->error),
                         &self->error, why) &&
              definition_write_options(&options, &self->stored_definition, why) &&
              begin_members(self, self->rebuilt, why);
    definition_free(&self->arrays);
    return ok;
}

/* ---- Staging a record ---- */

static bool stage_numbers(staging *self, const redo_record *record, problem *why)
{
    if (record->type == REDO_DEFINE && !move_to_arrays(self, why)) return false;
    if (self->state == NUMBERS_IN_ARRAYS) return arrays_apply(&self->arrays, record, why);
    self->status = record->type == REDO_PUT
                       ? smp_population_update_put(self->members, record->index, &record->member,
                                                   record->is_newborn, &self->error)
                       : smp_population_update_change(self->members, &record->change, &self->error);
    return library_ok(self->status, &self->error, why);
}

static bool stage_labels_and_data(overlay *items, const redo_record *record)
{
    if (record->type == REDO_PUT) {
        datum *data = record->keeps_data ? overlay_data(items, record->index) : record->data;
        return overlay_put(items, record->index, record->text, data);
    }
    const smp_change *change = &record->change;
    bool ok = true;
    for (size_t i = 0, at = 0; ok && i < change->append_count; i++) {
        span label = *items->labels ? span_of(record->text.text + at) : (span){0};
        ok = overlay_put(items, items->size, label, NULL);
        at += label.size + 1;
    }
    for (size_t i = 0; ok && i < change->remove_count; i++)
        ok = overlay_remove(items, change->remove[i]);
    return ok;
}

static bool stage_record(staging *self, const redo_record *record, problem *why)
{
    smp_population_options options = self->state == NUMBERS_IN_ARRAYS
                                         ? definition_options(&self->arrays)
                                         : *staging_options(self);
    return (redo_fits(record, self->items.size, &options, self->target->labels) ||
            redo_refuse(why)) &&
           stage_numbers(self, record, why) &&
           (stage_labels_and_data(&self->items, record) || FAIL_NO_MEMORY(why));
}

static bool stage_entry(staging *self, store_patch stored, problem *why)
{
    redo_reader entry = {.rest = stored};
    for (redo_record record; redo_next(&entry, &record);) {
        if (!stage_record(self, &record, why)) return false;
    }
    return !entry.is_damaged || redo_refuse(why);
}

/* ---- A client's patch ---- */

bool staging_add(staging *self, const redo_record *record, problem *why)
{
    self->status = SMP_OK;
    return (redo_write(&self->entry, record) || FAIL_NO_MEMORY(why)) &&
           stage_record(self, record, why) && move_to_sampler(self, why);
}

bool staging_add_options(staging *self, const smp_population_options *options, problem *why)
{
    buffer text = {.allocator = self->allocator};
    bool ok = definition_write_options(options, &text, why) &&
              staging_add(self, &(redo_record){REDO_DEFINE, .text = {text.data, text.size}}, why);
    buffer_free(&text);
    return ok;
}

bool staging_keep(staging *self, store_patch *logged, problem *why)
{
    *logged = redo_stored(&self->entry);
    if (self->entry.records.size > 0 &&
        !buffer_append(&self->entries, &self->entry, sizeof self->entry))
        return FAIL_NO_MEMORY(why);
    const buffer empty = {.allocator = self->allocator};
    self->entry = (redo_entry){empty, empty};
    return true;
}

/* The library cannot take a change back, so the earlier patches are staged afresh. */
void staging_undo(staging *self)
{
    if (self->entry.records.size == 0) {
        redo_free(&self->entry);
        return;
    }
    problem why;
    forget_staged(self);
    bool ok = begin_from_target(self, &why);
    for (size_t i = 0; ok && i < entry_count(self); i++)
        ok = stage_entry(self, redo_stored(entry_at(self, i)), &why);
    if (!ok || !move_to_sampler(self, &why)) self->state = NUMBERS_LOST;
}

/* ---- The log ---- */

/* Changing an item in a sampler takes about as long as building one from this many items. */
#define ITEMS_BUILT_PER_CHANGE 32

bool update_stage_logged(staged_update *self, const store_patch *logged, problem *why)
{
    if (logged->body.size == 0) return true;
    if (self->target->kind != &finite_kind) return redo_refuse(why);
    if (!staging_begin(self, why)) return false;
    staging *staged = self->staging;
    staged->logged_changes += redo_measure(logged).changes;
    bool is_long = staged->logged_changes > 1 + staged->items.size / ITEMS_BUILT_PER_CHANGE;
    return (!is_long || move_to_arrays(staged, why)) && stage_entry(staged, *logged, why);
}

/* ---- What is quick ---- */

/* Now and then, adding items makes the arrays move. Above this size that would take too long. */
#define MAX_QUICKLY_MOVED_BYTES ((size_t)16 << 20)

bool staging_is_quick(const distribution *target, size_t changes, bool may_resize,
                      size_t data_bytes)
{
    const finite_distribution *items = finite_of(target);
    size_t moved = may_resize ? distribution_summary(target).bytes - items->data.footprint : 0;
    return data_bytes <= MAX_QUICK_DATA_BYTES && moved <= MAX_QUICKLY_MOVED_BYTES &&
           smp_population_updates_quickly(items->population, changes);
}

bool update_stages_logged_quickly(const distribution *target, const store_patch *logged)
{
    redo_extent extent = redo_measure(logged);
    return target->kind != &finite_kind ||
           (!extent.redefines &&
            staging_is_quick(target, extent.changes, extent.may_resize, extent.bytes));
}

/* ---- Building and committing ---- */

/* At least the memory that loading takes at its peak: the sampler, the arrays that it is built
 * from, scratch space for sorting a population, and the live labels and data. Labels are read whole
 * before they are indexed, and the log's are added to them. */
static size_t load_bytes(const staging *self, size_t sampler_bytes)
{
    enum { SORTING_EACH = 64, LABEL_INDEX_EACH = 48, LABEL_COPIES = 4, DATUM_EACH = 48 };
    const smp_population_options *options = staging_options(self);
    const live_bytes *live = &self->items.live;
    bool is_population = options->capacity > 0;
    size_t each = sizeof(double) * (options->columns + options->constrained + is_population) +
                  (is_population ? SORTING_EACH : 0) + (live->labels ? LABEL_INDEX_EACH : 0) +
                  (live->data ? DATUM_EACH : 0);
    return sampler_bytes + self->items.size * each + LABEL_COPIES * live->labels + live->data;
}

/* What has not grown was registered or loaded at this size, so it loads again. */
static bool check_loadable(const staging *self, smp_summary built, problem *why)
{
    finite_distribution *target = self->target;
    if (!target->population) return true;
    smp_summary held = smp_population_summary(target->population);
    live_bytes before = overlay_of(&target->labels, &target->data, 0).live,
               after = self->items.live;
    bool has_grown = built.size > held.size || (self->rebuilt && built.bytes > held.bytes) ||
                     after.labels + after.data > before.labels + before.data;
    return !has_grown || budget_could_hold(self->allocator, load_bytes(self, built.bytes)) ||
           FAIL(why, PROBLEM_OUT_OF_SPACE,
                "the distribution would be too large to load again under memory_limit; remove "
                "some items, or raise memory_limit");
}

static bool build(staging *self, smp_summary *summary, problem *why)
{
    if (self->state == NUMBERS_LOST || !overlay_build(&self->items)) return FAIL_NO_MEMORY(why);
    if (!move_to_sampler(self, why) ||
        !library_ok(smp_population_update_build(self->members, &self->error), &self->error, why))
        return false;
    *summary = smp_population_update_summary(self->members);
    if (!check_loadable(self, *summary, why)) return false;
    summary->bytes += overlay_bytes(&self->items);
    return true;
}

static bool has_changes(const staging *self)
{
    return entry_count(self) > 0 || self->logged_changes > 0 || self->state != NUMBERS_IN_SAMPLER;
}

bool update_build(staged_update *self, smp_summary *summary, problem *why)
{
    if (self->staging && has_changes(self->staging)) return build(self->staging, summary, why);
    update_end(self);
    *summary = distribution_summary(self->target);
    return true;
}

/* What is displaced stays in the staging, to be freed once readers may go on. */
void update_commit(staged_update *self)
{
    staging *staged = self->staging;
    if (!staged) return;
    smp_population_update_commit(staged->members);
    overlay_commit(&staged->items);
    if (!staged->rebuilt) return;
    SWAP(smp_population *, staged->target->population, staged->rebuilt);
    SWAP(buffer, self->target->stored_definition, staged->stored_definition);
}
