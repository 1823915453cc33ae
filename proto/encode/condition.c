#include "proto/encode/condition.h"

#include "proto/base/span.h"
#include "proto/json/print.h"

#include <inttypes.h>

void etag_write(char out[static ETAG_SIZE], revision current)
{
    *out++ = '"';
    out = print_unsigned(out, current.version);
    *out++ = '-';
    for (int shift = 60; shift >= 0; shift -= 4) {
        *out++ = "0123456789abcdef"[current.tag >> shift & 15];
    }
    memcpy(out, "\"", 2);
}

/* A shell eats the quotes of an ETag easily, so one without them counts too. */
static bool names(const char *list, revision current, bool weak_counts)
{
    if (current.version == 0) return false;
    char etag[ETAG_SIZE];
    etag_write(etag, current);
    span quoted = span_of(etag), bare = {etag + 1, quoted.size - 2};

    for (size_t size; *(list += strspn(list, " \t,")); list += size) {
        if (weak_counts && strncmp(list, "W/", 2) == 0) list += 2;
        size = strcspn(list, " \t,");
        span item = {list, size};
        if (span_is(item, "*") || span_equals(item, quoted) || span_equals(item, bare)) return true;
    }
    return false;
}

bool condition_holds(const condition *self, revision current, problem *why)
{
    if (self->if_none_match && names(self->if_none_match, current, true)) {
        return FAIL(why, PROBLEM_VERSION_MISMATCH,
                    "If-None-Match rules out version %" PRIu64 ", which exists", current.version);
    }
    if (!self->if_match || names(self->if_match, current, false)) return true;
    if (current.version == 0) {
        return FAIL(why, PROBLEM_VERSION_MISMATCH,
                    "If-Match cannot hold, as nothing is registered here; leave it out");
    }
    return FAIL(why, PROBLEM_VERSION_MISMATCH,
                "If-Match does not name the current version, %" PRIu64
                "; read it again for its ETag",
                current.version);
}
