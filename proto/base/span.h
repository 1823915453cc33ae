/* A view of text that something else owns. It need not end in a NUL, and may hold some. */
#ifndef PROTO_BASE_SPAN_H
#define PROTO_BASE_SPAN_H

#include "proto/base/size.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

typedef struct span {
    const char *text;
    size_t size;
} span;

/* The two arguments of "%.*s", cut short to leave room for the rest of a problem's sentence. */
#define SPAN_QUOTED(self) (int)size_min((self).size, 80), (self).text

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline span span_of(const char *text)
{
    return (span){text, strlen(text)};
}

static inline span span_between(const char *start, const char *end)
{
    return (span){start, (size_t)(end - start)};
}

static inline bool span_equals(span a, span b)
{
    return a.size == b.size && memcmp(a.text, b.text, a.size) == 0;
}

static inline bool span_is(span self, const char *word)
{
    return span_equals(self, span_of(word));
}

static inline bool span_starts_with(span self, const char *start)
{
    return self.size >= strlen(start) && memcmp(self.text, start, strlen(start)) == 0;
}

/* Removes `start` from the front, if it is there. */
static inline bool span_take(span *self, const char *start)
{
    if (!span_starts_with(*self, start)) return false;
    *self = (span){self->text + strlen(start), self->size - strlen(start)};
    return true;
}

static inline bool span_is_any_case(span self, const char *word)
{
    return strlen(word) == self.size && strncasecmp(self.text, word, self.size) == 0;
}

#endif
