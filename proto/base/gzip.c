#include "proto/base/gzip.h"

#include "proto/base/memory.h"

#include <limits.h>
#include <stddef.h>

#define ZLIB_CONST
#include <zlib.h>

#define GZIP_WINDOW (16 + MAX_WBITS) /* zlib's way to ask for the gzip format */
#define MIN_ROOM 16384

/* Our allocators need a block's size to release it, and zlib does not give that. */
typedef union block_header {
    size_t size;
    max_align_t alignment;
} block_header;

static void *allocate(void *out, unsigned count, unsigned size)
{
    size_t total = sizeof(block_header) + (size_t)count * size;
    block_header *block = memory_allocate(((buffer *)out)->allocator, total, 1);
    if (!block) return NULL;
    block->size = total;
    return block + 1;
}

static void release(void *out, void *bytes)
{
    block_header *block = (block_header *)bytes - 1;
    memory_release(((buffer *)out)->allocator, block, block->size, 1);
}

static bool inflate_all(z_stream *stream, buffer *out, span packed, size_t max_size,
                        const smp_stop *stop, problem *why)
{
    const Bytef *end = (const Bytef *)packed.text + packed.size;
    for (stream->next_in = (const Bytef *)packed.text;;) {
        stream->next_out = (Bytef *)buffer_reserve(out, MIN_ROOM);
        if (!stream->next_out) return FAIL_NO_MEMORY(why);
        size_t room = size_min(out->capacity - out->size, BYTES_PER_CHECK);
        if (room > max_size - out->size) room = max_size - out->size + 1;
        stream->avail_out = (unsigned)room;
        stream->avail_in = (unsigned)size_min((size_t)(end - stream->next_in), UINT_MAX);
        int status = inflate(stream, Z_NO_FLUSH);
        out->size += room - stream->avail_out;

        if (out->size > max_size)
            return FAIL(
                why, PROBLEM_TOO_LARGE,
                "unpacked, the body takes more than %zu bytes; send less, or raise max_body",
                max_size);
        if (status == Z_STREAM_END && stream->next_in == end) return true;
        if (!check_not_stopped(stop, why)) return false;
        if (status == Z_STREAM_END) status = inflateReset(stream);
        if (status == Z_MEM_ERROR) return FAIL_NO_MEMORY(why);
        if (status != Z_OK)
            return FAIL(why, PROBLEM_BAD_REQUEST,
                        "the body is not complete gzip (%s); send all of the compressed file, with "
                        "--data-binary in curl, or remove Content-Encoding",
                        stream->msg ? stream->msg : "it ends too soon");
    }
}

bool gzip_unpack(buffer *out, span packed, size_t max_size, const smp_stop *stop, problem *why)
{
    z_stream stream = {.zalloc = allocate, .zfree = release, .opaque = out};
    if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK) return FAIL_NO_MEMORY(why);
    bool unpacked = inflate_all(&stream, out, packed, max_size, stop, why);
    inflateEnd(&stream);
    if (unpacked) buffer_trim(out);
    return unpacked;
}
