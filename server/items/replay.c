#include "server/items/replay.h"

#include "proto/base/size.h"
#include "proto/request/definition.h"

#include <math.h>

bool replay_refuse(problem *why)
{
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "a logged patch does not fit the items before it; register the distribution again, "
                "or restore a backup");
}

size_t replay_size(const redo_record *record, size_t size)
{
    return size + record->change.append_count - record->change.remove_count +
           (record->type == REDO_PUT && record->index == size);
}

static bool edits_fit(const smp_edit *edits, size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        if (edits[i].index >= size) return false;
    }
    return true;
}

static bool change_fits(const redo_record *record, size_t size, bool has_labels)
{
    const smp_change *change = &record->change;
    size_t label_count = 0, items = size + change->append_count;
    for (size_t i = 0; i < record->text.size; i++) label_count += record->text.text[i] == '\0';
    return label_count == (has_labels ? change->append_count : 0) &&
           edits_fit(change->set, change->set_count, items) &&
           edits_fit(change->add, change->add_count, items);
}

static bool removals_fit(const smp_change *change, size_t size)
{
    for (size_t i = 0; i < change->remove_count; i++) {
        if (change->remove[i] >= (i > 0 ? change->remove[i - 1] : size)) return false;
    }
    return true;
}

static bool put_fits(const redo_record *put, size_t size, size_t columns, bool has_labels)
{
    bool label_fits = put->text.size > 0 ? has_labels : !has_labels || put->index < size;
    return put->index <= size && put->columns == columns && label_fits;
}

bool replay_check(const redo_record *record, size_t size, size_t columns, bool has_labels,
                  problem *why)
{
    bool fits = true;
    if (record->type == REDO_CHANGE) fits = columns == 1 && change_fits(record, size, has_labels);
    if (record->type == REDO_REMOVE) fits = removals_fit(&record->change, size);
    if (record->type == REDO_PUT) fits = put_fits(record, size, columns, has_labels);
    return fits || replay_refuse(why);
}

/* ---- Labels and data ---- */

static bool append_labels(labels *names, span stored)
{
    for (size_t at = 0; at < stored.size;) {
        span label = span_of(stored.text + at);
        if (!labels_put(names, labels_count(names), label)) return false;
        at += label.size + 1;
    }
    return true;
}

bool replay_texts(const redo_record *record, size_t size, labels *names, strings *data)
{
    if (record->type == REDO_CHANGE) return !names || append_labels(names, record->text);
    if (record->type == REDO_PUT) {
        return (!names || record->text.size == 0 ||
                labels_put(names, record->index, record->text)) &&
               (!data || record->keeps_data || strings_put(data, record->index, record->data));
    }
    for (size_t i = 0; i < record->change.remove_count; i++) {
        if (names) labels_remove(names, record->change.remove[i]);
        if (data) strings_remove(data, record->change.remove[i], size - 1 - i);
    }
    return true;
}

/* ---- Numbers ---- */

/* Writes element `index` of an array, or appends it. */
static bool put_element(buffer *array, size_t index, const void *element, size_t size)
{
    if (index * size == array->size) return buffer_append(array, element, size);
    memcpy(array->data + index * size, element, size);
    return true;
}

/* Moves the last element to `index`, unless the array is one that the items do not have. */
static void remove_element(buffer *array, size_t index, size_t size)
{
    if (array->size == 0) return;
    array->size -= size;
    memmove(array->data + index * size, array->data + array->size, size);
}

static bool pad_violations(definition *self)
{
    while (self->constrained && self->violations.size < definition_count(self) * sizeof(double)) {
        if (!buffer_append(&self->violations, &(double){0}, sizeof(double))) return false;
    }
    return true;
}

static bool replay_change(definition *self, const smp_change *change)
{
    if (!buffer_append(&self->values, change->append, change->append_count * sizeof(double)))
        return false;
    double *values = (double *)self->values.data;
    for (size_t i = 0; i < change->set_count; i++)
        values[change->set[i].index] = change->set[i].value;
    for (size_t i = 0; i < change->add_count; i++)
        values[change->add[i].index] += change->add[i].value;
    return pad_violations(self);
}

static bool replay_put(definition *self, const redo_record *put)
{
    bool is_born = self->capacity > 0 && (put->is_newborn || put->index == definition_count(self));
    uint64_t birth = is_born ? self->next_birth++ : 0;
    return put_element(&self->values, put->index, put->member.values,
                       put->columns * sizeof(double)) &&
           (!self->constrained ||
            put_element(&self->violations, put->index, &put->member.violation, sizeof(double))) &&
           (!is_born || put_element(&self->births, put->index, &birth, sizeof birth));
}

static bool replay_numbers(definition *self, const redo_record *record)
{
    if (record->type == REDO_CHANGE) return replay_change(self, &record->change);
    if (record->type == REDO_PUT) return replay_put(self, record);
    for (size_t i = 0; i < record->change.remove_count; i++) {
        size_t index = record->change.remove[i];
        remove_element(&self->values, index, definition_columns(self) * sizeof(double));
        remove_element(&self->violations, index, sizeof(double));
        remove_element(&self->births, index, sizeof(uint64_t));
    }
    return true;
}

/* ---- Options ---- */

/* When the goal turns round, the unevaluated stay so, and an infinitely good fitness joins them. */
static void adapt_infinities(definition *self, double null)
{
    double *values = (double *)self->values.data;
    if (definition_columns(self) > 1 || isnan(null) || null == null_value(&self->table)) return;
    for (size_t i = 0; i < definition_count(self); i++) {
        if (isinf(values[i])) values[i] = null;
    }
}

static bool take_options(definition *self, definition *fresh, problem *why)
{
    if (fresh->kind != KIND_FINITE || fresh->capacity != self->capacity) return replay_refuse(why);
    if (!definition_set_columns(self, definition_columns(fresh), why)) return false;
    adapt_infinities(self, null_value(&fresh->table));
    fresh->table.kernel = self->table.kernel;
    self->table = fresh->table;
    self->constrained = fresh->constrained;
    buffer_move(&self->goals, &fresh->goals);
    return pad_violations(self) || FAIL_NO_MEMORY(why);
}

bool replay_definition(definition *self, span text, problem *why)
{
    definition fresh;
    bool ok = definition_read_stored(&fresh, text.text, text.size, self->table.allocator, why) &&
              take_options(self, &fresh, why);
    definition_free(&fresh);
    return ok;
}

static bool replay_record(definition *self, const redo_record *record, problem *why)
{
    if (record->type == REDO_DEFINE) return replay_definition(self, record->text, why);
    size_t size = definition_count(self);
    if (self->capacity > 0 && record->change.append_count > 0) return replay_refuse(why);
    return replay_check(record, size, definition_columns(self), self->labels, why) &&
           ((replay_texts(record, size, self->labels, &self->data) &&
             replay_numbers(self, record)) ||
            FAIL_NO_MEMORY(why));
}

void replay_trim(definition *self)
{
    buffer *arrays[] = {&self->values, &self->violations, &self->births};
    for (size_t i = 0; i < COUNT_OF(arrays); i++) {
        if (arrays[i]->size > 0) buffer_trim(arrays[i]);
    }
    if (self->labels) labels_trim(self->labels);
    strings_trim(&self->data);
}

/* Loading holds the arrays of numbers beside all that is built from them. On top of that comes the
 * larger of two needs. One is a second copy of the labels and data, which are read whole before
 * they are indexed, and grow during a replay. The other is the scratch space for sorting a
 * population's members, beside the replaced labels and data that its log has left. */
size_t replay_peak_bytes(const smp_population_options *options, smp_summary built,
                         size_t text_bytes)
{
    enum { SORTING_BYTES_EACH = 64 };
    bool is_population = options->capacity > 0;
    size_t arrays =
        built.size * sizeof(double) * (options->columns + options->constrained + is_population);
    size_t sorting = is_population ? built.size * SORTING_BYTES_EACH + text_bytes / 2 : 0;
    return built.bytes + arrays + size_max(sorting, text_bytes);
}

bool replay_entry(definition *self, span logged, problem *why)
{
    redo_reader entry = redo_begin(logged);
    for (redo_record record; redo_next(&entry, &record);) {
        if (!replay_record(self, &record, why)) return false;
    }
    return !entry.is_damaged || replay_refuse(why);
}
