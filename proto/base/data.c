#include "proto/base/data.h"

#include "proto/base/memory.h"

datum *datum_new(const smp_allocator *allocator, span bytes, bool is_json)
{
    if (bytes.size > PTRDIFF_MAX) return NULL;
    datum *self = memory_allocate(allocator, sizeof *self + bytes.size, 1);
    if (!self) return NULL;
    *self = (datum){.size = bytes.size, .references = 1, .is_json = is_json};
    if (bytes.text) memcpy(self->bytes, bytes.text, bytes.size);
    return self;
}

datum *datum_share(datum *self)
{
    if (self) atomic_fetch_add(&self->references, 1);
    return self;
}

void datum_release(datum *self, const smp_allocator *allocator)
{
    if (self && atomic_fetch_sub(&self->references, 1) == 1)
        memory_release(allocator, self, datum_footprint(self), 1);
}

void data_swap(data_array *self, size_t index, datum **other)
{
    datum **pointers = (datum **)self->pointers.data, *given = *other;
    *other = data_get(self, index);
    if (given == *other) return;
    for (; data_count(self) <= index; self->pointers.size += sizeof(datum *))
        pointers[data_count(self)] = NULL;
    pointers[index] = given;
    self->footprint += datum_footprint(given) - datum_footprint(*other);
    self->max_size = size_max(self->max_size, datum_bytes(given).size);
}

bool data_put(data_array *self, size_t index, datum *shared)
{
    size_t count = data_count(self);
    if (shared && index >= count &&
        !buffer_reserve(&self->pointers, (index + 1 - count) * sizeof(datum *)))
        return false;
    datum *traded = datum_share(shared);
    data_swap(self, index, &traded);
    datum_release(traded, self->pointers.allocator);
    return true;
}

bool data_put_copy(data_array *self, size_t index, span bytes, bool is_json)
{
    datum *copy = datum_new(self->pointers.allocator, bytes, is_json);
    bool ok = copy && data_put(self, index, copy);
    datum_release(copy, self->pointers.allocator);
    return ok;
}

size_t data_bytes(const data_array *self)
{
    return self->pointers.capacity + self->footprint;
}

void data_free(data_array *self)
{
    const smp_allocator *allocator = self->pointers.allocator;
    for (size_t i = 0; i < data_count(self); i++) datum_release(data_get(self, i), allocator);
    buffer_free(&self->pointers);
    *self = data_empty(allocator);
}
