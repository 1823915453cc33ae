#include "proto/json/numeral.h"
#include "proto/json/scanner.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static problem why;

/* A number is read one way near the end of the text, and another before. Both must agree. */
static bool scan_one_number(const char *numeral, double *out)
{
    bool accepted[2];
    double values[2] = {0};
    for (int padded = 0; padded < 2; padded++) {
        char text[128];
        snprintf(text, sizeof text, "%s%*s", numeral, 30 * padded, "");
        scanner json = scan_begin(span_of(text), 1, NULL);
        accepted[padded] = scan_finish(&json, scan_number(&json, &values[padded], &why), &why);
    }
    ck_assert_msg(accepted[0] == accepted[1], "two verdicts on %s", numeral);
    if (accepted[0]) ASSERT_DOUBLES(values, 1, values[1]);
    *out = values[0];
    return accepted[0];
}

static void assert_read_as_by_strtod(const char *numeral)
{
    double value;
    ck_assert_msg(scan_one_number(numeral, &value), "%s: %s", numeral, why.detail);
    ASSERT_DOUBLES(&value, 1, strtod(numeral, NULL));
}

START_TEST(numbers_are_rounded_correctly)
{
    static const char *const numerals[] = {
        "0",
        "-0",
        "-0.0",
        "7",
        "0.1",
        "1E+2",
        "0e999",
        "5e-324",
        "2.2250738585072011e-308",
        "1.7976931348623157e308",
        "9007199254740993",
        "999999999999999999",
        "-9999999999999999999",
        "100000000000000000000000",
        "123456789012345678.5",
        "Infinity",
        "-Infinity",
        "1.00000000000000011102230246251565404236316680908203126",
    };
    for (size_t i = 0; i < COUNT_OF(numerals); i++) assert_read_as_by_strtod(numerals[i]);

    for (uint64_t i = 1; i < 2000; i++) {
        uint64_t digits = i * UINT64_C(0x9E3779B97F4A7C15) >> i % 64;
        char numeral[64];
        snprintf(numeral, sizeof numeral, "%ju", (uintmax_t)digits);
        assert_read_as_by_strtod(numeral);
        snprintf(numeral, sizeof numeral, "-%d.%jue%d", (int)(i % 97) + 1, (uintmax_t)digits,
                 (int)(i % 620) - 320);
        assert_read_as_by_strtod(numeral);
    }
}
END_TEST

START_TEST(a_number_beyond_a_double_is_neither_zero_nor_infinite)
{
    static const char *const numerals[] = {"1e309", "-1e999", "1e-400", "NaN"};
    for (size_t i = 0; i < COUNT_OF(numerals); i++) {
        double value;
        ck_assert(scan_one_number(numerals[i], &value) && isnan(value));
    }
}
END_TEST

START_TEST(numbers_are_strict)
{
    static const char *const numerals[] = {
        "01",  "-01",  "00.5",  "1.",  "1.e3", ".5",  "-.5",  "+1",  "-",     "1e",
        "1e+", "0x10", "1_000", "inf", "-inf", "nan", "-NaN", "Inf", "1.5.2", "--1",
    };
    for (size_t i = 0; i < COUNT_OF(numerals); i++) {
        double value;
        ck_assert_msg(!scan_one_number(numerals[i], &value), "accepted %s", numerals[i]);
        ck_assert_int_eq(why.code, PROBLEM_BAD_JSON);
    }
}
END_TEST

START_TEST(escapes_become_utf8)
{
    const char wanted[] = "\"\\/\b\f\n\r\t\0é€🎲é";
    const char *text = "\"\\\"\\\\\\/\\b\\f\\n\\r\\t\\u0000\\u00E9\\u20ac\\ud83c\\udfb2é\"";
    scanner json = scan_begin(span_of(text), 1, NULL);
    span string;
    ck_assert(scan_string(&json, &string, &why));
    ck_assert_uint_eq(string.size, sizeof wanted - 1);
    ck_assert_mem_eq(string.text, wanted, string.size);
    ck_assert(scan_finish(&json, true, &why));
}
END_TEST

/* Stands for a reader that dislikes the first thing it sees. */
static bool complain(const message *request, problem *out)
{
    scanner json = scan_begin((span){request->body, request->body_size}, 4, NULL);
    return scan_finish(&json, FAIL(out, PROBLEM_BAD_FIELD, "disliked"), out);
}

static const refusal complaints[] = {
    {NULL, " {'a': [1, {'b': [null]}], 'c': {}, '': true}\r\n", PROBLEM_BAD_FIELD, "", "disliked"},
    {NULL, "[[[[[]]]]]", PROBLEM_OVER_LIMIT, "", "max_json_depth"},
    {NULL, "[1, 2", PROBLEM_BAD_JSON, "", "needs a comma or ] but has the end"},
    {NULL, "[1,\n'é', ]", PROBLEM_BAD_JSON, "", "line 2, column 6 needs a value"},
    {NULL, "[,1]", PROBLEM_BAD_JSON, "", "needs a value"},
    {NULL, "[1}", PROBLEM_BAD_JSON, "", "a comma or ]"},
    {NULL, "{'a': 1,}", PROBLEM_BAD_JSON, "", "a key in double quotes"},
    {NULL, "{a: 1}", PROBLEM_BAD_JSON, "", "a key in double quotes"},
    {NULL, "{'a' 1}", PROBLEM_BAD_JSON, "", "a colon"},
    {NULL, "[True]", PROBLEM_BAD_JSON, "", "`True]`"},
    {NULL, "{} {}", PROBLEM_BAD_JSON, "", "nothing more"},
    {NULL, "['a\tb']", PROBLEM_BAD_JSON, "", "U+0009"},
    {NULL, "['C:\\data']", PROBLEM_BAD_JSON, "", "an escape"},
    {NULL, "['\\u12']", PROBLEM_BAD_JSON, "", "an escape"},
    {NULL, "['\\ud83c']", PROBLEM_BAD_JSON, "", "surrogate"},
    {NULL, "['\\udfb2\\ud83c']", PROBLEM_BAD_JSON, "", "surrogate"},
};

START_TEST(malformed_text_outranks_a_complaint)
{
    assert_refusal(complain, &complaints[_i]);
}
END_TEST

START_TEST(an_array_is_counted_before_it_is_read)
{
    char text[2048] = "0";
    for (size_t count = 1; count < 1000; count++) {
        memcpy(text + 2 * count - 1, "],", 3);
        scanner json = scan_begin(span_of(text), 1, NULL);
        ck_assert_uint_eq(scan_count_ahead(&json), count);
        memcpy(text + 2 * count - 1, ",0", 3);
    }
}
END_TEST

START_TEST(whole_numbers_are_exact)
{
    static const struct {
        const char *text;
        integer_verdict verdict;
        uint64_t value;
    } cases[] = {
        {"18446744073709551615", INTEGER_FITS, UINT64_MAX},
        {"18446744073709551616", INTEGER_HUGE, UINT64_MAX},
        {"9007199254740993.0", INTEGER_FITS, 9007199254740993},
        {"1.5e 3", INTEGER_FITS, 1500},
        {"1200e-2", INTEGER_FITS, 12},
        {"-0", INTEGER_FITS, 0},
        {"0e99999999999999999999", INTEGER_FITS, 0},
        {"1e99999999999999999999", INTEGER_HUGE, UINT64_MAX},
        {"-3", INTEGER_NEGATIVE, 3},
        {"1.0000000000000000000001", INTEGER_INVALID, 0},
        {"1e-1", INTEGER_INVALID, 0},
        {"", INTEGER_INVALID, 0},
        {"12x", INTEGER_INVALID, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t value;
        ck_assert_msg(numeral_read_integer(span_of(cases[i].text), &value) == cases[i].verdict &&
                          value == cases[i].value,
                      "misread %s", cases[i].text);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, numbers_are_rounded_correctly);
    tcase_add_test(tests, a_number_beyond_a_double_is_neither_zero_nor_infinite);
    tcase_add_test(tests, numbers_are_strict);
    tcase_add_test(tests, escapes_become_utf8);
    tcase_add_loop_test(tests, malformed_text_outranks_a_complaint, 0, COUNT_OF(complaints));
    tcase_add_test(tests, an_array_is_counted_before_it_is_read);
    tcase_add_test(tests, whole_numbers_are_exact);
}
