/* What a request looks up: a distribution by its id, a listing, a page or an item. */
#include "proto/request/options.h"

#include "proto/request/body.h"

#include <ctype.h>
#include <uuid.h>

/* ---- Ids ---- */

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
        unsigned high = i % 2 ? out->bytes[i / 2] * 16U : 0;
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

/* ---- Listings, descriptions and pages ---- */

#define DEFAULT_LISTING 100
#define MAX_LISTING 10000
#define DEFAULT_PAGE 1000

static bool read_after(const field_input *in, problem *why)
{
    span id;
    if (!input_string(in, &id, why)) return false;
    listing *out = in->context;
    return uuid_parse_range(id.text, id.text + id.size, out->after.bytes) == 0 ||
           FAIL_EXPECTED(in, why);
}

static bool read_prefix(const field_input *in, problem *why)
{
    return (in->text && !*in->text) || read_name(in, why);
}

bool listing_decode(listing *out, const message *request, problem *why)
{
    enum { LIMIT, AFTER, NAME, PREFIX };
    static const field listing_fields[] = {
        [LIMIT] = {"limit", read_integer, .least = 1},
        [AFTER] = {"after", read_after, .expects = "a UUID, as \"next\" gives it"},
        [NAME] = {"name", read_name, INTO(listing, name), .expects = "a string"},
        [PREFIX] = {"prefix", read_prefix, INTO(listing, prefix), .expects = "a string"},
    };
    *out = (listing){0};
    form fields = FORM(listing_fields, out);
    if (!body_read_fields(&fields, request, why)) return false;
    out->limit = size_min(form_integer_or(&fields, LIMIT, DEFAULT_LISTING), MAX_LISTING);
    out->has_after = form_has(&fields, AFTER);
    out->has_name = form_has(&fields, NAME);
    return true;
}

bool description_options_decode(bool *wants_definition, const message *request, problem *why)
{
    static const char *const parts[] = {"definition", NULL};
    static const field include_field[] = {{"include", read_choice_set, A_LIST, .choices = parts}};
    form fields = FORM(include_field, NULL);
    if (!body_read_fields(&fields, request, why)) return false;
    *wants_definition = fields.values[0].integer != 0;
    return true;
}

bool page_decode(page *out, const message *request, problem *why)
{
    enum { OFFSET, LIMIT, INCLUDE };
    static const char *const page_parts[] = {"values", "data", "definition", NULL};
    static const field page_fields[] = {
        [OFFSET] = {"offset", read_integer, .most = SMP_MAX_ITEMS},
        [LIMIT] = {"limit", read_integer, .least = 0},
        [INCLUDE] = {"include", read_choice_set, A_LIST, .choices = page_parts},
    };
    form fields = FORM(page_fields, NULL);
    if (!body_read_fields(&fields, request, why)) return false;
    out->include = (unsigned)fields.values[INCLUDE].integer;
    out->offset = (size_t)fields.values[OFFSET].integer;
    out->limit = size_min(form_integer_or(&fields, LIMIT, DEFAULT_PAGE), SMP_MAX_ITEMS);
    return true;
}

static bool read_label(const field_input *in, problem *why)
{
    span label;
    return input_string(in, &label, why) && ((buffer_append(in->context, label.text, label.size) &&
                                              buffer_append(in->context, "", 1)) ||
                                             FAIL_NO_MEMORY(why));
}

bool label_option_decode(buffer *out, const message *request, problem *why)
{
    static const field label_field[] = {{"label", read_label, .expects = "a string"}};
    form fields = FORM(label_field, out);
    return body_read_fields(&fields, request, why) &&
           (fields.given || FAIL_AT(why, "label", PROBLEM_BAD_FIELD,
                                    "name the item, as in ?label=tea; to list all items, read "
                                    ".../weights?include=data"));
}

bool no_options_decode(const message *request, problem *why)
{
    form none = {0};
    return body_read_fields(&none, request, why);
}
