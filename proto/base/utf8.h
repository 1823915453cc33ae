/* Well-formed UTF-8, as RFC 3629 defines it, and text in other charsets as UTF-8. */
#ifndef PROTO_BASE_UTF8_H
#define PROTO_BASE_UTF8_H

#include "proto/base/problem.h"
#include "proto/base/span.h"

/* The length of the character that starts `text`, or 0 if none does. `size` is at least 1. */
size_t utf8_character_size(const char *text, size_t size);

/* The length of the longest well-formed prefix. */
size_t utf8_valid_prefix(const char *text, size_t size);

/* Drops blanks from both ends, with the no-break and ideographic spaces and stray byte-order marks
 * that copied text has. */
span utf8_trim(span text);

/* Makes *text well-formed UTF-8 without a byte-order mark. It is UTF-8 already if it has that mark
 * or `charset` is NULL; else iconv converts it into `copy`, which the caller frees.
 *
 * An unknown charset is PROBLEM_UNSUPPORTED_MEDIA_TYPE. Bytes that do not fit theirs are
 * PROBLEM_BAD_TABLE, with a line and no advice. */
bool utf8_decode(span *text, const char *charset, buffer *copy, problem *why);

#endif
