#include "proto/reply/condition.h"

#include "proto/base/span.h"
#include "proto/json/print.h"

#include <inttypes.h>

void etag_write(char out[static ETAG_SIZE], revision current)
{
    *out++ = '"';
    out = print_unsigned(out, current.version);
    *out++ = '-';
    memcpy(print_hex(out, current.tag), "\"", 2);
}

/* An ETag names a version, whatever the encoding of the reply. So this ignores what a compressing
 * proxy adds: W/ before the tag, or a suffix such as -gzip. It also ignores the quotes, which a
 * shell easily removes. `bare` is the current ETag without them. */
static bool is_same_version(span item, span bare)
{
    const char *start = item.text, *end = start + item.size;
    if (item.size > 2 && strncmp(start, "W/", 2) == 0) start += 2;
    if (end - start > 2 && *start == '"' && end[-1] == '"') start++, end--;
    size_t size = (size_t)(end - start);
    return size >= bare.size && memcmp(start, bare.text, bare.size) == 0 &&
           (size == bare.size || start[bare.size] == '-');
}

bool etag_list_matches(const char *list, revision current)
{
    if (!list || current.version == 0) return false;
    char etag[ETAG_SIZE];
    etag_write(etag, current);
    span bare = {etag + 1, strlen(etag) - 2};

    for (size_t size; *(list += strspn(list, " \t,")); list += size) {
        size = strcspn(list, " \t,");
        span item = {list, size};
        if (span_is(item, "*") || is_same_version(item, bare)) return true;
    }
    return false;
}

bool condition_holds(const condition *self, revision current, problem *why)
{
    if (etag_list_matches(self->if_none_match, current)) {
        return FAIL(why, PROBLEM_VERSION_MISMATCH,
                    "If-None-Match matches the current version, %" PRIu64, current.version);
    }
    if (!self->if_match || etag_list_matches(self->if_match, current)) return true;
    if (current.version == 0) {
        return FAIL(why, PROBLEM_VERSION_MISMATCH,
                    "If-Match cannot hold, as nothing is registered here; leave it out");
    }
    return FAIL(why, PROBLEM_VERSION_MISMATCH,
                "If-Match does not name the current version, %" PRIu64
                "; read it again for its ETag",
                current.version);
}
