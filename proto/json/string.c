#include "proto/json/string.h"

#include "proto/base/utf8.h"

#include <string.h>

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
