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

static bool put(data_array *out, size_t index, span value, size_t max_data, problem *why)
{
    if (value.size > max_data)
        return FAIL(
            why, PROBLEM_OVER_LIMIT,
            "an item's data takes %zu bytes, and the limit is %zu; send less, or raise max_data",
            value.size, max_data);
    return span_is(value, "null") || data_put_copy(out, index, value, true) || FAIL_NO_MEMORY(why);
}

bool data_read(data_array *out, size_t index, scanner *json, size_t max_data, problem *why)
{
    scan_space(json);
    const char *first = json->at;
    if (!scan_skip(json, why)) return false;
    span raw = span_between(first, json->at);
    buffer compact = {.allocator = out->pointers.allocator};
    bool ok = (buffer_reserve(&compact, raw.size) || FAIL_NO_MEMORY(why)) &&
              append_compact(&compact, raw, why) &&
              put(out, index, (span){compact.data, compact.size}, max_data, why);
    buffer_free(&compact);
    return ok;
}
