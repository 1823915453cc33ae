#include "proto/request/data.h"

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

static bool push(strings *out, span value, size_t max_data, problem *why)
{
    if (value.size > max_data)
        return FAIL(
            why, PROBLEM_OVER_LIMIT,
            "an item's data takes %zu bytes, and the limit is %zu; send less, or raise max_data",
            value.size, max_data);
    if (span_is(value, "null")) value.size = 0;
    return strings_push(out, value) || FAIL_NO_MEMORY(why);
}

bool data_read(strings *out, scanner *json, size_t max_data, problem *why)
{
    scan_space(json);
    const char *first = json->at;
    if (!scan_skip(json, why)) return false;
    span raw = span_between(first, json->at);
    buffer compact = {.allocator = out->text.allocator};
    bool ok = (buffer_reserve(&compact, raw.size) || FAIL_NO_MEMORY(why)) &&
              append_compact(&compact, raw, why) &&
              push(out, (span){compact.data, compact.size}, max_data, why);
    buffer_free(&compact);
    return ok;
}
