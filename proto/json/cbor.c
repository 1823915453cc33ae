#include "proto/json/cbor.h"

#include "proto/base/number.h"
#include "proto/base/utf8.h"
#include "proto/json/numeral.h"
#include "proto/json/print.h"

#include <inttypes.h>
#include <math.h>

/* ---- Writing ---- */

static unsigned char *reserve_head(buffer *out)
{
    return (unsigned char *)buffer_reserve(out, CBOR_HEAD_SIZE);
}

void cbor_append(buffer *out, size_t (*encode)(uint64_t, unsigned char *, size_t), uint64_t value)
{
    unsigned char *room = reserve_head(out);
    if (room) out->size += encode(value, room, CBOR_HEAD_SIZE);
}

void cbor_append_mark(buffer *out, size_t (*encode)(unsigned char *, size_t))
{
    unsigned char *room = reserve_head(out);
    if (room) out->size += encode(room, CBOR_HEAD_SIZE);
}

void cbor_append_text(buffer *out, span text)
{
    cbor_append(out, cbor_encode_string_start, text.size);
    buffer_append(out, text.text, text.size);
}

static size_t encode_number_or_word(span text, unsigned char *room)
{
    uint64_t integer;
    if (*text.text == 'n') return cbor_encode_null(room, CBOR_HEAD_SIZE);
    if (*text.text == 't' || *text.text == 'f')
        return cbor_encode_bool(*text.text == 't', room, CBOR_HEAD_SIZE);
    if (numeral_is_digits(text) && numeral_read_integer(text, &integer) == INTEGER_FITS)
        return cbor_encode_uint(integer, room, CBOR_HEAD_SIZE);
    return cbor_encode_double(numeral_read_real(text), room, CBOR_HEAD_SIZE);
}

static bool append_scalar(buffer *out, scanner *json, token type, problem *why)
{
    span text;
    if (!scan_scalar(json, &text, why)) return false;
    if (type == TOKEN_STRING) {
        cbor_append_text(out, text);
    } else {
        unsigned char *room = reserve_head(out);
        if (room) out->size += encode_number_or_word(text, room);
    }
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): the scanner limits the nesting. */
bool cbor_append_json(buffer *out, scanner *json, problem *why)
{
    token type = scan_peek(json);
    if (type != TOKEN_OBJECT && type != TOKEN_ARRAY) return append_scalar(out, json, type, why);

    bool is_map = type == TOKEN_OBJECT;
    char closer = is_map ? '}' : ']';
    if (!scan_open(json, why)) return false;
    cbor_append_mark(out, is_map ? cbor_encode_indef_map_start : cbor_encode_indef_array_start);
    for (size_t i = 0; scan_more(json, closer, i); i++) {
        span key;
        if (is_map && !scan_key(json, &key, why)) return false;
        if (is_map) cbor_append_text(out, key);
        if (!cbor_append_json(out, json, why)) return false;
    }
    cbor_append_mark(out, cbor_encode_break);
    return scan_close(json, closer, why);
}

/* ---- Reading heads. No length is believed before its contents have been read. ---- */

typedef enum head_type {
    HEAD_UNSIGNED,
    HEAD_NEGATIVE, /* -1 - value */
    HEAD_REAL,
    HEAD_BOOLEAN,
    HEAD_NULL,
    HEAD_BYTES,
    HEAD_TEXT,
    HEAD_ARRAY,
    HEAD_MAP,
    HEAD_TAG,
    HEAD_BREAK,
} head_type;

typedef struct head {
    head_type type;
    bool is_open; /* its length is not given, and a break ends it */
    uint64_t value;
    double real;
    span string;
} head;

/* Defines a callback of libcbor's streaming decoder, which sets the head that is its context. */
#define CALLBACK(name, parameters, ...)                                                            \
    static void name parameters                                                                    \
    {                                                                                              \
        *(head *)out = (head){__VA_ARGS__};                                                        \
    }

/* clang-format off */
CALLBACK(on_uint8,      (void *out, uint8_t n),  HEAD_UNSIGNED, .value = n)
CALLBACK(on_uint16,     (void *out, uint16_t n), HEAD_UNSIGNED, .value = n)
CALLBACK(on_uint32,     (void *out, uint32_t n), HEAD_UNSIGNED, .value = n)
CALLBACK(on_uint64,     (void *out, uint64_t n), HEAD_UNSIGNED, .value = n)
CALLBACK(on_negint8,    (void *out, uint8_t n),  HEAD_NEGATIVE, .value = n)
CALLBACK(on_negint16,   (void *out, uint16_t n), HEAD_NEGATIVE, .value = n)
CALLBACK(on_negint32,   (void *out, uint32_t n), HEAD_NEGATIVE, .value = n)
CALLBACK(on_negint64,   (void *out, uint64_t n), HEAD_NEGATIVE, .value = n)
CALLBACK(on_float,      (void *out, float x),    HEAD_REAL,     .real = x)
CALLBACK(on_double,     (void *out, double x),   HEAD_REAL,     .real = x)
CALLBACK(on_boolean,    (void *out, bool truth), HEAD_BOOLEAN,  .value = truth)
CALLBACK(on_array,      (void *out, size_t n),   HEAD_ARRAY,    .value = n)
CALLBACK(on_map,        (void *out, size_t n),   HEAD_MAP,      .value = n)
CALLBACK(on_tag,        (void *out, uint64_t n), HEAD_TAG,      .value = n)
CALLBACK(on_open_bytes, (void *out),             HEAD_BYTES,    .is_open = true)
CALLBACK(on_open_text,  (void *out),             HEAD_TEXT,     .is_open = true)
CALLBACK(on_open_array, (void *out),             HEAD_ARRAY,    .is_open = true)
CALLBACK(on_open_map,   (void *out),             HEAD_MAP,      .is_open = true)
CALLBACK(on_null,       (void *out),             .type = HEAD_NULL)
CALLBACK(on_break,      (void *out),             .type = HEAD_BREAK)
CALLBACK(on_bytes, (void *out, cbor_data at, size_t n), HEAD_BYTES, .string = {(const char *)at, n})
CALLBACK(on_text,  (void *out, cbor_data at, size_t n), HEAD_TEXT,  .string = {(const char *)at, n})

static const struct cbor_callbacks callbacks = {
    .uint8 = on_uint8, .uint16 = on_uint16, .uint32 = on_uint32, .uint64 = on_uint64,
    .negint8 = on_negint8, .negint16 = on_negint16, .negint32 = on_negint32, .negint64 = on_negint64,
    .float2 = on_float, .float4 = on_float, .float8 = on_double,
    .byte_string = on_bytes, .byte_string_start = on_open_bytes,
    .string = on_text, .string_start = on_open_text,
    .array_start = on_array, .indef_array_start = on_open_array,
    .map_start = on_map, .indef_map_start = on_open_map,
    .boolean = on_boolean, .null = on_null, .undefined = on_null,
    .tag = on_tag, .indef_break = on_break,
};
/* clang-format on */

typedef struct converter {
    span cbor;
    size_t at, head_at; /* of the next head, and of the last */
    const limits *bounds;
    buffer *json;
    data_array *attachments;
    buffer joined; /* the last string that came in chunks */
} converter;

static bool refuse_syntax(const converter *self, const char *fault, problem *why)
{
    return FAIL(why, PROBLEM_BAD_REQUEST, "the CBOR %s, at byte %zu of %zu; encode it again", fault,
                self->head_at + 1, self->cbor.size);
}

static bool read_head(converter *self, head *out, problem *why)
{
    self->head_at = self->at;
    struct cbor_decoder_result result = cbor_stream_decode(
        (cbor_data)self->cbor.text + self->at, self->cbor.size - self->at, &callbacks, out);
    if (result.status == CBOR_DECODER_NEDATA)
        return refuse_syntax(self, "is cut short, or claims more than it holds", why);
    if (result.status != CBOR_DECODER_FINISHED) return refuse_syntax(self, "is malformed", why);
    self->at += result.read;
    return true;
}

/* The same, but it joins the chunks of a string, which holds until the next is read. */
static bool read_next(converter *self, head *out, problem *why)
{
    if (!read_head(self, out, why)) return false;
    if (!out->is_open || (out->type != HEAD_BYTES && out->type != HEAD_TEXT)) return true;
    self->joined.size = 0;
    for (head chunk; read_head(self, &chunk, why);) {
        if (chunk.type == HEAD_BREAK) {
            out->string = (span){self->joined.data ? self->joined.data : "", self->joined.size};
            return true;
        }
        if (chunk.type != out->type || chunk.is_open)
            return refuse_syntax(self, "is malformed", why);
        if (!buffer_append(&self->joined, chunk.string.text, chunk.string.size))
            return FAIL_NO_MEMORY(why);
    }
    return false;
}

/* ---- Rewriting as JSON ---- */

/* A byte of CBOR can take several as text. */
static bool check_room(const converter *self, problem *why)
{
    if (self->json->failed) return FAIL_NO_MEMORY(why);
    return self->json->size <= self->bounds->max_body ||
           FAIL(why, PROBLEM_TOO_LARGE,
                "as JSON, this body would be larger than max_body, %zu bytes; send less at a time",
                self->bounds->max_body);
}

static void append_real(buffer *json, double value)
{
    const char *word = isnan(value) ? "NaN" : value > 0 ? "Infinity" : "-Infinity";
    char *room = buffer_reserve(json, NUMBER_SIZE);
    if (room) buffer_end_at(json, isfinite(value) ? number_write(room, value) : stpcpy(room, word));
}

static void append_unsigned(buffer *json, uint64_t value)
{
    char *room = buffer_reserve(json, PRINT_INTEGER_SIZE);
    if (room) buffer_end_at(json, print_unsigned(room, value));
}

static bool convert_text(converter *self, span text, problem *why)
{
    if (utf8_valid_prefix(text.text, text.size) < text.size)
        return refuse_syntax(self, "has text that is not UTF-8", why);
    char *room = buffer_reserve(self->json, JSON_STRING_SIZE(text.size));
    if (room) buffer_end_at(self->json, json_string_write(room, text.text, text.size));
    return true;
}

static bool convert_data(converter *self, head item, problem *why)
{
    if (item.type == HEAD_NULL) {
        buffer_append_text(self->json, "null");
        return true;
    }
    bool is_json = item.type == HEAD_TAG && item.value == TAG_JSON;
    if (is_json && !read_next(self, &item, why)) return false;
    if (item.type != HEAD_BYTES && !(is_json && item.type == HEAD_TEXT))
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "in CBOR, \"data\" must be null, a byte string, or tag 262 around JSON text");
    size_t index = data_count(self->attachments);
    append_unsigned(self->json, index);
    return data_put_copy(self->attachments, index, item.string, is_json) || FAIL_NO_MEMORY(why);
}

static bool convert_typed_array(converter *self, uint64_t tag, problem *why)
{
    if (tag != TAG_FLOAT32_ARRAY && tag != TAG_FLOAT64_ARRAY)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "tag %" PRIu64
                    " means nothing here; send a plain value, or for a row the tag 85 or 86",
                    tag);
    head cells;
    size_t width = tag == TAG_FLOAT32_ARRAY ? sizeof(float) : sizeof(double);
    if (!read_next(self, &cells, why)) return false;
    if (cells.type != HEAD_BYTES || cells.string.size % width != 0)
        return refuse_syntax(self, "has a typed array that is not the bytes of whole numbers", why);

    buffer_append_text(self->json, "[");
    for (size_t at = 0; at < cells.string.size; at += width) {
        union {
            float narrow;
            double wide;
        } cell;
        memcpy(&cell, cells.string.text + at, width);
        if (at > 0) buffer_append_text(self->json, ",");
        append_real(self->json, width == sizeof(float) ? cell.narrow : cell.wide);
        if (!check_room(self, why)) return false;
    }
    buffer_append_text(self->json, "]");
    return true;
}

/* NOLINTBEGIN(misc-no-recursion): max_json_depth limits the nesting. */

static bool convert(converter *self, const head *item, size_t depth, problem *why);

static bool convert_member(converter *self, span key, size_t depth, problem *why)
{
    bool is_data = span_is(key, "data");
    size_t start = self->json->size;
    if (!convert_text(self, key, why) || !check_room(self, why)) return false;
    size_t size = self->json->size - start;
    buffer_append_text(self->json, ":");

    head value;
    return (read_next(self, &value, why) &&
            (is_data ? convert_data(self, value, why) : convert(self, &value, depth, why))) ||
           FAILED_IN(why, ((span){self->json->data + start + 1, size - 2}));
}

static bool convert_collection(converter *self, const head *item, size_t depth, problem *why)
{
    bool is_map = item->type == HEAD_MAP;
    if (depth > self->bounds->max_json_depth)
        return FAIL(why, PROBLEM_BAD_REQUEST,
                    "the CBOR is nested more than %zu deep; flatten it, or raise max_json_depth",
                    self->bounds->max_json_depth);
    buffer_append_text(self->json, is_map ? "{" : "[");
    for (size_t i = 0; item->is_open || i < item->value; i++) {
        head next;
        if (!check_room(self, why) || !read_next(self, &next, why)) return false;
        if (item->is_open && next.type == HEAD_BREAK) break;
        if (i > 0) buffer_append_text(self->json, ",");
        if (is_map && next.type != HEAD_TEXT)
            return refuse_syntax(self, "has a key that is not text", why);
        if (is_map && !convert_member(self, next.string, depth, why)) return false;
        if (!is_map && !convert(self, &next, depth, why)) return FAILED_IN_ELEMENT(why, i);
    }
    buffer_append_text(self->json, is_map ? "}" : "]");
    return true;
}

/* `depth` counts the arrays and maps around the item. */
static bool convert(converter *self, const head *item, size_t depth, problem *why)
{
    switch (item->type) {
    case HEAD_UNSIGNED: append_unsigned(self->json, item->value); break;
    case HEAD_NEGATIVE:
        append_real(self->json, item->value < UINT64_MAX ? -(double)(item->value + 1) : -0x1p64);
        break;
    case HEAD_REAL: append_real(self->json, item->real); break;
    case HEAD_BOOLEAN: buffer_append_text(self->json, item->value ? "true" : "false"); break;
    case HEAD_NULL: buffer_append_text(self->json, "null"); break;
    case HEAD_TEXT: return convert_text(self, item->string, why);
    case HEAD_ARRAY:
    case HEAD_MAP: return convert_collection(self, item, depth + 1, why);
    case HEAD_TAG: return convert_typed_array(self, item->value, why);
    case HEAD_BYTES:
        return FAIL(why, PROBLEM_BAD_FIELD, "only \"data\" may be a byte string; send text here");
    case HEAD_BREAK: return refuse_syntax(self, "is malformed", why);
    }
    return true;
}

/* NOLINTEND(misc-no-recursion) */

bool cbor_to_json(buffer *json, data_array *attachments, span cbor, const limits *bounds,
                  problem *why)
{
    converter self = {cbor, .bounds = bounds, json, attachments, {.allocator = json->allocator}};
    head item;
    bool ok = read_next(&self, &item, why);
    if (ok && item.type == HEAD_TAG && item.value == TAG_SELF_DESCRIBED)
        ok = read_next(&self, &item, why);
    ok = ok && convert(&self, &item, 0, why) && check_room(&self, why);
    buffer_free(&self.joined);
    self.head_at = self.at;
    return ok && (self.at == cbor.size || refuse_syntax(&self, "goes on after its end", why));
}
