#include "proto/request/series.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <math.h>

static const series_rules rules = {
    .bad_number = PROBLEM_BAD_WEIGHT, .rows = true, .max_count = 12, .max_key = 8};
static const smp_table_options fitness = {.scale = SMP_SCALE_FITNESS};

static series sent;
static problem why;

#define ASSERT_VALUES(...)                                                                         \
    ASSERT_DOUBLES(sent.values.data, sent.values.size / sizeof(double), __VA_ARGS__)

static bool read_as(const smp_table_options *options, const message *request, problem *out)
{
    sent = (series){.values.allocator = request->allocator};
    scanner json = scan_begin((span){request->body, request->body_size}, 4, request->allocator);
    return scan_finish(&json, series_read(&sent, &json, &rules, out), out) &&
           series_resolve_rows(&sent.values, sent.columns, sent.keys, options, out);
}

static void read_fitness(const char *body)
{
    series_free(&sent);
    ck_assert_msg(read_as(&fitness, request_of(NULL, body), &why), "%s", why.detail);
}

/* The query's one key is the scale. */
static bool decode(const message *request, problem *out)
{
    smp_table_options options = fitness;
    if (request->query_count > 0)
        options.scale = *request->query->key == 'w' ? SMP_SCALE_WEIGHTS : SMP_SCALE_LOG_WEIGHTS;
    bool read = read_as(&options, request, out);
    series_free(&sent);
    return read;
}

START_TEST(a_missing_row_is_nan_in_every_column)
{
    read_fitness("[null, 'NA', [1, 2], null, [NaN, 4]]");
    ASSERT_VALUES(NAN, NAN, NAN, NAN, 1, 2, NAN, NAN, NAN, 4);
    ck_assert(sent.columns == 2 && series_count(&sent) == 5);
    read_fitness("{'a': null, 'b': [1, 'inf', 3]}");
    ASSERT_VALUES(NAN, NAN, NAN, 1, INFINITY, 3);
    ck_assert_uint_eq(labels_count(sent.keys), series_count(&sent));
    series_free(&sent);
}
END_TEST

START_TEST(a_row_of_one_number_is_that_number)
{
    read_fitness("[[3], 1, [null], NaN, 'NaN', 'NA']");
    ASSERT_VALUES(3, 1, -INFINITY, -INFINITY, -INFINITY, -INFINITY);
    read_fitness("5");
    ASSERT_VALUES(5);
    series_free(&sent);
}
END_TEST

static const refusal refusals[] = {
    {NULL, "[[1, 2], [3]]", PROBLEM_BAD_FIELD, "/1", "has 1 value where"},
    {NULL, "[[1, 2], 3]", PROBLEM_BAD_FIELD, "/1", "has 1 value where"},
    {NULL, "[1, null, [2, 3]]", PROBLEM_BAD_FIELD, "/2", "has 2 values where"},
    {NULL, "{'a': [1, 2], 'b': [1, 2, 3]}", PROBLEM_BAD_FIELD, "/b", "has 3 values"},
    {NULL, "[[]]", PROBLEM_BAD_FIELD, "/0", "empty"},
    {NULL, "[[1, [2, 3]]]", PROBLEM_BAD_FIELD, "/0/1", "a number"},
    {NULL, "[null, null, null, [1, 2, 3, 4]]", PROBLEM_OVER_LIMIT, "", "more than 12"},
    {NULL, "[[1, 2, 3, 4], null, null, null]", PROBLEM_OVER_LIMIT, "", "more than 12"},
    {"weights", "[[1, 2]]", PROBLEM_BAD_FIELD, "/0", "only fitness"},
    {"weights", "[1, NaN]", PROBLEM_BAD_WEIGHT, "/1", "NaN"},
    {"weights", "[1, 'NA']", PROBLEM_BAD_FIELD, "/1", "string"},
    {"log_weights", "[1, NaN]", PROBLEM_BAD_WEIGHT, "/1", "NaN"},
    {"log_weights", "[1, 'NaN']", PROBLEM_BAD_FIELD, "/1", "string"},
};

START_TEST(a_bad_row_is_named)
{
    for (size_t i = 0; i < COUNT_OF(refusals); i++) assert_refusal(decode, &refusals[i]);
}
END_TEST

START_TEST(every_allocation_may_fail)
{
    assert_survives_faults(decode, request_of(NULL, "{'a': null, 'b': [1, 2, 3], 'c': null}"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_missing_row_is_nan_in_every_column);
    tcase_add_test(tests, a_row_of_one_number_is_that_number);
    tcase_add_test(tests, a_bad_row_is_named);
    tcase_add_test(tests, every_allocation_may_fail);
}
