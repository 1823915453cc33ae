#include "proto/decode/body.h"

#include "proto/base/size.h"
#include "proto/base/utf8.h"

#include <stdio.h>

/* BODY_NONE is for the types that clients send when their user named none. */
static const struct {
    const char *name;
    body_format format;
} media_types[] = {
    {"application/json", BODY_JSON},
    {"", BODY_NONE},
    {"application/x-www-form-urlencoded", BODY_NONE},
    {"application/octet-stream", BODY_BINARY},
    {"text/csv", BODY_CSV},
    {"text/tab-separated-values", BODY_CSV},
    {"text/plain", BODY_CSV},
};

typedef struct content_type {
    span name;
    char charset[48]; /* empty if none is declared */
} content_type;

static span trim(span text, const char *padding)
{
    while (text.size > 0 && strchr(padding, text.text[text.size - 1])) text.size--;
    while (text.size > 0 && strchr(padding, *text.text))
        text = (span){text.text + 1, text.size - 1};
    return text;
}

/* The end of the part that starts here: the next semicolon outside quotes. */
static const char *end_of_part(const char *at)
{
    for (bool quoted = false; *at && (quoted || *at != ';'); at++) {
        if (*at == '"') quoted = !quoted;
        if (*at == '\\' && quoted && at[1]) at++;
    }
    return at;
}

static content_type parse_content_type(const char *header)
{
    const char *end = end_of_part(header);
    content_type type = {.name = trim(span_between(header, end), " \t")};
    while (*end) {
        const char *start = end + 1;
        end = end_of_part(start);
        const char *equals = memchr(start, '=', (size_t)(end - start));
        if (!equals || !span_is_any_case(trim(span_between(start, equals), " \t"), "charset"))
            continue;
        span value = trim(span_between(equals + 1, end), " \t\"");
        snprintf(type.charset, sizeof type.charset, "%.*s", SPAN_QUOTED(value));
    }
    return type;
}

static bool find_format(span name, body_format *out)
{
    for (size_t i = 0; i < COUNT_OF(media_types); i++) {
        *out = media_types[i].format;
        if (span_is_any_case(name, media_types[i].name)) return true;
    }
    const char *suffix = memrchr(name.text, '+', name.size);
    *out = BODY_JSON;
    return suffix && span_is_any_case(span_between(suffix, name.text + name.size), "+json");
}

scanner body_scan(const body *self, const message *request)
{
    return scan_begin((span){self->content.text, self->content.size},
                      request->limits->max_json_depth, request->allocator);
}

static body_format sniff_format(const body *self, const message *request)
{
    scanner json = body_scan(self, request);
    char first = scan_space(&json);
    if (json.at == json.end) return BODY_NONE;
    return first == '{' || first == '[' ? BODY_JSON : BODY_CSV;
}

static bool check_not_stripped(const unicode *table, problem *why)
{
    if (memchr(table->text, '\n', table->size) || memchr(table->text, '\r', table->size))
        return true;
    return FAIL(why, PROBLEM_BAD_TABLE,
                "the body is not JSON, and as a table it has no line end: `curl -d @file` strips "
                "those, so use --data-binary @file, or send Content-Type: text/csv");
}

/* A browser's fetch() calls any string text/plain, and a table reader might find numbers in it. */
static bool check_not_json(const body *self, const message *request, problem *why)
{
    if (sniff_format(self, request) != BODY_JSON) return true;
    scanner json = body_scan(self, request);
    return !scan_check(&json, why) ||
           FAIL(why, PROBLEM_BAD_TABLE,
                "the body is JSON, but its content type says that it is a table; send "
                "Content-Type: application/json");
}

/* Guessing suits what a spreadsheet saved, but JSON in a legacy charset is a fault upstream. */
static bool check_not_guessed(const unicode *json, const message *request, problem *why)
{
    if (!json->guessed) return true;
    size_t valid = utf8_valid_prefix(request->body, request->body_size);
    problem_set(why, PROBLEM_BAD_JSON,
                "the JSON is not UTF-8 from byte %zu on; save it as UTF-8, or name its charset in "
                "Content-Type",
                valid + 1);
    why->line = 1;
    for (size_t i = 0; i < valid; i++) why->line += request->body[i] == '\n';
    return false;
}

static bool decode_text(body *self, const message *request, const char *charset, problem *why)
{
    if (!unicode_decode(&self->content, request->body, request->body_size, charset,
                        request->allocator, why)) {
        if (self->format == BODY_JSON && why->code == PROBLEM_BAD_TABLE)
            why->code = PROBLEM_BAD_JSON;
        return false;
    }
    if (self->format == BODY_CSV) return check_not_json(self, request, why);
    if (self->format == BODY_NONE) {
        self->format = sniff_format(self, request);
        if (self->format == BODY_CSV) return check_not_stripped(&self->content, why);
    }
    return self->format != BODY_JSON || check_not_guessed(&self->content, request, why);
}

static content_type content_type_of(const message *request)
{
    return parse_content_type(request->content_type ? request->content_type : "");
}

bool body_open(body *out, const message *request, const char *charset, problem *why)
{
    *out = (body){0};
    content_type type = content_type_of(request);
    if (!find_format(type.name, &out->format))
        return FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                    "a body of type \"%.*s\" cannot be read; send application/json, text/csv, "
                    "text/tab-separated-values, text/plain or application/octet-stream, as with "
                    "curl --data-binary @file",
                    SPAN_QUOTED(type.name));
    if (!charset && *type.charset) charset = type.charset;
    return out->format == BODY_BINARY || decode_text(out, request, charset, why);
}

void body_close(body *self)
{
    unicode_free(&self->content);
}

static bool open_json(body *out, const message *request, problem *why)
{
    *out = (body){.format = BODY_JSON};
    content_type type = content_type_of(request);
    body_format declared;
    if (!find_format(type.name, &declared) || (declared != BODY_JSON && declared != BODY_NONE))
        return FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                    "this route cannot read a body of type \"%.*s\"; send application/json",
                    SPAN_QUOTED(type.name));
    return decode_text(out, request, *type.charset ? type.charset : NULL, why);
}

bool body_read_fields(form *fields, const message *request, problem *why)
{
    if (!form_read_query(fields, request, why)) return false;
    if (request->body_size == 0) return true;

    body sent;
    bool read = open_json(&sent, request, why);
    if (read && sniff_format(&sent, request) != BODY_NONE) {
        scanner json = body_scan(&sent, request);
        read = scan_finish(&json, form_read_body(fields, &json, request, why), why);
    }
    body_close(&sent);
    return read;
}
