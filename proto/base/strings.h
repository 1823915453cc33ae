/* An array of strings without NUL characters, kept in one block of memory.
 *
 * Replacing a string leaves the old bytes behind as garbage, which strings_copy() drops. */
#ifndef PROTO_BASE_STRINGS_H
#define PROTO_BASE_STRINGS_H

#include "proto/base/buffer.h"
#include "proto/base/span.h"

/* Start from strings_empty(). A function that returns false found no memory, and changed nothing.
 */
typedef struct strings {
    buffer text;     /* each string, with a NUL after it */
    buffer places;   /* for each string a uint64_t: its offset, then STRING_SIZE_BITS of its size */
    size_t garbage;  /* bytes of `text` that no string uses. With none, the strings are in order. */
    size_t max_size; /* no string is longer, though the longest may be gone */
} strings;

#define STRING_SIZE_BITS 24

/* The size in a place stops here. A longer string is measured when it is read. */
#define STRING_SIZE_CAP ((UINT64_C(1) << STRING_SIZE_BITS) - 1)

static inline strings strings_empty(const smp_allocator *allocator)
{
    return (strings){.text.allocator = allocator, .places.allocator = allocator};
}

static inline size_t strings_count(const strings *self)
{
    return self->places.size / sizeof(uint64_t);
}

/* A NUL follows it. Past the end of the array, every string is empty. */
static inline span strings_get(const strings *self, size_t index)
{
    uint64_t place = index < strings_count(self) ? ((const uint64_t *)self->places.data)[index] : 0;
    size_t size = place & STRING_SIZE_CAP;
    if (size == 0) return (span){"", 0};
    const char *text = self->text.data + (place >> STRING_SIZE_BITS);
    return (span){text, size < STRING_SIZE_CAP ? size : strlen(text)};
}

/* Room for more strings, which take `size` bytes in all, a NUL after each included. */
typedef struct string_room {
    size_t count, size;
} string_room;

bool strings_have_room(const strings *self, string_room more);
bool strings_reserve(strings *self, string_room more);

/* Whether more than three quarters of the memory hold nothing, so that a copy would be worthwhile.
 */
bool strings_are_sparse(const strings *self);

/* Fills the empty `out` with the same strings, without garbage, and with room for `more`. */
bool strings_copy(strings *out, const strings *from, string_room more);

bool strings_push(strings *self, span text);

/* Replaces a string, or appends one at the count. It allocates nothing if room was reserved. */
bool strings_put(strings *self, size_t index, span text);

/* The last string moves into the gap. */
void strings_remove(strings *self, size_t index);

/* The stored form is all the strings in order, with a NUL after each. Packing uses the empty
 * `scratch` only if the strings do not lie that way already. */
bool strings_pack(const strings *self, buffer *scratch, span *out);

/* The size of the stored form. */
static inline size_t strings_live_size(const strings *self)
{
    return self->text.size - self->garbage;
}

size_t strings_bytes(const strings *self); /* memory held */
void strings_trim(strings *self);
void strings_free(strings *self);

#endif
