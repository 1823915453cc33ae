#include "proto/base/buffer.h"

#include "proto/base/memory.h"
#include "proto/base/size.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static bool set_capacity(buffer *self, size_t capacity)
{
    char *data = memory_reallocate(self->allocator, self->data, self->capacity, capacity, 1);
    if (!data) return false;
    self->data = data;
    self->capacity = capacity;
    return true;
}

static bool grow(buffer *self, size_t more)
{
    size_t needed;
    if (__builtin_add_overflow(self->size, more, &needed)) return false;
    size_t roomy = self->data ? self->capacity + self->capacity / 2 + 64 : 0;
    return set_capacity(self, size_max(needed, roomy));
}

char *buffer_reserve(buffer *self, size_t more)
{
    bool fits = self->data && more <= self->capacity - self->size;
    if (!self->failed && (fits || grow(self, more))) return self->data + self->size;
    self->failed = true;
    return NULL;
}

bool buffer_append(buffer *self, const void *bytes, size_t size)
{
    char *room = buffer_reserve(self, size);
    if (!room) return false;
    if (size > 0) memcpy(room, bytes, size);
    self->size += size;
    return true;
}

bool buffer_append_text(buffer *self, const char *text)
{
    return buffer_append(self, text, strlen(text));
}

bool buffer_printf(buffer *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t length = (size_t)vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);

    char *room = buffer_reserve(self, length + 1);
    if (!room) return false;
    va_start(arguments, format);
    vsnprintf(room, length + 1, format, arguments);
    va_end(arguments);
    self->size += length;
    return true;
}

void buffer_trim(buffer *self)
{
    if (self->size < self->capacity) set_capacity(self, self->size);
}

void buffer_free(buffer *self)
{
    memory_release(self->allocator, self->data, self->capacity, 1);
    *self = (buffer){.allocator = self->allocator};
}

void buffer_move(buffer *to, buffer *from)
{
    buffer_free(to);
    *to = *from;
    *from = (buffer){0};
}
