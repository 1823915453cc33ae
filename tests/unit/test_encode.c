/* Printing numbers, columns and times, and choosing a format. */
#include "proto/json/print.h"
#include "proto/reply/map.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

static bool prints_as_printf(uint64_t value)
{
    char ours[PRINT_INTEGER_SIZE + 1], theirs[32];
    *print_unsigned(ours, value) = '\0';
    snprintf(theirs, sizeof theirs, "%" PRIu64, value);
    if (strcmp(ours, theirs) != 0) return false;
    *print_signed(ours, (int64_t)value) = '\0';
    snprintf(theirs, sizeof theirs, "%" PRId64, (int64_t)value);
    return strcmp(ours, theirs) == 0;
}

START_TEST(integers_print_as_printf_does)
{
    /* The halves of eight digits are printed apart, so this tries every value of each. */
    for (uint64_t half = 0; half < 10000; half++) {
        ck_assert(prints_as_printf(half) && prints_as_printf(half * 10000 + 9999 - half));
    }
    uint64_t power = 1;
    for (int exponent = 0; exponent < 20; exponent++, power *= 10) {
        ck_assert(prints_as_printf(power - 1) && prints_as_printf(power));
        ck_assert(prints_as_printf(-power) && prints_as_printf(power + power / 7));
    }
    ck_assert(prints_as_printf(UINT64_MAX) && prints_as_printf(UINT64_C(1) << 63));
}
END_TEST

START_TEST(times_are_in_utc_with_milliseconds)
{
    char text[PRINT_TIME_SIZE];
    *print_time(text, INT64_C(951782400007)) = '\0';
    ck_assert_str_eq(text, "2000-02-29T00:00:00.007Z");
}
END_TEST

static void assert_printed(column cells, const char *json, const char *lines)
{
    problem why;
    buffer out = {0};
    ck_assert(column_write(&(map){&out, FORMAT_JSON, SIZE_MAX}, &cells, &why) &&
              buffer_append(&out, "", 1));
    ck_assert_str_eq(out.data, json);
    out.size = 0;
    ck_assert(column_write(&(map){&out, FORMAT_TEXT, SIZE_MAX}, &cells, &why) &&
              buffer_append(&out, "", 1));
    ck_assert_str_eq(out.data, lines);
    buffer_free(&out);
}

START_TEST(columns_print_flat_and_in_rows)
{
    const uint32_t indices[] = {1, 0, 0, UINT32_MAX};
    const double reals[] = {0.1, -INFINITY, -2.2250738585072014e-308};
    assert_printed((column){CELL_INDEX, indices, .count = 0, .row_length = 2}, "[]", "");
    assert_printed((column){CELL_INDEX, indices, .count = 2}, "[1,0]", "1\n0\n");
    assert_printed((column){CELL_INDEX, indices, .count = 4, .row_length = 2},
                   "[[1,0],[0,4294967295]]", "1\t0\n0\t4294967295\n");
    assert_printed((column){CELL_INTEGER, (int64_t[]){-5}, .count = 1}, "[-5]", "-5\n");
    assert_printed((column){CELL_REAL, reals, .count = 3}, "[0.1,null,-2.2250738585072014e-308]",
                   "0.1\nnull\n-2.2250738585072014e-308\n");
}
END_TEST

static labels *quoted_and_plain(void)
{
    problem why;
    labels *names = labels_new(NULL);
    ck_assert(labels_add_text(names, "a\"b\0plain", sizeof "a\"b\0plain", &why));
    return names;
}

START_TEST(labels_are_escaped_only_in_json)
{
    labels *names = quoted_and_plain();
    assert_printed(column_of_labels((column){.cells = (uint32_t[]){1, 0}, .count = 2}, names),
                   "[\"plain\",\"a\\\"b\"]", "plain\na\"b\n");
    assert_printed(column_of_labels((column){.count = 1, .first = 1}, names), "[\"plain\"]",
                   "plain\n");
    labels_free(names);
}
END_TEST

START_TEST(labels_beyond_the_limit_are_refused_before_memory_is_spent)
{
    static const uint32_t zeros[1000];
    labels *names = quoted_and_plain();
    column cells = column_of_labels((column){.cells = zeros, .count = COUNT_OF(zeros)}, names);
    faults memory;
    faults_init(&memory);
    buffer out = {.allocator = &memory.allocator};
    problem why;

    ck_assert(!column_write(&(map){&out, FORMAT_TEXT, 3999}, &cells, &why));
    ck_assert_int_eq(why.code, PROBLEM_OVER_LIMIT);
    ck_assert_uint_eq(memory.peak_bytes, 0);
    ck_assert(column_write(&(map){&out, FORMAT_TEXT, 4000}, &cells, &why));
    buffer_free(&out);
    labels_free(names);
}
END_TEST

START_TEST(long_rows_are_refused_before_memory_is_spent_unless_they_are_null)
{
    static const double rows[2][100] = {{0}, {NAN}};
    uint32_t items[50] = {0};
    column cells = {CELL_VALUE, items, COUNT_OF(items), .values = *rows,
                    .options = &(smp_population_options){.columns = 100}};
    buffer out = {0};
    problem why;
    ck_assert(!column_write(&(map){&out, FORMAT_JSON, 9999}, &cells, &why) && !out.data);
    for (size_t i = 0; i < COUNT_OF(items); i++) items[i] = 1;
    ck_assert(column_write(&(map){&out, FORMAT_JSON, 300}, &cells, &why));
    buffer_free(&out);
}
END_TEST

START_TEST(a_long_column_can_be_stopped)
{
    static const uint32_t zeros[30000];
    column cells = {CELL_INDEX, zeros, COUNT_OF(zeros), .row_length = 3, .stop.is_due = at_once};
    buffer out = {0};
    problem why;
    ck_assert(!column_write(&(map){&out, FORMAT_JSON, SIZE_MAX}, &cells, &why));
    ck_assert(why.code == PROBLEM_UNAVAILABLE && out.size < 3000);
    buffer_free(&out);
}
END_TEST

#define REFUSED (-1)

static const struct {
    const char *accept;
    int chosen;
} negotiations[] = {
    {NULL, FORMAT_JSON},
    {"application/*", FORMAT_JSON},
    {"TEXT/Plain; charset=utf-8", FORMAT_TEXT},
    {"*/*, application/octet-stream", FORMAT_BINARY},
    {"text/plain;q=0.5, application/octet-stream ; q=0.6", FORMAT_BINARY},
    {"application/json;q=0, */*", FORMAT_TEXT},
    {"text/html,application/xml;q=0.9,*/*;q=0.8", FORMAT_JSON},
    {"text/html, image/gif, *; q=.2", FORMAT_JSON},
    {"application/cbor, */*", FORMAT_CBOR},
    {"text/plainer", REFUSED},
    {"*/*;q=0", REFUSED},
};

START_TEST(accept_picks_the_format)
{
    format chosen;
    problem why;
    bool ok = format_choose(&chosen, negotiations[_i].accept, FORMAT_BINARY, &why);
    ck_assert_int_eq(ok ? (int)chosen : REFUSED, negotiations[_i].chosen);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, integers_print_as_printf_does);
    tcase_add_test(tests, times_are_in_utc_with_milliseconds);
    tcase_add_test(tests, columns_print_flat_and_in_rows);
    tcase_add_test(tests, labels_are_escaped_only_in_json);
    tcase_add_test(tests, labels_beyond_the_limit_are_refused_before_memory_is_spent);
    tcase_add_test(tests, long_rows_are_refused_before_memory_is_spent_unless_they_are_null);
    tcase_add_test(tests, a_long_column_can_be_stopped);
    tcase_add_loop_test(tests, accept_picks_the_format, 0, COUNT_OF(negotiations));
}
