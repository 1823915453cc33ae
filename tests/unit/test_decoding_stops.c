/* A large body of any shape is not decoded to its end once nobody waits for it. */
#include "proto/request/definition.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>

#define ZLIB_CONST
#include <zlib.h>

enum { SLICES = 3 };

/* The body is the head, then the two texts around each of the numbers from 1, then the tail. */
static const struct {
    const char *head, *before, *after, *tail;
} shapes[] = {
    {"[", "", ",", "1]"},
    {"{\"weights\": {", "\"item ", "\": 1,", "\"last\": 1}}"},
    {"{\"fitness\": [", "[1, ", "],", "[1, 1]], \"selection\": {\"scheme\": \"rank\"}}"},
    {"{\"weights\": [1], \"data\": [[", "{\"a\": ", "},", "1]]}"},
    {"[", "[\"item ", "\", 1],", "[\"last\", 1]]"},
    {"[", "{\"name\": \"item ", "\", \"weight\": 1},", "{\"name\": \"last\", \"weight\": 1}]"},
    {"", "{\"name\": \"item ", "\", \"weight\": 1}\n", ""},
    {"name,weight\n", "item ", ",1\n", ""},
};

static buffer body_of(size_t shape)
{
    buffer text = {0};
    buffer_append(&text, shapes[shape].head, strlen(shapes[shape].head));
    for (size_t i = 1; text.size < SLICES * BYTES_PER_CHECK + 1000; i++) {
        char item[64];
        int size =
            snprintf(item, sizeof item, "%s%zu%s", shapes[shape].before, i, shapes[shape].after);
        buffer_append(&text, item, (size_t)size);
    }
    ck_assert(buffer_append(&text, shapes[shape].tail, strlen(shapes[shape].tail)));
    return text;
}

typedef struct countdown {
    size_t asked, due_at;
} countdown;

static bool is_due(void *context)
{
    countdown *self = context;
    return ++self->asked >= self->due_at;
}

/* Stops it at each question in turn, and returns how many it asks if it is never stopped. */
static size_t stop_everywhere(const buffer *body, bool gzipped)
{
    request_limits.max_items = request_limits.max_body = request_limits.max_data = 1 << 24;
    request_limits.max_label = 64;
    request_limits.max_json_depth = 8;
    for (countdown count = {.due_at = 1};; count = (countdown){.due_at = count.due_at + 1}) {
        message *request = request_of(NULL, NULL);
        request->body = body->data;
        request->body_size = body->size;
        request->gzipped = gzipped;
        request->stop = (smp_stop){is_due, &count};

        definition sent;
        problem why;
        bool decoded = definition_decode(&sent, request, &why);
        definition_free(&sent);
        ck_assert_uint_eq(request_memory.live_bytes, 0);
        if (count.asked < count.due_at) {
            ck_assert_msg(decoded, "%s", why.detail);
            return count.asked;
        }
        ck_assert_msg(!decoded, "it went on after question %zu", count.due_at);
    }
}

START_TEST(a_body_is_stopped_within_a_slice)
{
    buffer body = body_of((size_t)_i);
    ck_assert_uint_ge(stop_everywhere(&body, false), SLICES);
    buffer_free(&body);
}
END_TEST

START_TEST(unpacking_is_stopped_too)
{
    buffer body = body_of(0), packed = {0};
    z_stream stream = {.next_in = (const Bytef *)body.data,
                       .avail_in = (unsigned)body.size,
                       .next_out = (Bytef *)buffer_reserve(&packed, body.size),
                       .avail_out = (unsigned)body.size};
    ck_assert_int_eq(deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY),
                     Z_OK);
    ck_assert_int_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    packed.size = stream.total_out;
    deflateEnd(&stream);

    ck_assert_uint_ge(stop_everywhere(&packed, true), stop_everywhere(&body, false) + SLICES);
    buffer_free(&packed);
    buffer_free(&body);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_body_is_stopped_within_a_slice, 0, COUNT_OF(shapes));
    tcase_add_test(tests, unpacking_is_stopped_too);
}
