/* A stretch of someone else's text. No NUL need follow it, and it may hold some. */
#ifndef PROTO_DECODE_SPAN_H
#define PROTO_DECODE_SPAN_H

#include "proto/quote.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

typedef struct span {
    const char *text;
    size_t size;
} span;

/* The two arguments of "%.*s". */
#define SPAN_QUOTED(self) quote_size((self).size), (self).text

static inline span span_of(const char *text)
{
    return (span){text, strlen(text)};
}

static inline span span_between(const char *start, const char *end)
{
    return (span){start, (size_t)(end - start)};
}

static inline bool span_is(span self, const char *word)
{
    return strlen(word) == self.size && memcmp(self.text, word, self.size) == 0;
}

static inline bool span_is_any_case(span self, const char *word)
{
    return strlen(word) == self.size && strncasecmp(self.text, word, self.size) == 0;
}

#endif
