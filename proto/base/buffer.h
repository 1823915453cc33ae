/* Bytes, or an array of anything, that grow at the end. */
#ifndef PROTO_BASE_BUFFER_H
#define PROTO_BASE_BUFFER_H

#include "sampler.h"

/* Start from `(buffer){.allocator = allocator}`. A failed allocation sets `failed`, which stays
 * set, and later growth is dropped, so a writer may check once, at the end. */
typedef struct buffer {
    char *data;
    size_t size;
    size_t capacity;
    bool failed;
    const smp_allocator *allocator;
} buffer;

/* Makes room for `more` bytes and returns the place for them, or NULL. The caller fills some and
 * adds to `size`. The first reservation is exact; later ones grow geometrically. */
char *buffer_reserve(buffer *self, size_t more);

/* Adds to `size` what was filled in, up to `end`. */
static inline void buffer_end_at(buffer *self, const char *end)
{
    self->size = (size_t)(end - self->data);
}

bool buffer_append(buffer *self, const void *bytes, size_t size);
bool buffer_append_text(buffer *self, const char *text);
__attribute__((format(printf, 2, 3))) bool buffer_printf(buffer *self, const char *format, ...);

/* Gives back the spare capacity. */
void buffer_trim(buffer *self);

/* Frees the bytes, and leaves the buffer empty and usable. */
void buffer_free(buffer *self);

/* Frees `to` and gives it what `from` held, which leaves `from` all zeros. */
void buffer_move(buffer *to, buffer *from);

#endif
