#include "proto/reply/headers.h"

#include "proto/base/number.h"
#include "proto/base/span.h"
#include "proto/json/print.h"

#include <inttypes.h>
#include <string.h>

/* ---- Formats, and choosing one by Accept ---- */

static const struct {
    const char *exact, *family, *media_type;
} formats[] = {
    [FORMAT_JSON] = {"application/json", "application/*", "application/json"},
    [FORMAT_CBOR] = {"application/cbor", NULL, "application/cbor"},
    [FORMAT_TEXT] = {"text/plain", "text/*", "text/plain; charset=utf-8"},
    [FORMAT_BINARY] = {"application/octet-stream", "application/*", "application/octet-stream"},
};

/* What the header says of one format: the most specific range that covers it decides. */
typedef struct liking {
    double quality;
    int specificity;
} liking;

const char *format_media_type(format self)
{
    return formats[self].media_type;
}

static int specificity_of(const char *range, format candidate)
{
    span name = {range, strcspn(range, " \t;,")};
    if (span_is_any_case(name, formats[candidate].exact)) return 3;
    if (candidate == FORMAT_CBOR) return 0; /* only for clients that name it */
    if (span_is_any_case(name, formats[candidate].family)) return 2;
    return span_is(name, "*/*") || span_is(name, "*");
}

static double quality_of(const char *range, const char *end)
{
    double quality = 1;
    while ((range = memchr(range, ';', (size_t)(end - range)))) {
        range += 1 + strspn(range + 1, " \t");
        if (strncasecmp(range, "q=", 2) == 0) number_read(range + 2, end, &quality);
    }
    return quality;
}

static liking liking_of(const char *accept, format candidate)
{
    liking found = {0};
    while (*(accept += strspn(accept, " \t,"))) {
        const char *end = strchrnul(accept, ',');
        int specificity = specificity_of(accept, candidate);
        if (specificity > found.specificity) found = (liking){quality_of(accept, end), specificity};
        accept = end;
    }
    return found;
}

static bool is_better(liking a, liking b)
{
    if (!(a.quality > 0)) return false;
    return a.quality != b.quality ? a.quality > b.quality : a.specificity > b.specificity;
}

bool format_choose(format *out, const char *accept, format last, problem *why)
{
    *out = FORMAT_JSON;
    if (!accept || !*accept || strcmp(accept, "*/*") == 0) return true;

    liking best = {0};
    for (format candidate = FORMAT_JSON; candidate <= last; candidate++) {
        liking found = liking_of(accept, candidate);
        if (!is_better(found, best)) continue;
        best = found;
        *out = candidate;
    }
    if (best.quality > 0) return true;
    problem_set(why, PROBLEM_NOT_ACCEPTABLE, "Accept must allow %s", formats[FORMAT_JSON].exact);
    for (format other = FORMAT_JSON + 1; other <= last; other++)
        problem_append(why, "%s%s", other < last ? ", " : " or ", formats[other].exact);
    return false;
}

/* ---- ETags, and the conditions on them ---- */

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
