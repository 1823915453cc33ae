/* Staging, building and committing redo records.
 *
 * The library stages the numbers. Labels are staged in an overlay, only so that later records can
 * be decided; they and the data are changed by replaying the records, into room that the build has
 * made sure of. A patch that is refused halfway is undone by staging the earlier ones afresh. */
#include "proto/base/memory.h"
#include "server/base/budget.h"
#include "server/items/finite.h"
#include "server/items/replay.h"

#include <assert.h>

static const smp_allocator *allocator_of(const update_state *self)
{
    return self->entries.allocator;
}

static size_t entry_count(const update_state *self)
{
    return self->entries.size / sizeof(buffer);
}

static buffer *entry_at(const update_state *self, size_t index)
{
    return (buffer *)self->entries.data + index;
}

static redo_reader read_entry(const update_state *self, size_t index)
{
    return redo_begin((span){entry_at(self, index)->data, entry_at(self, index)->size});
}

const smp_population_options *finite_staged_options(const update_state *self)
{
    return smp_population_options_of(self->redefined ? self->redefined : self->target->population);
}

static bool begin_members(update_state *self, problem *why)
{
    smp_error error;
    smp_population *population = self->redefined ? self->redefined : self->target->population;
    return library_ok(smp_population_update_new(&self->members, population, &error), &error, why);
}

bool finite_begin_update(staged_update *self, problem *why)
{
    if (self->state) return !self->state->is_broken || FAIL_NO_MEMORY(why);
    finite_distribution *target = (finite_distribution *)self->target;
    const smp_allocator *allocator = target->base.stored_definition.allocator;
    self->state = memory_allocate(allocator, 1, sizeof *self->state);
    if (!self->state) return FAIL_NO_MEMORY(why);
    *self->state = (update_state){
        .target = target,
        .initial_size = smp_population_members(target->population).count,
        .entries.allocator = allocator,
        .stored_definition.allocator = allocator,
        .labels = {.base = target->labels, .allocator = allocator},
        .new_data = strings_empty(allocator),
    };
    if (begin_members(self->state, why)) return true;
    update_end(self);
    return false;
}

static void forget_staged(update_state *self)
{
    smp_population_update_free(self->members);
    smp_population_free(self->redefined);
    self->members = NULL;
    self->redefined = NULL;
    buffer_free(&self->stored_definition);
    label_overlay_free(&self->labels);
    self->label_room = self->data_room = (string_room){0};
}

void finite_end_update(staged_update *update)
{
    update_state *self = update->state;
    forget_staged(self);
    labels_free(self->new_labels);
    strings_free(&self->new_data);
    for (size_t i = 0; i < entry_count(self); i++) buffer_free(entry_at(self, i));
    buffer_free(&self->entries);
    memory_release(allocator_of(self), self, 1, sizeof *self);
}

/* ---- New options: the population is built anew from the staged members ---- */

static bool copy_members(const update_state *self, definition *out)
{
    const smp_population_options *options = finite_staged_options(self);
    const buffer empty = {.allocator = allocator_of(self)};
    *out = (definition){
        .table = options->table,
        .columns = options->columns,
        .capacity = options->capacity,
        .eviction = options->eviction,
        .values = empty,
        .violations = empty,
        .births = empty,
    };
    size_t size = smp_population_update_size(self->members), row = out->columns * sizeof(double);
    buffer_reserve(&out->values, size * row);
    for (size_t i = 0; i < size; i++) {
        smp_member member = smp_population_update_member(self->members, i);
        buffer_append(&out->values, member.values, row);
        if (options->constrained)
            buffer_append(&out->violations, &member.violation, sizeof(double));
        if (options->capacity == 0) continue;
        uint64_t birth = smp_population_update_birth(self->members, i);
        buffer_append(&out->births, &birth, sizeof birth);
    }
    return !out->values.failed && !out->violations.failed && !out->births.failed;
}

static bool rebuild(update_state *self, const definition *from, problem *why)
{
    smp_population_update_free(self->members);
    smp_population_free(self->redefined);
    self->members = NULL;
    smp_members members = definition_members(from);
    smp_population_options options = definition_options(from);
    smp_error error;
    smp_status status = smp_population_new(&self->redefined, &members, &options, &error);
    return library_ok(status, &error, why) && begin_members(self, why);
}

static bool stage_definition(update_state *self, span text, problem *why)
{
    definition staged;
    buffer_free(&self->stored_definition);
    bool ok = ((copy_members(self, &staged) &&
                buffer_append(&self->stored_definition, text.text, text.size)) ||
               FAIL_NO_MEMORY(why)) &&
              replay_definition(&staged, text, why) && rebuild(self, &staged, why);
    definition_free(&staged);
    return ok;
}

/* ---- Staging ---- */

static bool stage_label(update_state *self, size_t size, size_t index, span label)
{
    self->label_room.count += index == size;
    self->label_room.size += label.size + 1;
    return label_overlay_put(&self->labels, size, index, label);
}

static void note_data(update_state *self, size_t index, span data)
{
    size_t held = strings_count(&self->target->data);
    if (data.size == 0) return;
    if (index >= held) self->data_room.count = size_max(self->data_room.count, index + 1 - held);
    self->data_room.size += data.size + 1;
}

static bool stage_texts(update_state *self, const redo_record *record, size_t size)
{
    if (record->type == REDO_PUT) {
        note_data(self, record->index, record->data);
        return record->text.size == 0 || stage_label(self, size, record->index, record->text);
    }
    for (size_t at = 0; record->type == REDO_CHANGE && at < record->text.size; size++) {
        span label = span_of(record->text.text + at);
        if (!stage_label(self, size, size, label)) return false;
        at += label.size + 1;
    }
    for (size_t i = 0; self->target->labels && i < record->change.remove_count; i++) {
        if (!label_overlay_remove(&self->labels, size--, record->change.remove[i])) return false;
    }
    return true;
}

bool finite_stage_record(update_state *self, const redo_record *record, smp_status *status,
                         smp_error *error, problem *why)
{
    *status = SMP_OK;
    self->records++;
    if (record->type == REDO_DEFINE) return stage_definition(self, record->text, why);

    size_t size = smp_population_update_size(self->members);
    if (!replay_check(record, size, finite_staged_options(self)->columns, self->target->labels,
                      why))
        return false;
    *status = record->type == REDO_PUT
                  ? smp_population_update_put(self->members, record->index, &record->member,
                                              record->is_newborn, error)
                  : smp_population_update_change(self->members, &record->change, error);
    return library_ok(*status, error, why) &&
           (stage_texts(self, record, size) || FAIL_NO_MEMORY(why));
}

static bool stage_entry(update_state *self, redo_reader entry, problem *why)
{
    smp_status status;
    smp_error error;
    for (redo_record record; redo_next(&entry, &record);) {
        if (!finite_stage_record(self, &record, &status, &error, why)) return false;
    }
    return !entry.is_damaged || replay_refuse(why);
}

bool finite_keep_entry(update_state *self, buffer *entry, problem *why)
{
    if (entry->size > 0 && !buffer_append(&self->entries, entry, sizeof *entry))
        return FAIL_NO_MEMORY(why);
    *entry = (buffer){0};
    self->records = 0;
    return true;
}

void finite_abandon_entry(update_state *self)
{
    if (self->records == 0) return;
    problem why;
    forget_staged(self);
    bool ok = begin_members(self, &why);
    for (size_t i = 0; ok && i < entry_count(self); i++)
        ok = stage_entry(self, read_entry(self, i), &why);
    self->is_broken = !ok;
    self->records = 0;
}

bool finite_stage_logged(staged_update *update, span logged, problem *why)
{
    if (!finite_begin_update(update, why)) return false;
    update_state *self = update->state;
    buffer entry = {.allocator = allocator_of(self)};
    bool ok = stage_entry(self, redo_begin(logged), why) &&
              (buffer_append(&entry, logged.text, logged.size) || FAIL_NO_MEMORY(why)) &&
              finite_keep_entry(self, &entry, why);
    buffer_free(&entry);
    return ok;
}

/* ---- Building and committing ---- */

/* Replays the entries on labels, on data, or on both. */
static void apply_texts(const update_state *self, labels *names, strings *data)
{
    size_t size = self->initial_size;
    for (size_t i = 0; (names || data) && i < entry_count(self); i++) {
        redo_reader entry = read_entry(self, i);
        for (redo_record record; redo_next(&entry, &record); size = replay_size(&record, size)) {
            bool had_room = replay_texts(&record, size, names, data);
            assert(had_room);
            (void)had_room;
        }
    }
}

/* Where the originals lack room, copies are made and changed here, so that the commit only swaps.
 */
static bool make_room(update_state *self)
{
    const finite_distribution *target = self->target;
    const labels *names = target->labels;
    if (names && (!labels_have_room(names, self->label_room.count, self->label_room.size) ||
                  strings_are_sparse(labels_strings(names)))) {
        self->new_labels = labels_copy(names, self->label_room);
        if (!self->new_labels) return false;
    }
    self->has_new_data =
        !strings_have_room(&target->data, self->data_room) || strings_are_sparse(&target->data);
    if (self->has_new_data && !strings_copy(&self->new_data, &target->data, self->data_room))
        return false;
    apply_texts(self, self->new_labels, self->has_new_data ? &self->new_data : NULL);
    return true;
}

/* What has not grown was registered or loaded at this size, so it loads again. */
static bool check_loadable(const update_state *self, smp_summary built, size_t text_bytes,
                           problem *why)
{
    smp_summary before = distribution_summary(&self->target->base);
    return (built.size <= before.size && built.bytes <= before.bytes) ||
           budget_could_hold(allocator_of(self),
                             replay_peak_bytes(finite_staged_options(self), built, text_bytes)) ||
           FAIL(why, PROBLEM_OUT_OF_SPACE,
                "the distribution would be too large to load again under memory_limit; remove "
                "some items, or raise memory_limit");
}

bool finite_build_update(staged_update *update, smp_summary *summary, problem *why)
{
    update_state *self = update->state;
    smp_error error;
    if (self->is_broken) return FAIL_NO_MEMORY(why);
    if (!library_ok(smp_population_update_build(self->members, &error), &error, why)) return false;
    if (!make_room(self)) return FAIL_NO_MEMORY(why);

    const labels *names = self->new_labels ? self->new_labels : self->target->labels;
    *summary = smp_population_update_summary(self->members);
    size_t text_bytes = (names ? labels_bytes(names) : 0) +
                        strings_bytes(self->has_new_data ? &self->new_data : &self->target->data);
    summary->bytes += text_bytes;
    return check_loadable(self, *summary, text_bytes, why);
}

#define SWAP(type, a, b)                                                                           \
    do {                                                                                           \
        type first = (a);                                                                          \
        (a) = (b);                                                                                 \
        (b) = first;                                                                               \
    } while (0)

/* What is displaced stays in the state, to be freed once readers may go on. */
void finite_commit(staged_update *update)
{
    update_state *self = update->state;
    finite_distribution *target = self->target;
    smp_population_update_commit(self->members);
    apply_texts(self, self->new_labels ? NULL : target->labels,
                self->has_new_data ? NULL : &target->data);
    if (self->new_labels) SWAP(labels *, target->labels, self->new_labels);
    if (self->has_new_data) SWAP(strings, target->data, self->new_data);
    if (self->redefined) {
        SWAP(smp_population *, target->population, self->redefined);
        SWAP(buffer, target->base.stored_definition, self->stored_definition);
    }
}
