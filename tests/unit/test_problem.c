#include "proto/base/problem.h"
#include "proto/reply/problem.h"
#include "tests/unit/support/suite.h"

#include <jansson.h>
#include <string.h>

static json_t *written(const problem *why)
{
    char text[PROBLEM_JSON_SIZE];
    json_t *parsed = json_loadb(text, problem_write(why, text), 0, NULL);
    ck_assert_ptr_nonnull(parsed);
    return parsed;
}

START_TEST(any_bytes_give_valid_json)
{
    problem why;
    problem_set(&why, PROBLEM_BAD_LABEL, "%s", "\"\\\n\xC3\xA9\xC3\xED\xA0\x80");
    pointer_prepend_index(&why, 7);
    pointer_prepend(&why, span_of("a/b~"));

    json_t *body = written(&why);
    ck_assert_int_eq(json_integer_value(json_object_get(body, "status")), 422);
    ck_assert_str_eq(json_string_value(json_object_get(body, "detail")),
                     "\"\\\n\u00E9\uFFFD\uFFFD\uFFFD\uFFFD");
    ck_assert_str_eq(json_string_value(json_object_get(body, "pointer")), "/a~1b~0/7");
    json_decref(body);
}
END_TEST

START_TEST(the_longest_problem_fits)
{
    char controls[1000] = {0};
    memset(controls, 1, sizeof controls - 1);
    problem why;
    problem_set(&why, PROBLEM_UNSUPPORTED_MEDIA_TYPE, "%s", controls);
    pointer_prepend(&why, (span){controls, sizeof why.pointer - 3});
    ck_assert_uint_eq(strlen(why.pointer), sizeof why.pointer - 2);
    why.line = 1000000000;

    json_t *body = written(&why);
    ck_assert_uint_eq(json_string_length(json_object_get(body, "detail")), sizeof why.detail - 1);
    json_decref(body);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, any_bytes_give_valid_json);
    tcase_add_test(tests, the_longest_problem_fits);
}
