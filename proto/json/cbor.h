/* CBOR (RFC 8949) as another spelling of JSON. libcbor reads and writes each item's head. */
#ifndef PROTO_JSON_CBOR_H
#define PROTO_JSON_CBOR_H

#include "proto/base/data.h"
#include "proto/base/message.h"
#include "proto/json/scanner.h"

#include <cbor.h>

/* The most that one of libcbor's encoders writes. */
#define CBOR_HEAD_SIZE 9

/* The arrays are those of RFC 8746, little-endian. */
enum {
    TAG_ROWS = 40,
    TAG_UINT32_ARRAY = 70,
    TAG_UINT64_ARRAY = 71,
    TAG_INT64_ARRAY = 79,
    TAG_FLOAT32_ARRAY = 85,
    TAG_FLOAT64_ARRAY = 86,
    TAG_JSON = 262,
    TAG_SELF_DESCRIBED = 55799,
};

/* These append to `out`, whose `failed` shows a lack of memory. */

/* `encode` is one of libcbor's, such as cbor_encode_uint or cbor_encode_tag. */
void cbor_append(buffer *out, size_t (*encode)(uint64_t, unsigned char *, size_t), uint64_t value);
void cbor_append_mark(buffer *out, size_t (*encode)(unsigned char *, size_t));
void cbor_append_text(buffer *out, span text);

/* The scanner's next value. It is for the daemon's own small texts, whose integers fit 64 bits. */
bool cbor_append_json(buffer *out, scanner *json, problem *why);

/* Appends to `json` the text of the one item that is all of `cbor`, so that the decoders of JSON
 * can read it. A member "data" must be null, bytes, or tag 262 around bytes or text. The last two
 * are added to `attachments`, unchecked, and the text has their index there instead. */
bool cbor_to_json(buffer *json, data_array *attachments, span cbor, const limits *bounds,
                  problem *why);

#endif
