#include "proto/request/id.h"

#include <ctype.h>
#include <uuid.h>

#define UUID_LENGTH 36
#define MAX_NAME_LENGTH 64

/* Hexadecimal digits and hyphens of at least this length are taken for a mistyped UUID. */
#define MIN_UUID_LIKE_LENGTH 30

/* Part of the contract: another prefix would give every name another id. */
#define NAME_PREFIX "samplerd:"

static bool is_name(span text)
{
    bool is_allowed =
        text.size > 0 && text.size <= MAX_NAME_LENGTH && isalpha((unsigned char)*text.text);
    bool is_uuid_like = text.size >= MIN_UUID_LIKE_LENGTH;
    for (size_t i = 0; is_allowed && i < text.size; i++) {
        unsigned char c = (unsigned char)text.text[i];
        is_allowed = isalnum(c) || c == '.' || c == '_' || c == '-';
        is_uuid_like &= isxdigit(c) || c == '-';
    }
    return is_allowed && !is_uuid_like;
}

/* The version 5 UUID (RFC 9562) of the prefix and the name in lower case, in the URL namespace. */
static void hash_name(ident *out, span name)
{
    char text[sizeof NAME_PREFIX + MAX_NAME_LENGTH];
    char *end = stpcpy(text, NAME_PREFIX);
    for (size_t i = 0; i < name.size; i++) *end++ = (char)tolower((unsigned char)name.text[i]);
    uuid_generate_sha1(out->bytes, *uuid_get_template("url"), text, (size_t)(end - text));
}

/* uuid_parse() takes a tenth of a whole draw's time, since it calls strtoul() for each part. */
static bool parse_uuid(ident *out, const char text[static UUID_LENGTH])
{
    for (size_t i = 0; i < 2 * sizeof out->bytes; i++) {
        if (i >= 8 && i <= 20 && i % 4 == 0 && *text++ != '-') return false;
        unsigned c = (unsigned char)*text++, letter = (c | 0x20) - 'a';
        if (c - '0' > 9 && letter > 5) return false;
        unsigned high = i % 2 ? out->bytes[i / 2] << 4U : 0;
        out->bytes[i / 2] = (uint8_t)(high | (c <= '9' ? c - '0' : letter + 10));
    }
    return true;
}

bool id_decode(ident *out, span *name, span text, problem *why)
{
    *name = (span){0};
    if (text.size == UUID_LENGTH && parse_uuid(out, text.text)) return true;
    if (!is_name(text))
        return FAIL(why, PROBLEM_NOT_FOUND,
                    "\"%.*s\" is no id; an id is a UUID of 36 characters, or a name of up to %d "
                    "letters, digits, dots, underscores and hyphens that starts with a letter",
                    SPAN_QUOTED(text), MAX_NAME_LENGTH);
    *name = text;
    hash_name(out, text);
    return true;
}
