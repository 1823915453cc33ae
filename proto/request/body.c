#include "proto/request/body.h"

#include "proto/base/gzip.h"
#include "proto/base/utf8.h"
#include "proto/json/cbor.h"

#include <ctype.h>
#include <stdio.h>

#define NPY_MAGIC "\x93NUMPY"

/* BODY_NONE is for the types that clients send when their user named none. */
static const struct {
    const char *name;
    body_format format;
} media_types[] = {
    {"application/json", BODY_JSON},
    {"", BODY_NONE},
    {"application/x-www-form-urlencoded", BODY_NONE},
    {"application/octet-stream", BODY_BINARY},
    {"application/x-npy", BODY_BINARY},
    {"application/jsonl", BODY_JSON_LINES},
    {"application/x-ndjson", BODY_JSON_LINES},
    {"text/csv", BODY_CSV},
    {"text/tab-separated-values", BODY_CSV},
    {"text/plain", BODY_CSV},
};

typedef struct content_type {
    span name;
    char charset[48]; /* empty if none is declared */
} content_type;

/* The end of the part that starts here: the next semicolon outside quotes. */
static const char *end_of_part(const char *at)
{
    for (bool quoted = false; *at && (quoted || *at != ';'); at++) {
        if (*at == '"') quoted = !quoted;
        if (*at == '\\' && quoted && at[1]) at++;
    }
    return at;
}

static content_type content_type_of(const message *request)
{
    const char *header = request->content_type ? request->content_type : "";
    const char *end = end_of_part(header);
    content_type type = {.name = utf8_trim(span_between(header, end))};
    while (*end) {
        const char *start = end + 1;
        end = end_of_part(start);
        const char *equals = memchr(start, '=', (size_t)(end - start));
        if (!equals || !span_is_any_case(utf8_trim(span_between(start, equals)), "charset"))
            continue;
        span value = utf8_trim(span_between(equals + 1, end));
        if (span_take(&value, "\"") && value.size > 0) value.size--;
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
    scanner json = scan_begin(self->text, request->limits->max_json_depth, request->allocator);
    scan_watch(&json, &request->stop);
    return json;
}

/* ---- Telling JSON from a table ---- */

/* Passes comments and a shell's single quote, which are mistakes that the scanner explains. */
static bool starts_like_json(scanner json)
{
    while (scan_space(&json) == '/' && json.end - json.at > 1 && strchr("/*", json.at[1])) {
        const char *closer = json.at[1] == '/' ? "\n" : "*/";
        const char *found = memmem(json.at, (size_t)(json.end - json.at), closer, strlen(closer));
        if (!found) return false;
        json.at = found + strlen(closer);
    }
    bool quoted = scan_space(&json) == '\'' && !memchr(json.at, '\n', (size_t)(json.end - json.at));
    json.at += quoted;
    return scan_peek(&json) == TOKEN_OBJECT || scan_peek(&json) == TOKEN_ARRAY;
}

static bool has_line_end(span text)
{
    return memchr(text.text, '\n', text.size) || memchr(text.text, '\r', text.size);
}

/* Whether a second object or array starts on a line after the first. Within one JSON value, a
 * closing bracket is never followed by an opening one, so most texts are passed in one search. */
static bool is_json_lines(scanner json)
{
    char opener = scan_space(&json), closer = opener == '{' ? '}' : ']';
    if (opener != '{' && opener != '[') return false;
    for (scanner next = json; (next.at = memchr(next.at, closer, (size_t)(next.end - next.at)));) {
        const char *gap = ++next.at;
        problem ignored;
        if (scan_space(&next) == opener && has_line_end(span_between(gap, next.at)))
            return scan_skip(&json, &ignored) && json.at == gap;
    }
    return false;
}

static bool is_blank_body(scanner json)
{
    scan_space(&json);
    return json.at == json.end;
}

/* As in "weights=1&weights=2", which HTTP libraries make of a dict that is not marked as JSON. */
static bool is_form(const span *text)
{
    size_t key = 0;
    while (key < text->size &&
           (isalnum((unsigned char)text->text[key]) || strchr("_%[]", text->text[key])))
        key++;
    return key > 0 && key < text->size && text->text[key] == '=' &&
           isalpha((unsigned char)*text->text) && strncasecmp(text->text, "sep=", 4) != 0;
}

/* A body of one line that is not JSON, sent without a type of its own. */
static bool check_has_line_end(const span *text, problem_code code, problem *why)
{
    if (has_line_end(*text)) return true;
    if (is_form(text))
        return FAIL(why, code,
                    "the body is not JSON but a form, of key=value pairs; send JSON, as with json= "
                    "in Python's requests or encode = \"json\" in R's httr");
    return code != PROBLEM_BAD_TABLE ||
           FAIL(
               why, code,
               "the body is not JSON, and as a table it has no line end: `curl -d @file` strips "
               "those, so use --data-binary @file; if it is one line, send Content-Type: text/csv");
}

/* A browser's fetch() calls any string text/plain, and the CSV reader might find numbers in it. */
static bool check_not_json(scanner json, problem *why)
{
    if (!starts_like_json(json) || (!is_json_lines(json) && !scan_check(&json, why))) return true;
    return FAIL(why, PROBLEM_BAD_TABLE,
                "the body is JSON, but its content type says that it is a table; send "
                "Content-Type: application/json");
}

/* Chat assistants and documents put JSON between two such lines, perhaps below a sentence. A table
 * may keep them. */
static bool check_not_fenced(scanner json, problem *why)
{
    if (starts_like_json(json)) return true;
    const char *fence = memmem(json.at, size_min((size_t)(json.end - json.at), 1024), "```", 3);
    if (!fence) return true;
    json.at = memchr(fence, '\n', (size_t)(json.end - fence)) ?: json.end;
    return !starts_like_json(json) ||
           FAIL(why, PROBLEM_BAD_JSON,
                "the JSON stands in a Markdown fence; send only what is between the lines that "
                "start with ```");
}

/* ---- Opening ---- */

static bool unpack(body *self, const message *request, problem *why)
{
    self->bytes = (span){request->body, request->body_size};
    self->unpacked.allocator = request->allocator;
    if (!request->gzipped || request->body_size == 0) return true;
    if (!gzip_unpack(&self->unpacked, self->bytes, request->limits->max_body, &request->stop, why))
        return false;
    self->bytes = (span){self->unpacked.data ?: "", self->unpacked.size};
    return true;
}

/* Files that people send by mistake, as if they were text. */
static const struct {
    const char *start, *meaning;
} binary_formats[] = {
    {"PK\3\4", "a ZIP archive or a workbook (.xlsx, .ods); unpack it, or save it as CSV"},
    {"\xD0\xCF\x11\xE0", "an Excel workbook (.xls); save it as CSV"},
    {"\x1F\x8B", "compressed with gzip; send it with Content-Encoding: gzip"},
    {NPY_MAGIC, "a .npy file, which only defines a distribution; send JSON here"},
    {"PAR1\x15", "a Parquet file; save it as CSV"},
    {"SQLite format 3", "an SQLite database; send the output of a query"},
};

/* Only where a file is uploaded does the query take a charset, or the body binary numbers. */
static bool convert_text(body *self, const char *charset, bool is_upload, problem *why)
{
    for (size_t i = 0; i < COUNT_OF(binary_formats); i++) {
        if (span_starts_with(self->bytes, binary_formats[i].start))
            return FAIL(why, PROBLEM_BAD_TABLE, "the body is not text but %s",
                        binary_formats[i].meaning);
    }
    self->text = self->bytes;
    bool is_valid = utf8_decode(&self->text, charset, &self->converted, why);
    if (!is_valid && why->code != PROBLEM_BAD_TABLE) return false;
    /* Digits and line ends have a NUL in UTF-16, so its first few bytes show one. */
    bool has_nul =
        memchr(self->text.text, '\0', is_valid ? size_min(self->text.size, 64) : self->text.size);
    if (is_valid && !has_nul) return true;
    if (is_valid) problem_set(why, PROBLEM_BAD_TABLE, "the text has NUL bytes");
    if (!is_upload && (*self->bytes.text & 0xE0) == 0xA0) { /* the first byte of a CBOR map */
        problem_append(why, "; if it is CBOR, only POST .../items reads that, and needs "
                            "Content-Type: application/cbor");
        return false;
    }
    if (!is_upload) {
        problem_append(
            why,
            "; send UTF-8, or name the charset as in Content-Type: application/json; charset=%s",
            has_nul ? "utf-16" : "windows-1252");
        return false;
    }
    problem_append(why, "; save it as UTF-8, or name its charset%s",
                   has_nul ? ", as in charset=utf-16; binary numbers need Content-Type: "
                             "application/octet-stream and their dtype"
                           : ", as in charset=windows-1252 if it is Western European");
    return FAILED_IN(why, span_of("charset"));
}

static bool decode_text(body *self, const char *charset, bool is_upload, problem *why)
{
    self->converted.allocator = self->unpacked.allocator;
    if (convert_text(self, charset, is_upload, why)) return true;
    bool is_json = self->format == BODY_JSON || self->format == BODY_JSON_LINES ||
                   (self->format == BODY_NONE &&
                    (span_starts_with(self->bytes, "{") || span_starts_with(self->bytes, "[")));
    if (is_json && why->code == PROBLEM_BAD_TABLE) why->code = PROBLEM_BAD_JSON;
    return false;
}

static bool choose_text_format(body *self, const message *request, problem *why)
{
    scanner json = body_scan(self, request);
    if (!check_not_fenced(json, why)) return false;
    if (self->format == BODY_CSV) return check_not_json(json, why);
    if (self->format == BODY_NONE) {
        if (is_blank_body(json)) return true;
        self->format = starts_like_json(json) ? BODY_JSON : BODY_CSV;
        if (self->format == BODY_CSV)
            return check_has_line_end(&self->text, PROBLEM_BAD_TABLE, why);
    }
    if (is_json_lines(json)) self->format = BODY_JSON_LINES;
    return true;
}

bool body_open(body *out, const message *request, const char *charset, problem *why)
{
    *out = (body){.text = span_of("")};
    content_type type = content_type_of(request);
    if (!find_format(type.name, &out->format))
        return FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                    "a body of type \"%.*s\" cannot be read; send application/json, text/csv, "
                    "text/tab-separated-values, text/plain or application/octet-stream, as with "
                    "curl --data-binary @file",
                    SPAN_QUOTED(type.name));
    if (!charset && *type.charset) charset = type.charset;
    if (!unpack(out, request, why)) return false;
    out->is_npy = span_starts_with(out->bytes, NPY_MAGIC);
    if (out->is_npy) out->format = BODY_BINARY;
    return out->format == BODY_BINARY ||
           (decode_text(out, charset, true, why) && choose_text_format(out, request, why));
}

void body_close(body *self)
{
    buffer_free(&self->converted);
    buffer_free(&self->unpacked);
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
    return unpack(out, request, why) &&
           decode_text(out, *type.charset ? type.charset : NULL, false, why) &&
           check_not_fenced(body_scan(out, request), why) &&
           check_has_line_end(&out->text, PROBLEM_BAD_JSON, why);
}

bool body_read_fields(form *fields, const message *request, problem *why)
{
    if (!form_read_query(fields, request, why)) return false;
    if (request->body_size == 0) return true;

    body sent;
    bool read = open_json(&sent, request, why);
    if (read && !is_blank_body(body_scan(&sent, request))) {
        scanner json = body_scan(&sent, request);
        read = scan_finish(&json, form_read_body(fields, &json, request, why), why);
    }
    body_close(&sent);
    return read;
}

bool body_read_fields_or_cbor(form *fields, const message *request, problem *why)
{
    if (request->body_size == 0 ||
        !span_is_any_case(content_type_of(request).name, "application/cbor"))
        return body_read_fields(fields, request, why);

    body sent = {.converted.allocator = request->allocator};
    data_array attachments = data_empty(request->allocator);
    bool ok = unpack(&sent, request, why) &&
              cbor_to_json(&sent.converted, &attachments, sent.bytes, request->limits, why);
    message as_json = *request;
    as_json.content_type = "application/json";
    as_json.gzipped = false;
    as_json.body = sent.converted.data;
    as_json.body_size = sent.converted.size;
    as_json.attachments = &attachments;
    ok = ok && body_read_fields(fields, &as_json, why);
    data_free(&attachments);
    body_close(&sent);
    return ok;
}
