/* The headers that decide a reply's form, and whether there is one. */
#ifndef PROTO_REPLY_HEADERS_H
#define PROTO_REPLY_HEADERS_H

#include "proto/base/description.h"
#include "proto/base/problem.h"

/* ---- Formats, and choosing one by Accept ---- */

/* In order of preference. The first two hold a map of members, and the others one array. */
typedef enum format { FORMAT_JSON, FORMAT_CBOR, FORMAT_TEXT, FORMAT_BINARY } format;

/* The value of Content-Type. */
const char *format_media_type(format self);

/* Picks among the formats up to `last`, as RFC 9110 weighs them. `accept` may be NULL. */
bool format_choose(format *out, const char *accept, format last, problem *why);

/* ---- ETags, and the conditions on them ---- */

#define ETAG_SIZE 40 /* with its NUL */

/* Writes "VERSION-TAG", quotes included. */
void etag_write(char out[static ETAG_SIZE], revision current);

/* Whether a header's list of ETags, which may be NULL, has the current one or `*`. Version 0
 * matches nothing. */
bool etag_list_matches(const char *list, revision current);

/* The headers as sent, or NULL. */
typedef struct condition {
    const char *if_match;
    const char *if_none_match;
} condition;

/* Whether the request may go ahead. */
bool condition_holds(const condition *self, revision current, problem *why);

#endif
