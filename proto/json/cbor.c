#include "proto/json/cbor.h"

#include "proto/json/numeral.h"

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
