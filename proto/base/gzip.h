/* Unpacks gzip (RFC 1952), with zlib. */
#ifndef PROTO_BASE_GZIP_H
#define PROTO_BASE_GZIP_H

#include "proto/base/problem.h"
#include "proto/base/span.h"

/* Appends the contents of all the members to `out`, whose allocator also serves zlib. Stops as soon
 * as they pass `max_size` bytes, which is the setting max_body. */
bool gzip_unpack(buffer *out, span packed, size_t max_size, const smp_stop *stop, problem *why);

#endif
