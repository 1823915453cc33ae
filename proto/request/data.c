#include "proto/request/data.h"

#include "proto/base/utf8.h"

/* Appends valid JSON to reserved room, less the white space outside its strings. */
static bool append_compact(buffer *out, span raw, problem *why)
{
    bool in_string = false, is_escaped = false;
    for (const char *at = raw.text; at < raw.text + raw.size; at++) {
        if (!in_string && (*at == 'N' || *at == 'I'))
            return FAIL(why, PROBLEM_BAD_FIELD,
                        "data holds NaN or Infinity, which other clients could not read back as "
                        "JSON; write null or a string instead");
        if (in_string || (unsigned char)*at > ' ') out->data[out->size++] = *at;
        in_string ^= *at == '"' && !is_escaped;
        is_escaped = *at == '\\' && !is_escaped;
    }
    return true;
}

static bool check_size(size_t size, size_t max_data, problem *why)
{
    return size <= max_data ||
           FAIL(
               why, PROBLEM_OVER_LIMIT,
               "an item's data takes %zu bytes, and the limit is %zu; send less, or raise max_data",
               size, max_data);
}

bool data_read(data_array *out, size_t index, scanner *json, size_t max_data, problem *why)
{
    scan_space(json);
    const char *first = json->at;
    if (!scan_skip(json, why)) return false;
    span raw = span_between(first, json->at);
    buffer compact = {.allocator = out->pointers.allocator};
    bool ok = (buffer_reserve(&compact, raw.size) || FAIL_NO_MEMORY(why)) &&
              append_compact(&compact, raw, why) && check_size(compact.size, max_data, why) &&
              (span_is(raw, "null") ||
               data_put_copy(out, index, (span){compact.data, compact.size}, true) ||
               FAIL_NO_MEMORY(why));
    buffer_free(&compact);
    return ok;
}

/* ---- CBOR ---- */

/* The text is as deep in the body as it would be in JSON. */
static bool read_embedded(data_array *out, size_t index, span text, const field_input *in,
                          problem *why)
{
    if (utf8_valid_prefix(text.text, text.size) < text.size)
        return FAIL(why, PROBLEM_BAD_JSON,
                    "the JSON in tag 262 is not UTF-8; leave the tag off bytes");
    scanner json = scan_begin(text, in->json->max_depth, in->request->allocator);
    json.max_depth -= in->json->depth;
    return scan_finish(&json, data_read(out, index, &json, in->request->limits->max_data, why),
                       why);
}

bool data_read_field(data_array *out, size_t index, const field_input *in, problem *why)
{
    size_t max_data = in->request->limits->max_data;
    if (!in->request->attachments) return data_read(out, index, in->json, max_data, why);
    double which;
    if (!scan_number(in->json, &which, why)) return false;
    datum *sent = data_get(in->request->attachments, (size_t)which);
    if (sent->is_json) return read_embedded(out, index, datum_bytes(sent), in, why);
    return check_size(sent->size, max_data, why) &&
           (data_put(out, index, sent) || FAIL_NO_MEMORY(why));
}
