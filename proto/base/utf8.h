/* Well-formed UTF-8, as RFC 3629 defines it. */
#ifndef PROTO_BASE_UTF8_H
#define PROTO_BASE_UTF8_H

#include <stddef.h>

/* The length of the character that starts `text`, or 0 if none does. `size` is at least 1. */
size_t utf8_character_size(const char *text, size_t size);

/* The length of the longest well-formed prefix. */
size_t utf8_valid_prefix(const char *text, size_t size);

#endif
