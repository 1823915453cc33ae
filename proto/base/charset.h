/* A body in any charset, as UTF-8. */
#ifndef PROTO_BASE_CHARSET_H
#define PROTO_BASE_CHARSET_H

#include "proto/base/problem.h"

/* Whether decoding succeeds or not, the caller releases it with unicode_free(). */
typedef struct unicode {
    const char *text; /* well-formed UTF-8, with no byte-order mark or final NUL; never NULL */
    size_t size;
    bool guessed; /* it was not Unicode, and for want of a declaration was read as Windows-1252 */
    buffer copy;  /* holds the text, unless that is part of the caller's bytes */
} unicode;

/* The charset is that of the byte-order mark; else `declared`, unless that is NULL; else UTF-16 if
 * every other byte tends to be zero; else UTF-8 if the bytes are that; else Windows-1252.
 *
 * An unknown charset is PROBLEM_UNSUPPORTED_MEDIA_TYPE. Bytes that do not fit theirs are
 * PROBLEM_BAD_TABLE with a line, in words that also suit a caller who expected JSON. */
bool unicode_decode(unicode *out, const char *bytes, size_t size, const char *declared,
                    const smp_allocator *allocator, problem *why);
void unicode_free(unicode *self);

#endif
