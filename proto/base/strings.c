#include "proto/base/strings.h"

static uint64_t *places_of(const strings *self)
{
    return (uint64_t *)self->places.data;
}

size_t strings_bytes(const strings *self)
{
    return self->text.capacity + self->places.capacity;
}

void strings_trim(strings *self)
{
    buffer_trim(&self->text);
    buffer_trim(&self->places);
}

void strings_free(strings *self)
{
    buffer_free(&self->text);
    buffer_free(&self->places);
    *self = strings_empty(self->text.allocator);
}

/* ---- Room ---- */

bool strings_have_room(const strings *self, string_room more)
{
    return more.count <= (self->places.capacity - self->places.size) / sizeof(uint64_t) &&
           more.size <= self->text.capacity - self->text.size;
}

bool strings_reserve(strings *self, string_room more)
{
    if (strings_have_room(self, more)) return true;
    if (more.count <= SMP_MAX_ITEMS &&
        buffer_reserve(&self->places, more.count * sizeof(uint64_t)) &&
        buffer_reserve(&self->text, more.size))
        return true;
    self->places.failed = self->text.failed = false; /* there may be memory next time */
    return false;
}

bool strings_are_sparse(const strings *self)
{
    enum { NEGLIGIBLE_BYTES = 4096 };
    size_t used = strings_live_size(self) + self->places.size;
    return strings_bytes(self) > 4 * used + NEGLIGIBLE_BYTES;
}

/* Half as much again is reserved, which keeps the cost of copying constant for each change. */
bool strings_copy(strings *out, const strings *from, string_room more)
{
    size_t count = strings_count(from), size = strings_live_size(from);
    string_room all = {count + more.count, size + size / 2 + more.size};
    if (more.count > 0) all.count = size_min(all.count + count / 2, SMP_MAX_ITEMS);
    bool ok = strings_reserve(out, all);
    for (size_t i = 0; ok && i < count; i++) ok = strings_push(out, strings_get(from, i));
    return ok;
}

/* ---- Changes ---- */

/* Copies the string into reserved room, and returns its place. */
static uint64_t store(strings *self, span text)
{
    size_t offset = self->text.size;
    *(char *)mempcpy(self->text.data + offset, text.text, text.size) = '\0';
    self->text.size += text.size + 1;
    self->max_size = size_max(self->max_size, text.size);
    return (uint64_t)offset << STRING_SIZE_BITS | size_min(text.size, STRING_SIZE_CAP);
}

static void discard(strings *self, size_t index)
{
    self->garbage += strings_get(self, index).size + 1;
}

bool strings_push(strings *self, span text)
{
    if (!strings_reserve(self, (string_room){1, text.size + 1})) return false;
    places_of(self)[strings_count(self)] = store(self, text);
    self->places.size += sizeof(uint64_t);
    return true;
}

bool strings_put(strings *self, size_t index, span text)
{
    if (index == strings_count(self)) return strings_push(self, text);
    if (!strings_reserve(self, (string_room){0, text.size + 1})) return false;
    discard(self, index);
    places_of(self)[index] = store(self, text);
    return true;
}

void strings_remove(strings *self, size_t index)
{
    discard(self, index);
    self->places.size -= sizeof(uint64_t);
    places_of(self)[index] = places_of(self)[strings_count(self)];
}

/* ---- The stored form ---- */

bool strings_pack(const strings *self, buffer *scratch, span *out)
{
    *out = (span){self->text.data, self->text.size};
    if (self->garbage == 0) return true;
    if (!buffer_reserve(scratch, strings_live_size(self))) return false;
    for (size_t i = 0; i < strings_count(self); i++) {
        span each = strings_get(self, i);
        buffer_append(scratch, each.text, each.size + 1);
    }
    *out = (span){scratch->data, scratch->size};
    return true;
}
