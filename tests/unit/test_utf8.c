#include "proto/base/utf8.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#define BYTES(literal)                                                                             \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }

static const struct {
    span bytes;
    const char *charset, *text;
} decodable[] = {
    {BYTES(""), NULL, ""},
    {BYTES(""), "utf-16", ""},
    {BYTES("é,1"), NULL, "é,1"},
    {BYTES("\xEF\xBB\xBFé"), NULL, "é"},
    {BYTES("\xEF\xBB\xBFé"), "windows-1252", "é"},
    {BYTES("\xFF\xFE\xE9\0\x3D\xD8\x00\xDE"), "utf-16", "é😀"},
    {BYTES("\xFE\xFF\0\xE9"), "UTF-16BE", "é"},
    {BYTES("Mu\xF0la"), "windows-1254", "Muğla"},
    {BYTES("\x93\x8C\x8B\x9E"), "Shift_JIS", "東京"},
    {BYTES("1,a"), "windows-1258", "1,a"}, /* holds a letter back, in case an accent follows */
};

START_TEST(decodes)
{
    span text = decodable[_i].bytes;
    buffer copy = {0};
    problem why;
    ck_assert(utf8_decode(&text, decodable[_i].charset, &copy, &why));
    ck_assert(span_is(text, decodable[_i].text));
    ck_assert(decodable[_i].charset || copy.capacity == 0);
    buffer_free(&copy);
}
END_TEST

static const struct {
    span bytes;
    const char *charset;
    problem_code code;
    size_t line;
} refused[] = {
    {BYTES("a\nCaf\xE9"), NULL, PROBLEM_BAD_TABLE, 2},
    {BYTES("\xEF\xBB\xBFz\r\nz\rCaf\xE9"), "utf-8", PROBLEM_BAD_TABLE, 3},
    {BYTES("\xFF\xFEz\0"), NULL, PROBLEM_BAD_TABLE, 1},
    {BYTES("\xFF\xFEz\0\n\0z"), "utf-16", PROBLEM_BAD_TABLE, 2},
    {BYTES("\0\x20\0\0"), "UCS-4BE", PROBLEM_BAD_TABLE, 1},
    {BYTES("a"), "klingon", PROBLEM_UNSUPPORTED_MEDIA_TYPE, 0},
    {BYTES("a"), "utf-8//IGNORE", PROBLEM_UNSUPPORTED_MEDIA_TYPE, 0},
    {BYTES("a"), "", PROBLEM_UNSUPPORTED_MEDIA_TYPE, 0},
};

START_TEST(refuses)
{
    span text = refused[_i].bytes;
    buffer copy = {0};
    problem why;
    ck_assert(!utf8_decode(&text, refused[_i].charset, &copy, &why));
    ck_assert_int_eq(why.code, refused[_i].code);
    ck_assert_uint_eq(why.line, refused[_i].line);
    buffer_free(&copy);
}
END_TEST

static bool try_euros(const message *request, problem *why)
{
    char euros[3000];
    for (size_t i = 0; i < sizeof euros; i++) euros[i] = "\x80\x80 "[i % 3];
    span text = {euros, sizeof euros};
    buffer copy = {.allocator = request->allocator};
    bool decoded = utf8_decode(&text, "windows-1252", &copy, why);
    ck_assert(!decoded || text.size == 7000);
    buffer_free(&copy);
    return decoded;
}

START_TEST(each_allocation_may_fail)
{
    ck_assert_uint_gt(assert_survives_faults(try_euros, request_of(NULL, NULL)), 2);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, decodes, 0, COUNT_OF(decodable));
    tcase_add_loop_test(tests, refuses, 0, COUNT_OF(refused));
    tcase_add_test(tests, each_allocation_may_fail);
}
