#include "server/items/overlay.h"

#include "proto/base/memory.h"

#include <assert.h>

#define NO_LABEL UINT32_MAX

typedef struct overlay_slot {
    uint32_t key;   /* the item's index plus one, or 0 in a free slot */
    uint32_t label; /* its number in `touched`, or NO_LABEL for the committed one */
    datum *data;    /* with a reference */
} overlay_slot;

typedef struct label_step {
    uint32_t index;
    uint32_t label; /* its number in `touched`, or NO_LABEL for a removal */
} label_step;

static const smp_allocator *allocator_of(const overlay *self)
{
    return self->data->pointers.allocator;
}

overlay overlay_of(labels **names, data_array *data, size_t size)
{
    const buffer empty = {.allocator = data->pointers.allocator};
    return (overlay){
        .labels = names,
        .data = data,
        .size = size,
        .live = {*names ? strings_live_size(labels_strings(*names)) : 0, data->footprint},
        .holders = empty,
        .steps = empty,
        .new_pointers = empty,
    };
}

void overlay_free(overlay *self)
{
    if (!self->data) return;
    for (size_t i = 0; i < self->slot_count; i++)
        datum_release(self->slots[i].data, allocator_of(self));
    memory_release(allocator_of(self), self->slots, self->slot_count, sizeof *self->slots);
    labels_free(self->touched);
    labels_free(self->new_labels);
    buffer_free(&self->holders);
    buffer_free(&self->steps);
    buffer_free(&self->new_pointers);
    *self = (overlay){0};
}

/* ---- The changed items ---- */

/* The item's slot, or else the free one where it belongs (Fibonacci hashing, linear probing). */
static overlay_slot *probe(const overlay *self, size_t index)
{
    size_t place = index * UINT64_C(0x9E3779B97F4A7C15) >> 32;
    for (;; place++) {
        overlay_slot *slot = &self->slots[place & (self->slot_count - 1)];
        if (slot->key == 0 || slot->key == index + 1) return slot;
    }
}

static const overlay_slot *find_slot(const overlay *self, size_t index)
{
    const overlay_slot *slot = self->slots ? probe(self, index) : NULL;
    return slot && slot->key ? slot : NULL;
}

static bool grow_slots(overlay *self)
{
    overlay_slot *old = self->slots;
    size_t old_count = self->slot_count, count = size_max(2 * old_count, 16);
    overlay_slot *fresh = memory_allocate(allocator_of(self), count, sizeof *fresh);
    if (!fresh) return false;
    self->slots = memset(fresh, 0, count * sizeof *fresh);
    self->slot_count = count;
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].key) *probe(self, old[i].key - 1) = old[i];
    }
    memory_release(allocator_of(self), old, old_count, sizeof *old);
    return true;
}

/* A new slot starts as the committed item. The table is at most half full. */
static overlay_slot *make_slot(overlay *self, size_t index)
{
    if (2 * self->slots_used >= self->slot_count && !grow_slots(self)) return NULL;
    overlay_slot *slot = probe(self, index);
    if (slot->key) return slot;
    self->slots_used++;
    *slot = (overlay_slot){(uint32_t)index + 1, NO_LABEL, datum_share(data_get(self->data, index))};
    return slot;
}

/* ---- Data ---- */

datum *overlay_data(const overlay *self, size_t index)
{
    const overlay_slot *slot = find_slot(self, index);
    return slot ? slot->data : data_get(self->data, index);
}

static bool set_data(overlay *self, size_t index, datum *data)
{
    datum *old = overlay_data(self, index);
    if (data == old) return true;
    self->live.data += datum_footprint(data) - datum_footprint(old);
    if (self->is_direct) return data_put(self->data, index, data);

    overlay_slot *slot = make_slot(self, index);
    if (!slot) return false;
    slot->data = datum_share(data);
    datum_release(old, allocator_of(self));
    self->data_end = size_max(self->data_end, index + 1);
    return true;
}

/* ---- Labels ---- */

static size_t number_of(const overlay *self, span label)
{
    return self->touched ? labels_find(self->touched, label) : SMP_NOWHERE;
}

size_t overlay_find(const overlay *self, span label)
{
    size_t number = number_of(self, label);
    if (number == SMP_NOWHERE) return labels_find(*self->labels, label);
    return ((const size_t *)self->holders.data)[number];
}

span overlay_label(const overlay *self, size_t index)
{
    const overlay_slot *slot = find_slot(self, index);
    return slot && slot->label != NO_LABEL ? strings_get(labels_strings(self->touched), slot->label)
                                           : strings_get(labels_strings(*self->labels), index);
}

/* Notes which item has the label, if any, and returns its number in `touched`; or NO_LABEL. */
static uint32_t set_holder(overlay *self, span label, size_t index)
{
    size_t number = number_of(self, label);
    if (number != SMP_NOWHERE) {
        ((size_t *)self->holders.data)[number] = index;
        return (uint32_t)number;
    }
    if (!self->touched) self->touched = labels_new(allocator_of(self));
    number = self->holders.size / sizeof index;
    bool ok = self->touched && labels_put(self->touched, number, label) &&
              buffer_append(&self->holders, &index, sizeof index);
    return ok ? (uint32_t)number : NO_LABEL;
}

static bool drop_label(overlay *self, size_t index)
{
    span label = overlay_label(self, index);
    self->live.labels -= label.size + 1;
    return set_holder(self, label, SMP_NOWHERE) != NO_LABEL;
}

/* Returns the label's number in `touched`, or NO_LABEL. */
static uint32_t give_label(overlay *self, size_t index, span label)
{
    overlay_slot *slot = make_slot(self, index);
    return slot ? slot->label = set_holder(self, label, index) : NO_LABEL;
}

static bool put_label(overlay *self, size_t index, span label)
{
    if (self->is_direct) return labels_put(*self->labels, index, label);
    if (index < self->size && !drop_label(self, index)) return false;
    self->live.labels += label.size + 1;
    self->label_room.count += index == self->size;
    self->label_room.size += label.size + 1;
    label_step step = {(uint32_t)index, give_label(self, index, label)};
    return step.label != NO_LABEL && buffer_append(&self->steps, &step, sizeof step);
}

static bool remove_label(overlay *self, size_t index, size_t last)
{
    if (self->is_direct) {
        labels_remove(*self->labels, index);
        return true;
    }
    return drop_label(self, index) &&
           (index == last || give_label(self, index, overlay_label(self, last)) != NO_LABEL) &&
           buffer_append(&self->steps, &(label_step){(uint32_t)index, NO_LABEL},
                         sizeof(label_step));
}

/* `names` has room for them. */
static void repeat_steps(const overlay *self, labels *names)
{
    const label_step *steps = (const label_step *)self->steps.data;
    for (size_t i = 0; i < self->steps.size / sizeof *steps; i++) {
        if (steps[i].label == NO_LABEL) {
            labels_remove(names, steps[i].index);
            continue;
        }
        span label = strings_get(labels_strings(self->touched), steps[i].label);
        bool had_room = labels_put(names, steps[i].index, label);
        assert(had_room);
        (void)had_room;
    }
}

/* ---- Items ---- */

bool overlay_put(overlay *self, size_t index, span label, datum *data)
{
    if (label.size > 0 && !put_label(self, index, label)) return false;
    self->size += index == self->size;
    return set_data(self, index, data);
}

bool overlay_remove(overlay *self, size_t index)
{
    size_t last = --self->size;
    return (!*self->labels || remove_label(self, index, last)) &&
           set_data(self, index, overlay_data(self, last)) && set_data(self, last, NULL);
}

/* ---- Building and committing ---- */

static bool build_labels(overlay *self)
{
    const labels *names = *self->labels;
    if (self->steps.size == 0 ||
        (labels_have_room(names, self->label_room.count, self->label_room.size) &&
         !strings_are_sparse(labels_strings(names))))
        return true;
    self->new_labels = labels_copy(names, self->label_room);
    if (self->new_labels) repeat_steps(self, self->new_labels);
    return self->new_labels;
}

/* Only the array of pointers ever moves, and never the data. */
static bool build_pointers(overlay *self)
{
    enum { NEGLIGIBLE_BYTES = 4096 };
    const buffer *held = &self->data->pointers;
    size_t needed = size_max(held->size, self->data_end * sizeof(datum *));
    return (needed <= held->capacity && held->capacity <= 4 * needed + NEGLIGIBLE_BYTES) ||
           (buffer_reserve(&self->new_pointers, needed + needed / 2) &&
            buffer_append(&self->new_pointers, held->data, held->size));
}

bool overlay_build(overlay *self)
{
    if (!self->is_direct) return build_labels(self) && build_pointers(self);
    if (*self->labels) labels_trim(*self->labels);
    buffer_trim(&self->data->pointers);
    return true;
}

size_t overlay_bytes(const overlay *self)
{
    const labels *names = self->new_labels ? self->new_labels : *self->labels;
    const buffer *pointers = self->new_pointers.data ? &self->new_pointers : &self->data->pointers;
    return (names ? labels_bytes(names) : 0) + pointers->capacity + self->live.data;
}

void overlay_commit(overlay *self)
{
    if (self->new_labels) {
        SWAP(labels *, *self->labels, self->new_labels);
    } else {
        repeat_steps(self, *self->labels);
    }
    buffer *pointers = &self->data->pointers;
    if (self->new_pointers.data) SWAP(buffer, *pointers, self->new_pointers);
    for (size_t i = 0; self->data_end > 0 && i < self->slot_count; i++) {
        overlay_slot *slot = &self->slots[i];
        if (slot->key) data_swap(self->data, slot->key - 1, &slot->data);
    }
    pointers->size = size_min(pointers->size, self->size * sizeof(datum *));
}
