#include "proto/json/print.h"

#include "proto/base/utf8.h"

#include <time.h>
#include <uuid.h>

/* Each macro runs the next digit from 0 to 9. `n` holds the digits before it. */
/* clang-format off */
#define FOURTH(n) (n), (n) | 1 << 24, (n) | 2 << 24, (n) | 3 << 24, (n) | 4 << 24, \
    (n) | 5 << 24, (n) | 6 << 24, (n) | 7 << 24, (n) | 8 << 24, (n) | 9 << 24
#define THIRD(n) FOURTH(n), FOURTH((n) | 1 << 16), FOURTH((n) | 2 << 16), FOURTH((n) | 3 << 16), \
    FOURTH((n) | 4 << 16), FOURTH((n) | 5 << 16), FOURTH((n) | 6 << 16), FOURTH((n) | 7 << 16), \
    FOURTH((n) | 8 << 16), FOURTH((n) | 9 << 16)
#define SECOND(n) THIRD(n), THIRD((n) | 1 << 8), THIRD((n) | 2 << 8), THIRD((n) | 3 << 8), \
    THIRD((n) | 4 << 8), THIRD((n) | 5 << 8), THIRD((n) | 6 << 8), THIRD((n) | 7 << 8), \
    THIRD((n) | 8 << 8), THIRD((n) | 9 << 8)
/* clang-format on */

const uint32_t four_digits[10000] = {SECOND(0), SECOND(1), SECOND(2), SECOND(3), SECOND(4),
                                     SECOND(5), SECOND(6), SECOND(7), SECOND(8), SECOND(9)};

char *print_long(char *out, uint64_t value)
{
    uint64_t upper = value / TEN_TO_THE_8;
    if (upper < TEN_TO_THE_8) {
        out = print_short(out, (uint32_t)upper);
    } else {
        out = print_short(out, (uint32_t)(upper / TEN_TO_THE_8));
        out = print_digits(out, eight_digits((uint32_t)(upper % TEN_TO_THE_8)), 0);
    }
    return print_digits(out, eight_digits((uint32_t)(value % TEN_TO_THE_8)), 0);
}

char *print_hex(char *out, uint64_t value)
{
    for (int shift = 60; shift >= 0; shift -= 4) *out++ = "0123456789abcdef"[value >> shift & 15];
    return out;
}

char *print_time(char *out, int64_t ms)
{
    time_t seconds = ms / 1000;
    struct tm parts;
    gmtime_r(&seconds, &parts);
    const struct {
        int value;
        unsigned digits;
    } fields[] = {{parts.tm_year + 1900, 4}, {parts.tm_mon + 1, 2}, {parts.tm_mday, 2},
                  {parts.tm_hour, 2},        {parts.tm_min, 2},     {parts.tm_sec, 2},
                  {(int)(ms % 1000), 3}};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        out = print_digits(out, eight_digits((uint32_t)fields[i].value % 10000),
                           8 - fields[i].digits);
        *out++ = "--T::.Z"[i];
    }
    return out;
}

char *print_ident(char *out, const ident *id)
{
    uuid_unparse_lower(id->bytes, out);
    return out + PRINT_IDENT_SIZE - 1;
}

ident_text text_of_ident(const ident *id)
{
    ident_text printed;
    uuid_unparse_lower(id->bytes, printed.text);
    return printed;
}

/* ---- Strings and documents ---- */

static char *write_code(char *out, unsigned code)
{
    *out++ = '\\';
    *out++ = 'u';
    for (int shift = 12; shift >= 0; shift -= 4) *out++ = "0123456789abcdef"[code >> shift & 15];
    return out;
}

static char *write_ascii(char *out, char c)
{
    if (c < ' ' || c == 0x7F) return write_code(out, (unsigned)c);
    if (c == '"' || c == '\\') *out++ = '\\';
    *out++ = c;
    return out;
}

char *json_string_write(char *out, const char *text, size_t size)
{
    *out++ = '"';
    for (const char *end = text + size; text < end;) {
        if ((unsigned char)*text < 0x80) {
            out = write_ascii(out, *text++);
            continue;
        }
        size_t length = utf8_character_size(text, (size_t)(end - text));
        out = length ? mempcpy(out, text, length) : write_code(out, 0xFFFD);
        text += length ? length : 1;
    }
    *out++ = '"';
    return out;
}

static int append_piece(const char *piece, size_t size, void *out)
{
    return buffer_append(out, piece, size) ? 0 : -1;
}

bool document_append(buffer *out, const json_t *document, size_t flags)
{
    return document && json_dump_callback(document, append_piece, out, JSON_COMPACT | flags) == 0 &&
           !out->failed;
}
