/* Binary numbers, .npy files and gzip. The first byte picks options, and the rest is the body.
 * It is read as it is, then packed, and the two must agree. It is also unpacked as it is. */
#include "proto/request/definition.h"
#include "tests/fuzz/target.h"

#include <string.h>

#define ZLIB_CONST
#include <zlib.h>

static const parameter choices[] = {
    {"dtype", "float32"}, {"dtype", "float16"}, {"dtype", "int8"}, {"dtype", ">i4"},
    {"dtype", "uint64"},  {"dtype", ">f8"},     {"columns", "3"},  {"columns", "1"},
};

static bool decode(definition *out, const message *request)
{
    problem why;
    bool decoded = definition_decode(out, request, &why);
    if (!decoded) require_clear_refusal(&why);
    REQUIRE(!decoded || out->values.size / sizeof(double) <= tight_limits.max_items);
    REQUIRE(!decoded || out->values.size % (definition_columns(out) * sizeof(double)) == 0);
    return decoded;
}

static buffer pack(const message *request)
{
    z_stream stream = {.next_in = (const Bytef *)request->body,
                       .avail_in = (uInt)request->body_size};
    REQUIRE(deflateInit2(&stream, 1, Z_DEFLATED, 16 + 9, 1, Z_DEFAULT_STRATEGY) == Z_OK);
    buffer packed = {0};
    stream.avail_out = (uInt)deflateBound(&stream, request->body_size);
    stream.next_out = (Bytef *)buffer_reserve(&packed, stream.avail_out);
    REQUIRE(deflate(&stream, Z_FINISH) == Z_STREAM_END);
    packed.size = stream.total_out;
    deflateEnd(&stream);
    return packed;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || size > tight_limits.max_body) return 0;
    parameter query[3] = {{"scale", data[0] & 0x10 ? "fitness" : "weights"}};
    size_t query_count = 1;
    if (!(data[0] & 0x08)) query[query_count++] = choices[data[0] % COUNT_OF(choices)];
    if (data[0] & 0x80) query[query_count++] = (parameter){"violation_column", "2"};
    message request = {
        .query = query,
        .query_count = query_count,
        .content_type = "application/octet-stream",
        .body = (const char *)data + 1,
        .body_size = size - 1,
        .limits = &tight_limits,
    };
    definition plain, other;
    bool decoded = decode(&plain, &request);
    request.gzipped = true;
    decode(&other, &request);
    definition_free(&other);

    buffer packed = pack(&request);
    request.body = packed.data;
    request.body_size = packed.size;
    REQUIRE(decode(&other, &request) == decoded && other.values.size == plain.values.size);
    REQUIRE(plain.values.size == 0 ||
            memcmp(plain.values.data, other.values.data, plain.values.size) == 0);
    buffer_free(&packed);
    definition_free(&other);
    definition_free(&plain);
    return 0;
}
