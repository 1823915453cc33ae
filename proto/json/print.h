/* Integers, times, ids and strings as text. Each function returns the end of what it wrote,
 * promises no NUL, and may scribble on the rest of the room that its _SIZE gives. */
#ifndef PROTO_JSON_PRINT_H
#define PROTO_JSON_PRINT_H

#include "proto/base/buffer.h"
#include "proto/base/description.h"

#include <endian.h>
#include <jansson.h>
#include <string.h>

#define PRINT_INTEGER_SIZE 20
#define PRINT_HEX_SIZE 16
#define PRINT_TIME_SIZE 32
#define PRINT_IDENT_SIZE 37

#define TEN_TO_THE_8 100000000
#define ZERO_CHARACTERS UINT64_C(0x3030303030303030)

/* Digits are held one a byte, the first in the lowest. Looking up four at a time takes half as long
 * as working out all eight in the lanes of a word. */
extern const uint32_t four_digits[10000];

static inline uint64_t eight_digits(uint32_t value)
{
    return four_digits[value / 10000] | (uint64_t)four_digits[value % 10000] << 32;
}

static inline char *print_digits(char *out, uint64_t digits, unsigned skipped)
{
    uint64_t text = htole64((digits | ZERO_CHARACTERS) >> 8 * skipped);
    memcpy(out, &text, sizeof text);
    return out + sizeof text - skipped;
}

/* Below 10^8. It has no branch on the length, which random draws would make unpredictable. */
static inline char *print_short(char *out, uint32_t value)
{
    uint64_t digits = eight_digits(value);
    unsigned leading_zeros = (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    return print_digits(out, digits, leading_zeros);
}

/* From 10^8 on. */
char *print_long(char *out, uint64_t value);

static inline char *print_unsigned(char *out, uint64_t value)
{
    return value < TEN_TO_THE_8 ? print_short(out, (uint32_t)value) : print_long(out, value);
}

static inline char *print_signed(char *out, int64_t value)
{
    *out = '-';
    return print_unsigned(out + (value < 0), value < 0 ? -(uint64_t)value : (uint64_t)value);
}

/* Milliseconds since 1970, as in RFC 3339. */
char *print_time(char *out, int64_t ms);

/* Sixteen hexadecimal digits. */
char *print_hex(char *out, uint64_t value);

char *print_ident(char *out, const ident *id);

/* An id for the "%s" of a message, as in `text_of_ident(id).text`. */
typedef struct ident_text {
    char text[PRINT_IDENT_SIZE];
} ident_text;

ident_text text_of_ident(const ident *id);

/* The most that json_string_write() writes for `size` bytes. */
#define JSON_STRING_SIZE(size) (6 * (size) + 2)

/* Writes `text` in quotes and returns the end. Bytes that are not UTF-8 become U+FFFD. */
char *json_string_write(char *out, const char *text, size_t size);

/* Appends the document without white space, with jansson's further `flags`. False if memory runs
 * out, or `document` is NULL since it ran out before. */
bool document_append(buffer *out, const json_t *document, size_t flags);

#endif
