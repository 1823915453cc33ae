/* Staged numbers as plain arrays, where a change costs next to nothing because no sampler follows
 * it. */
#include "proto/request/definition.h"
#include "server/items/staging.h"

#include <math.h>

bool arrays_copy(definition *out, const smp_population_update *members,
                 const smp_population_options *options)
{
    const buffer empty = {.allocator = options->table.allocator};
    *out = (definition){
        .table = options->table,
        .columns = options->columns,
        .constrained = options->constrained,
        .capacity = options->capacity,
        .eviction = options->eviction,
        .goals = empty,
        .values = empty,
        .violations = empty,
        .births = empty,
    };
    if (options->goals) buffer_append(&out->goals, options->goals, out->columns * sizeof(smp_goal));
    size_t size = smp_population_update_size(members), row = out->columns * sizeof(double);
    buffer_reserve(&out->values, size * row);
    for (size_t i = 0; i < size; i++) {
        smp_member member = smp_population_update_member(members, i);
        buffer_append(&out->values, member.values, row);
        if (out->constrained) buffer_append(&out->violations, &member.violation, sizeof(double));
        if (out->capacity == 0) continue;
        uint64_t birth = smp_population_update_birth(members, i);
        buffer_append(&out->births, &birth, sizeof birth);
        if (birth >= out->next_birth) out->next_birth = birth + 1;
    }
    return !(out->goals.failed || out->values.failed || out->violations.failed ||
             out->births.failed);
}

/* ---- Items ---- */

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

/* Gives a violation of 0, and the next birth number, to each item that needs and lacks one. */
static bool pad(definition *self)
{
    size_t size = definition_count(self) * sizeof(uint64_t);
    bool ok = true;
    while (ok && self->constrained && self->violations.size < size)
        ok = buffer_append(&self->violations, &(double){0}, sizeof(double));
    while (ok && self->capacity > 0 && self->births.size < size)
        ok = buffer_append(&self->births, &(uint64_t){self->next_birth++}, sizeof(uint64_t));
    return ok;
}

static bool apply_change(definition *self, const smp_change *change)
{
    if (!buffer_append(&self->values, change->append, change->append_count * sizeof(double)))
        return false;
    double *values = (double *)self->values.data;
    for (size_t i = 0; i < change->set_count; i++)
        values[change->set[i].index] = change->set[i].value;
    for (size_t i = 0; i < change->add_count; i++)
        values[change->add[i].index] += change->add[i].value;
    return pad(self);
}

static bool apply_put(definition *self, const redo_record *put)
{
    bool is_born = self->capacity > 0 && (put->is_newborn || put->index == definition_count(self));
    uint64_t birth = is_born ? self->next_birth++ : 0;
    return put_element(&self->values, put->index, put->member.values,
                       put->columns * sizeof(double)) &&
           (!self->constrained ||
            put_element(&self->violations, put->index, &put->member.violation, sizeof(double))) &&
           (!is_born || put_element(&self->births, put->index, &birth, sizeof birth));
}

static void apply_removal(definition *self, const smp_change *change)
{
    for (size_t i = 0; i < change->remove_count; i++) {
        size_t index = change->remove[i];
        remove_element(&self->values, index, definition_columns(self) * sizeof(double));
        remove_element(&self->violations, index, sizeof(double));
        remove_element(&self->births, index, sizeof(uint64_t));
    }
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
    if (fresh->kind != KIND_FINITE || (self->capacity > 0 && fresh->capacity == 0))
        return redo_refuse(why);
    if (!definition_set_columns(self, definition_columns(fresh), why)) return false;
    adapt_infinities(self, null_value(&fresh->table));
    fresh->table.kernel = self->table.kernel;
    self->table = fresh->table;
    self->constrained = fresh->constrained;
    self->capacity = fresh->capacity;
    self->eviction = fresh->eviction;
    buffer_move(&self->goals, &fresh->goals);
    return pad(self) || FAIL_NO_MEMORY(why);
}

static bool apply_definition(definition *self, span text, problem *why)
{
    definition fresh;
    bool ok = definition_read_stored(&fresh, text.text, text.size, self->table.allocator, why) &&
              take_options(self, &fresh, why);
    definition_free(&fresh);
    return ok;
}

bool arrays_apply(definition *self, const redo_record *record, problem *why)
{
    switch (record->type) {
    case REDO_DEFINE: return apply_definition(self, record->text, why);
    case REDO_CHANGE: return apply_change(self, &record->change) || FAIL_NO_MEMORY(why);
    case REDO_PUT: return apply_put(self, record) || FAIL_NO_MEMORY(why);
    default: apply_removal(self, &record->change); return true;
    }
}
