#include "server/items/label_overlay.h"

#include "proto/base/memory.h"

typedef struct overlay_slot {
    uint32_t key; /* the item's index plus one, or 0 in a free slot */
    uint32_t number;
} overlay_slot;

/* The item's slot, or else the free one where it belongs (Fibonacci hashing, linear probing). */
static overlay_slot *slot_of(const label_overlay *self, size_t index)
{
    size_t place = index * UINT64_C(0x9E3779B97F4A7C15) >> 32;
    for (;; place++) {
        overlay_slot *slot = &self->slots[place & (self->slot_count - 1)];
        if (slot->key == 0 || slot->key == index + 1) return slot;
    }
}

/* Keeps the table at most half full. */
static bool make_slot(label_overlay *self)
{
    overlay_slot *old = self->slots;
    size_t old_count = self->slot_count, count = size_max(2 * old_count, 64);
    if (2 * self->slots_used < old_count) return true;
    overlay_slot *fresh = memory_allocate(self->allocator, count, sizeof *fresh);
    if (!fresh) return false;
    self->slots = memset(fresh, 0, count * sizeof *fresh);
    self->slot_count = count;
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].key) *slot_of(self, old[i].key - 1) = old[i];
    }
    memory_release(self->allocator, old, old_count, sizeof *old);
    return true;
}

static size_t number_of(const label_overlay *self, span label)
{
    return self->touched ? labels_find(self->touched, label.text, label.size) : SMP_NOWHERE;
}

size_t label_overlay_find(const label_overlay *self, span label)
{
    size_t number = number_of(self, label);
    if (number == SMP_NOWHERE) return labels_find(self->base, label.text, label.size);
    return ((const size_t *)self->holders.data)[number];
}

span label_overlay_get(const label_overlay *self, size_t index)
{
    const overlay_slot *slot = self->slots ? slot_of(self, index) : NULL;
    return slot && slot->key ? strings_get(labels_strings(self->touched), slot->number)
                             : strings_get(labels_strings(self->base), index);
}

/* Returns the label's number in `touched`, or SMP_NOWHERE when out of memory. */
static size_t touch(label_overlay *self, span label)
{
    size_t number = number_of(self, label);
    if (number != SMP_NOWHERE) return number;
    if (!self->touched) self->touched = labels_new(self->allocator);
    self->holders.allocator = self->allocator;
    number = self->holders.size / sizeof(size_t);
    bool ok = self->touched && labels_put(self->touched, number, label) &&
              buffer_append(&self->holders, &(size_t){SMP_NOWHERE}, sizeof(size_t));
    return ok ? number : SMP_NOWHERE;
}

/* Gives the label to an item, or to none if `index` is SMP_NOWHERE. */
static bool assign(label_overlay *self, span label, size_t index)
{
    size_t number = touch(self, label);
    if (number == SMP_NOWHERE) return false;
    ((size_t *)self->holders.data)[number] = index;
    if (index == SMP_NOWHERE) return true;
    if (!make_slot(self)) return false;
    overlay_slot *slot = slot_of(self, index);
    self->slots_used += slot->key == 0;
    *slot = (overlay_slot){(uint32_t)index + 1, (uint32_t)number};
    return true;
}

static bool drop(label_overlay *self, size_t index)
{
    return assign(self, label_overlay_get(self, index), SMP_NOWHERE);
}

bool label_overlay_put(label_overlay *self, size_t size, size_t index, span label)
{
    return (index == size || drop(self, index)) && assign(self, label, index);
}

bool label_overlay_remove(label_overlay *self, size_t size, size_t index)
{
    size_t last = size - 1;
    return drop(self, index) &&
           (index == last || assign(self, label_overlay_get(self, last), index));
}

void label_overlay_free(label_overlay *self)
{
    labels_free(self->touched);
    buffer_free(&self->holders);
    memory_release(self->allocator, self->slots, self->slot_count, sizeof *self->slots);
    *self = (label_overlay){.base = self->base, .allocator = self->allocator};
}
