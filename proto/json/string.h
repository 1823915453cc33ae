/* Any bytes as a JSON string. */
#ifndef PROTO_JSON_STRING_H
#define PROTO_JSON_STRING_H

#include <stddef.h>

/* The most that json_string_write() writes for `size` bytes. */
#define JSON_STRING_SIZE(size) (6 * (size) + 2)

/* Writes `text` in quotes and returns the end. Bytes that are not UTF-8 become U+FFFD. */
char *json_string_write(char *out, const char *text, size_t size);

#endif
