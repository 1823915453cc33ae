/* Bodies of values alone, with small limits and allocations that fail. The API tests have the
 * files of real tools. */
#include "proto/request/definition.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

static bool decode(const message *request, problem *why)
{
    definition sent;
    request_limits.max_body = 100;
    bool decoded = definition_decode(&sent, request, why);
    definition_free(&sent);
    return decoded;
}

/* clang-format off */
static const refusal refusals[] = {
    {NULL, "[{'w': 1}, {'w': 1}, {'w': 1}, {'w': 1}, {'w': 1}, {'w': 1}]", PROBLEM_OVER_LIMIT, "/weights/5", "max_items"},
    {"weight_column=none", "['a', 'b', 'c', 'd', 'e', 'f']", PROBLEM_OVER_LIMIT, "/weights/5", "max_items"},
    {NULL, "[{'name': 'much too long', 'w': 1}]", PROBLEM_OVER_LIMIT, "/weights/0", "max_label"},
    {NULL, "[{'a':1,'b':1,'c':1,'d':1,'e':1,'f':1,'g':1,'h':1,'i':1,'j':1}, {},{},{},{},{},{},{},{},{},{},{}, 2]", PROBLEM_OVER_LIMIT, "/weights/10", "max_body"},
    {"scale=log_weights&duplicates=sum", "[['a', -1], ['a', -2]]", PROBLEM_BAD_FIELD, "/log_weights", "plain weights"},
    {"scale=log_weights&weight_column=none", "['a', 'b', 'a']", PROBLEM_BAD_FIELD, "/log_weights", "plain weights"},
    {NULL, "[{'w': 1, 'w': 2}]", PROBLEM_BAD_JSON, "/weights/0", "repeated"},
    {NULL, "[{'w': 1}, 2]", PROBLEM_BAD_FIELD, "/weights/1", "like the first"},
    {NULL, "{'w': 1}\n{'w': 2", PROBLEM_BAD_JSON, "", "line 2"},
    {NULL, "[['a', 1], ['b', 2, 3]]", PROBLEM_BAD_FIELD, "/weights/1", "a label and its value"},
    {"header=true", "[{'w': 1}]", PROBLEM_BAD_FIELD, "/header", "not JSON"},
    {"totals=drop", "[1, 2]", PROBLEM_BAD_FIELD, "/totals", "tables and records"},
    {"dtype=int8", "[1, 2]", PROBLEM_BAD_FIELD, "/dtype", "application/octet-stream"},
};
/* clang-format on */

START_TEST(a_fault_is_named)
{
    assert_refusal(decode, &refusals[_i]);
}
END_TEST

static const struct {
    const char *query, *body;
} bodies[] = {
    {"scale=weights", "{'tea': 5, 'water': 3}"},
    {NULL, "[['tea', 5], ['water', 3]]"},
    {"duplicates=sum", "[{'name': 'caf\\u00e9', 'w': 5}, {'\\u0077': 3, 'name': 'café'}]"},
    {"scale=fitness&weight_column=x,y", "{'x': 1, 'y': 2}\n{'y': 3}\n"},
    {NULL, "# id,count\nAnn,1.5\n\"B\"\"\",2\n"},
};

START_TEST(every_allocation_may_fail)
{
    assert_survives_faults(decode, request_of(bodies[_i].query, bodies[_i].body));
}
END_TEST

START_TEST(every_allocation_of_gzip_may_fail)
{
    /* "[1]", as `gzip -n` packs it. */
    static const char packed[] = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\x8b\x36\x8c\x05\x00\xb8"
                                 "\x32\x2f\x4c\x03\x00\x00\x00";
    message *request = request_of(NULL, NULL);
    request->gzipped = true;
    request->body = packed;
    request->body_size = sizeof packed - 1;
    assert_survives_faults(decode, request);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_fault_is_named, 0, COUNT_OF(refusals));
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, COUNT_OF(bodies));
    tcase_add_test(tests, every_allocation_of_gzip_may_fail);
}
