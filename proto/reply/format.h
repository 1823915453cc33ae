/* The forms that draws are sent in, and choosing one by the Accept header. */
#ifndef PROTO_REPLY_FORMAT_H
#define PROTO_REPLY_FORMAT_H

#include "proto/base/problem.h"

/* In order of preference. The first two hold a map of members, and the others one array. */
typedef enum format { FORMAT_JSON, FORMAT_CBOR, FORMAT_TEXT, FORMAT_BINARY } format;

/* The value of Content-Type. */
const char *format_media_type(format self);

/* Picks among the formats up to `last`, as RFC 9110 weighs them. `accept` may be NULL. */
bool format_choose(format *out, const char *accept, format last, problem *why);

#endif
