#include "proto/base/charset.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <string.h>

#define BYTES(literal) literal, sizeof(literal) - 1

static const struct {
    const char *bytes;
    size_t size;
    const char *declared;
    const char *text;
} decodable[] = {
    {BYTES(""), NULL, ""},
    {BYTES("\xFF\xFE"), NULL, ""},
    {BYTES("é,1"), NULL, "é,1"},
    {BYTES("\xEF\xBB\xBFé"), NULL, "é"},
    {BYTES("\xEF\xBB\xBFé"), "windows-1252", "é"},
    {BYTES("\xFF\xFE\xE9\0\x3D\xD8\x00\xDE"), NULL, "é😀"},
    {BYTES("\xFE\xFF\0\xE9"), "utf-8", "é"},
    {BYTES("\xFF\xFE\0\0\xE9\0\0\0"), NULL, "é"},
    {BYTES("\0\0\xFE\xFF\0\0\0\xE9"), NULL, "é"},
    {BYTES("\xE9\0,\0001\0"), NULL, "é,1"},
    {BYTES("\0\xE9\0,\0001"), NULL, "é,1"},
    {BYTES("\0\xE9\0,\0001"), "UTF-16", "é,1"},
    {BYTES("\x46\x8C\xDE\x8F\x2E\x95\x12\x69,\0001\0\n\0"), NULL, "豆连键椒,1\n"},
    {BYTES("Caf\xE9 \x80 d\x92un"), NULL, "Café € d’un"},
    {BYTES("informa\xE7\xE3o"), NULL, "informação"},
    {BYTES("\x80"), "ISO-8859-1", "€"},
    {BYTES("\xC3\xA9"), "latin_1", "Ã©"},
    {BYTES("\xCC\xEE\xF1\xEA\xE2\xE0"), "windows-1251", "Москва"},
    {BYTES("\x93\x8C\x8B\x9E"), "Shift_JIS", "東京"},
    {BYTES("Caf\x8E"), "mac-roman", "Café"},
    {BYTES("1,a"), "windows-1258", "1,a"}, /* holds a letter back, in case an accent follows */
};

START_TEST(decodes)
{
    unicode body;
    problem why;
    ck_assert(unicode_decode(&body, decodable[_i].bytes, decodable[_i].size, decodable[_i].declared,
                             NULL, &why));
    ck_assert_uint_eq(body.size, strlen(decodable[_i].text));
    ck_assert_mem_eq(body.text, decodable[_i].text, body.size);
    unicode_free(&body);
}
END_TEST

static const struct {
    const char *bytes;
    size_t size;
    const char *declared;
    problem_code code;
    size_t line;
    const char *advice;
} refused[] = {
    {BYTES("a\nCaf\xE9"), "utf-8", PROBLEM_BAD_TABLE, 2, "not valid UTF-8"},
    {BYTES("\xEF\xBB\xBFz\r\nz\rCaf\xE9"), NULL, PROBLEM_BAD_TABLE, 3, "not valid UTF-8"},
    {BYTES("Zoë\nCaf\xE9\n"), NULL, PROBLEM_BAD_TABLE, 2, "only in part"},
    {BYTES("a\n\xCC\xEE\xF1\xEA\xE2\xE0"), NULL, PROBLEM_BAD_TABLE, 2, "charset="},
    {BYTES("Caf\x8E"), NULL, PROBLEM_BAD_TABLE, 1, "charset="},
    {BYTES("\x81"), NULL, PROBLEM_BAD_TABLE, 1, "not valid Windows-1252"},
    {BYTES("\xFF\xFEz\0\n\0z"), NULL, PROBLEM_BAD_TABLE, 2, "UTF-16LE"},
    {BYTES("\xFF\xFE\x3D\xD8z\0"), NULL, PROBLEM_BAD_TABLE, 1, "UTF-16LE"},
    {BYTES("\0\x20\0\0"), "UCS-4BE", PROBLEM_BAD_TABLE, 1, "UCS-4BE"},
    {BYTES("PK\3\4\x14"), NULL, PROBLEM_BAD_TABLE, 0, "save it as CSV"},
    {BYTES("\x1F\x8B\x08"), NULL, PROBLEM_BAD_TABLE, 0, "gzip"},
    {BYTES("a"), "klingon", PROBLEM_UNSUPPORTED_MEDIA_TYPE, 0, "klingon"},
    {BYTES("a"), "utf-8//IGNORE", PROBLEM_UNSUPPORTED_MEDIA_TYPE, 0, "unknown"},
    {BYTES("a"), "", PROBLEM_UNSUPPORTED_MEDIA_TYPE, 0, "unknown"},
};

START_TEST(refuses)
{
    unicode body;
    problem why;
    ck_assert(!unicode_decode(&body, refused[_i].bytes, refused[_i].size, refused[_i].declared,
                              NULL, &why));
    ck_assert_int_eq(why.code, refused[_i].code);
    ck_assert_uint_eq(why.line, refused[_i].line);
    ck_assert_msg(strstr(why.detail, refused[_i].advice), "%s", why.detail);
    unicode_free(&body);
}
END_TEST

START_TEST(utf8_is_not_copied)
{
    static const char marked[] = "\xEF\xBB\xBFé";
    unicode body;
    problem why;
    ck_assert(unicode_decode(&body, BYTES(marked), NULL, NULL, &why));
    ck_assert_ptr_eq(body.text, marked + 3);
    ck_assert(!body.guessed && body.copy.capacity == 0);
}
END_TEST

START_TEST(each_allocation_may_fail)
{
    char euros[3000];
    for (size_t i = 0; i < sizeof euros; i++) euros[i] = "\x80\x80 "[i % 3];
    faults memory;
    faults_init(&memory);
    size_t nth = 0;
    do {
        faults_arm(&memory, ++nth);
        unicode body;
        problem why;
        bool decoded = unicode_decode(&body, euros, sizeof euros, NULL, &memory.allocator, &why);
        ck_assert(memory.fired ? !decoded && why.code == PROBLEM_OUT_OF_SPACE
                               : decoded && body.guessed && body.size == 7000);
        unicode_free(&body);
        ck_assert_uint_eq(memory.live_bytes, 0);
    } while (memory.fired);
    ck_assert_uint_gt(nth, 2);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, decodes, 0, COUNT_OF(decodable));
    tcase_add_loop_test(tests, refuses, 0, COUNT_OF(refused));
    tcase_add_test(tests, utf8_is_not_copied);
    tcase_add_test(tests, each_allocation_may_fail);
}
