#include "proto/reply/definition.h"
#include "proto/request/definition.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <string.h>

static definition sent;
static problem why;

#define ASSERT_VALUES(...)                                                                         \
    ASSERT_DOUBLES(sent.values.data, sent.values.size / sizeof(double), __VA_ARGS__)

static void decode_message(const message *request)
{
    ck_assert_msg(definition_decode(&sent, request, &why), "%s", why.detail);
}

static void decode(const char *query, const char *body)
{
    decode_message(request_of(query, body));
}

static void release(void)
{
    definition_free(&sent);
    ck_assert_uint_eq(request_memory.live_bytes, 0);
}

static void assert_label(size_t index, const char *label)
{
    ck_assert_uint_eq(labels_find(sent.labels, span_of(label)), index);
}

static const message *bytes_as(const char *type, const char *query, const void *body, size_t size)
{
    message *request = request_of(query, NULL);
    request->content_type = type;
    request->body = body;
    request->body_size = size;
    return request;
}

START_TEST(weights_come_with_their_fields)
{
    decode("base=10", "{'labels': ['a', 'Zo\\u00eb'], 'weights': [1, 0.5], 'method': 'radix', "
                      "'digits': 3, 'name': 'die', 'ttl_seconds': 1.1, 'fitness': null}");
    ASSERT_VALUES(1, 0.5);
    assert_label(1, "Zoë");
    ck_assert(sent.kind == KIND_FINITE && sent.table.scale == SMP_SCALE_WEIGHTS);
    ck_assert(sent.table.method == SMP_METHOD_RADIX && sent.table.base == 10);
    ck_assert(sent.table.digits == 3 && sent.table.allocator == &request_memory.allocator);
    ck_assert_str_eq(sent.name, "die");
    ck_assert_int_eq(sent.ttl_ms, 1100);
    release();
}
END_TEST

START_TEST(an_object_is_indexed_in_the_order_sent)
{
    decode(NULL, "{'log_weights': {'z': null, '1': '-inf', 'a': -Infinity, 'm': -2}}");
    ASSERT_VALUES(-INFINITY, -INFINITY, -INFINITY, -2);
    assert_label(0, "z");
    assert_label(3, "m");
    release();
}
END_TEST

START_TEST(a_null_fitness_is_the_worst_for_a_goal_that_comes_later)
{
    decode(NULL, "{'fitness': [3, null], 'selection': {'size': 3, 'scheme': 'tournament', "
                 "'goal': 'min'}}");
    ASSERT_VALUES(3, INFINITY);
    ck_assert(sent.table.selection.scheme == SMP_SCHEME_TOURNAMENT);
    ck_assert_uint_eq(sent.table.selection.size, 3);
    release();
}
END_TEST

START_TEST(the_query_describes_a_body_of_values)
{
    const char *query = "scale=fitness&scheme=boltzmann&temperature=1e 2&goal=min&name=x";
    const char *table = "id,fitness,age\na,-1,5\nb,2,6\n";
    const char *typed = "scale=fitness&scheme=boltzmann&temperature=100&dtype=float64";
    const double raw[] = {-1, 2};
    for (int format = 0; format < 3; format++) {
        if (format == 0) decode(query, " [-1, 2]");
        if (format == 1) decode(query, "-1\n2\n");
        if (format == 2) decode_message(bytes_as("application/octet-stream", typed, raw, 16));
        ASSERT_VALUES(-1, 2);
        ck_assert(sent.table.scale == SMP_SCALE_FITNESS && !sent.labels);
        ck_assert(sent.table.selection.temperature == 100);
        release();
    }
    decode("weight_column=age&label_column=1", table);
    ASSERT_VALUES(5, 6);
    assert_label(1, "b");
    release();
}
END_TEST

START_TEST(json_comes_in_any_unicode_and_under_several_types)
{
    static const struct {
        const char *type, *body;
        size_t size;
    } bodies[] = {
        {"application/x-www-form-urlencoded", "\xEF\xBB\xBF[7]", 6},
        {"Application/JSON ; x=\";\"; Charset=\"UTF-16BE\"", "\0[\0007\0]", 6},
        {"application/merge-patch+json; charset=utf-16", "\xFF\xFE[\0007\0]\0", 8},
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        decode_message(bytes_as(bodies[i].type, NULL, bodies[i].body, bodies[i].size));
        ASSERT_VALUES(7);
        release();
    }
}
END_TEST

START_TEST(a_body_must_be_what_its_type_says)
{
    static const struct {
        const char *type, *query, *body;
        problem_code code;
        const char *pointer, *mention;
    } bodies[] = {
        {"image/png", NULL, "[1]", PROBLEM_UNSUPPORTED_MEDIA_TYPE, "", "image/png"},
        {"application/json", NULL, "1\n2\n", PROBLEM_BAD_JSON, "", "line 2"},
        {"application/json", NULL, "", PROBLEM_BAD_JSON, "", "the end"},
        {"application/json", NULL, "3", PROBLEM_BAD_FIELD, "", "JSON object"},
        {"text/plain", NULL, "{\"weights\": [1, 2]}", PROBLEM_BAD_TABLE, "", "application/json"},
        {"application/octet-stream", "dtype=float64", "1234567", PROBLEM_BAD_TABLE, "/dtype",
         "7 bytes"},
        {"application/octet-stream", NULL, "12345678", PROBLEM_BAD_FIELD, "/dtype",
         "dtype=float32"},
        {"application/octet-stream", NULL, "\x93NUMPY\1\1", PROBLEM_BAD_TABLE, "", "header"},
        {"application/octet-stream", "charset=utf-8", "12345678", PROBLEM_BAD_FIELD, "/charset",
         "for text"},
        {"application/octet-stream", "dtype=float64",
         "123456781234567812345678123456781234567812345678", PROBLEM_OVER_LIMIT, "/weights",
         "max_items"},
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        const char *body = bodies[i].body;
        const message *request = bytes_as(bodies[i].type, bodies[i].query, body, strlen(body));
        ck_assert(!definition_decode(&sent, request, &why));
        assert_problem(&why, bodies[i].code, bodies[i].pointer, bodies[i].mention);
        release();
    }
}
END_TEST

START_TEST(a_formula_has_the_support_of_its_kind)
{
    decode(NULL, "{'pmf': '2^-k'}");
    ck_assert(sent.kind == KIND_DISCRETE && !sent.law.logarithmic);
    ck_assert(sent.law.low == 0 && sent.law.high == INFINITY);
    ck_assert(sent.law.max_length == 20 && sent.law.max_depth == 6);
    release();
    decode(NULL, "{'log_pdf': '-x^2'}");
    ck_assert(sent.kind == KIND_CONTINUOUS && sent.law.logarithmic && sent.law.low == -INFINITY);
    release();
}
END_TEST

static void assert_recipe(const char *body, const char *wanted)
{
    buffer recipe = {0};
    decode(NULL, body);
    ck_assert(definition_write_stored(&sent, &recipe, &why) && buffer_append(&recipe, "", 1));
    release();
    const message *expected = request_of(NULL, wanted);
    ck_assert_str_eq(recipe.data, expected->body);
    buffer_free(&recipe);
    ck_assert(definition_read_stored(&sent, expected->body, expected->body_size,
                                     expected->allocator, &why));
}

/* Stores hold these texts, so they must stay readable for good. */
START_TEST(recipes_keep_all_but_the_values)
{
    assert_recipe("{'weights': {'a': 1}, 'name': 'x', 'method': 'radix', 'base': 7, 'digits': 2}",
                  "{'weights':[],'method':'radix','base':7,'digits':2}");
    ck_assert(sent.table.base == 7 && sent.table.digits == 2 && sent.values.size == 0);
    release();

    assert_recipe("{'fitness': [1], 'selection': {'scheme': 'rank', 'pressure': 1.25}}",
                  "{'fitness':[],'method':'alias','selection':{'scheme':'rank','goal':'max',"
                  "'pressure':1.25}}");
    ck_assert(sent.table.scale == SMP_SCALE_FITNESS && sent.table.selection.pressure == 1.25);
    release();

    assert_recipe("{'log_pmf': 'a*k', 'params': {'b': 1, 'a': -0.5}, 'support': ['-inf', 9], "
                  "'start': [3]}",
                  "{'log_pmf':'a*k','params':{'b':1.0,'a':-0.5},'support':[null,9.0],"
                  "'start':[3.0]}");
    ck_assert_str_eq(sent.law.formula, "a*k");
    ck_assert_str_eq(sent.law.params[1].name, "a");
    ck_assert(sent.law.param_count == 2 && sent.law.params[1].value == -0.5);
    ck_assert(sent.law.logarithmic && sent.law.low == -INFINITY && sent.law.high == 9);
    ASSERT_DOUBLES(sent.law.start, sent.law.start_count, 3);
    release();

    ck_assert(!definition_read_stored(&sent, "{\"weigh", 7, NULL, &why));
    assert_problem(&why, PROBLEM_DAMAGED_STORE, "", "register it again");
    release();
}
END_TEST

START_TEST(the_librarys_refusals_point_at_the_clients_field)
{
    static const struct {
        const char *query, *body, *argument;
        size_t index;
        const char *pointer;
        size_t line;
    } cases[] = {
        {NULL, "{'fitness': [1, -1]}", "values", 1, "/fitness/1", 0},
        {NULL, "{'weights': {'a': 1, 'b/~': -1}}", "values", 1, "/weights/b~1~0", 0},
        {NULL, "{'weights': [0]}", NULL, SMP_NOWHERE, "/weights", 0},
        {"scale=log_weights", "[1, 'inf']", "values", 1, "/log_weights/1", 0},
        {NULL, "weight\n1\n# note\n-1\n", "values", 1, "", 4},
        {NULL, "{'log_pdf': 'y'}", "formula", 0, "/log_pdf", 0},
        {NULL, "{'pdf': 'x', 'params': {'x': 1}}", "params", 0, "/params/x", 0},
        {NULL, "{'pdf': 'x', 'start': [1]}", "start", 0, "/start/0", 0},
        {NULL, "{'pmf': 'k', 'support': [0.2, 0.4]}", "low", SMP_NOWHERE, "/support", 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        decode(cases[i].query, cases[i].body);
        smp_error error = {cases[i].argument, cases[i].index, "the cause"};
        definition_explain(&sent, SMP_ERR_WEIGHT, &error, &why);
        assert_problem(&why, PROBLEM_BAD_WEIGHT, cases[i].pointer, "the cause");
        ck_assert_uint_eq(why.line, cases[i].line);
        release();
    }
}
END_TEST

START_TEST(an_array_takes_its_own_size_and_one_too_long_takes_nothing)
{
    decode(NULL, "{'weights': [1, 2, 3, 4, 5]}");
    ck_assert_uint_eq(request_memory.peak_bytes, 5 * sizeof(double));
    release();
    ck_assert(!definition_decode(&sent, request_of(NULL, "[1, 2, 3, 4, 5, 6]"), &why));
    ck_assert_uint_eq(request_memory.peak_bytes, 0);
}
END_TEST

static bool decode_and_store(const message *request, problem *out)
{
    buffer recipe = {.allocator = request->allocator};
    definition stored = {0};
    bool done = definition_decode(&sent, request, out) &&
                definition_write_stored(&sent, &recipe, out) &&
                definition_read_stored(&stored, recipe.data, recipe.size, request->allocator, out);
    definition_free(&sent);
    definition_free(&stored);
    buffer_free(&recipe);
    return done;
}

START_TEST(any_allocation_may_fail)
{
    static const char *const bodies[] = {
        "{'weights': [1, 2], 'labels': ['a\\/', 'b'], 'n\\u0061me': 'a longer \\u00e9'}",
        "{'fitness': {'a': 1, 'b\\/': '-\\u0069nf'}, 'selection': {'shift': true}}",
        "{'pdf': 'a\\/x', 'params': {'a': 1, 'b': 2}, 'support': [0, 1], 'start': [1, 2]}",
        "Café,1.5\nTea,2\n",
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++)
        assert_survives_faults(decode_and_store, request_of(NULL, bodies[i]));
    assert_survives_faults(decode_and_store, bytes_as(NULL, "charset=utf-16le", "[\0007\0]\0", 6));
    assert_survives_faults(decode_and_store,
                           bytes_as("application/octet-stream", "dtype=float64", "12345678", 8));
}
END_TEST

/* clang-format off */
static const refusal refusals[] = {
    {NULL, NULL, PROBLEM_BAD_FIELD, "", "send one of weights"},
    {NULL, "{'name': 'x'}", PROBLEM_BAD_FIELD, "", "send one of weights"},
    {NULL, "102030", PROBLEM_BAD_TABLE, "", "--data-binary"},
    {NULL, "{'name': 'Caf\xE9'}", PROBLEM_BAD_JSON, "/charset", "not valid UTF-8"},
    {NULL, "{'nonsense': 1, 'weights': [1", PROBLEM_BAD_JSON, "", "the end of the text"},
    {NULL, "{'params': [[[[[[[[", PROBLEM_OVER_LIMIT, "", "max_json_depth"},

    {NULL, "{'weights': [1], 'methd': 'cdf'}", PROBLEM_BAD_FIELD, "/methd", "mean \"method\""},
    {NULL, "{'zzz/': 'a'}", PROBLEM_BAD_FIELD, "/zzz~1", "the fields are: weights, "},
    {NULL, "{'tea': 1, 'base': 2}", PROBLEM_BAD_FIELD, "/tea", "{\"tea\": 5}"},
    {"ttl=5", "[1]", PROBLEM_BAD_FIELD, "/ttl", "mean \"ttl_seconds\""},
    {"weights=1", "[1]", PROBLEM_BAD_FIELD, "/weights", "in a JSON body"},
    {NULL, "{'fitness': [1], 'goal': 'min'}", PROBLEM_BAD_FIELD, "/goal", "inside \"selection\""},
    {NULL, "{'weights': [1], 'scale': 'fitness'}", PROBLEM_BAD_FIELD, "/scale", "in the query"},
    {NULL, "{'weights': [1], 'weights': [2]}", PROBLEM_BAD_JSON, "/weights", "repeated"},
    {NULL, "{'name': null, 'n\\u0061me': 'x'}", PROBLEM_BAD_JSON, "/name", "repeated"},
    {NULL, "{'weights': {'a': 1, 'a': 2}}", PROBLEM_BAD_JSON, "/weights/a", "repeated"},
    {"name=a&name=a", "[1]", PROBLEM_BAD_FIELD, "/name", "repeated in the query"},
    {"name=a", "{'name': 'a'}", PROBLEM_BAD_FIELD, "/name", "both the query and the body"},

    {NULL, "{'weights': [1], 'pmf': 'k'}", PROBLEM_BAD_FIELD, "/pmf", "keep one"},
    {NULL, "{'weights': [1], 'start': []}", PROBLEM_BAD_FIELD, "/start", "for a formula"},
    {NULL, "{'pmf': 'k', 'method': 'cdf'}", PROBLEM_BAD_FIELD, "/method", "not a formula"},
    {"goal=min", "{'pmf': 'k'}", PROBLEM_BAD_FIELD, "/goal", "not a formula"},
    {NULL, "{'weights': [1], 'base': 2}", PROBLEM_BAD_FIELD, "/base", "radix"},
    {NULL, "{'weights': [1], 'selection': {}}", PROBLEM_BAD_FIELD, "/selection", "for fitness"},
    {"scheme=rank", "1\n2\n", PROBLEM_BAD_FIELD, "/scheme", "scale=fitness"},
    {"header=true", "[1]", PROBLEM_BAD_FIELD, "/header", "for tables"},
    {"skip", "1\n2\n", PROBLEM_BAD_FIELD, "/skip", "number of lines"},
    {NULL, "{'fitness': [1], 'selection': {'size': 3}}", PROBLEM_BAD_FIELD, "/selection/size", "\"tournament\", not \"roulette\""},
    {"scale=fitness&scheme=rank&shift", "[1]", PROBLEM_BAD_FIELD, "/shift", "not \"rank\""},

    {NULL, "{'method': 'Vose'}", PROBLEM_BAD_FIELD, "/method", "\"alias\", \"radix\" or \"cdf\""},
    {NULL, "{'base': 257}", PROBLEM_BAD_FIELD, "/base", "from 2 to 256"},
    {NULL, "{'digits': 0}", PROBLEM_BAD_FIELD, "/digits", "from 1 to 64"},
    {NULL, "{'ttl_seconds': 0}", PROBLEM_BAD_FIELD, "/ttl_seconds", "above 0"},
    {NULL, "{'ttl_seconds': NaN}", PROBLEM_BAD_FIELD, "/ttl_seconds", "above 0"},
    {NULL, "{'name': 'a\\u0000b'}", PROBLEM_BAD_FIELD, "/name", "without NUL"},
    {"name=\xFF", "[1]", PROBLEM_BAD_FIELD, "/name", "UTF-8"},
    {NULL, "{'selection': 'rank'}", PROBLEM_BAD_FIELD, "/selection", "JSON object"},
    {NULL, "{'selection': {'name': 'x'}}", PROBLEM_BAD_FIELD, "/selection/name", "no field"},
    {NULL, "{'selection': {'decay': 0}}", PROBLEM_BAD_FIELD, "/selection/decay", "above 0"},
    {NULL, "{'selection': {'size': 2.5}}", PROBLEM_BAD_FIELD, "/selection/size", "from 1 to"},

    {NULL, "{'weights': true}", PROBLEM_BAD_FIELD, "/weights", "an array"},
    {NULL, "{'weights': [1, '2']}", PROBLEM_BAD_FIELD, "/weights/1", "without quotes"},
    {NULL, "{'weights': [true]}", PROBLEM_BAD_FIELD, "/weights/0", "a number"},
    {NULL, "{'weights': {'a': null}}", PROBLEM_BAD_FIELD, "/weights/a", "write 0"},
    {NULL, "{'weights': [1, NaN]}", PROBLEM_BAD_WEIGHT, "/weights/1", "NaN"},
    {NULL, "{'log_weights': [-1e999]}", PROBLEM_BAD_WEIGHT, "/log_weights/0", "beyond a double"},
    {NULL, "[1, 1e-999]", PROBLEM_BAD_WEIGHT, "/weights/1", "beyond a double"},
    {NULL, "{'weights': {'a':1,'b':1,'c':1,'d':1,'e':1,'f':1}}", PROBLEM_OVER_LIMIT, "/weights", "max_items"},

    {NULL, "{'weights': [1, 2], 'labels': ['a']}", PROBLEM_BAD_FIELD, "/labels", "one label"},
    {NULL, "{'weights': {'a': 1}, 'labels': ['a']}", PROBLEM_BAD_FIELD, "/labels", "their own"},
    {NULL, "{'labels': ['a'], 'weights': {'a': 1}}", PROBLEM_BAD_FIELD, "/weights", "their own"},
    {NULL, "{'labels': ['a', 1]}", PROBLEM_BAD_FIELD, "/labels/1", "a string"},
    {NULL, "{'labels': ['a', 'b', 'a']}", PROBLEM_DUPLICATE_LABEL, "/labels/2", "item 0"},
    {NULL, "{'labels': ['a\\n']}", PROBLEM_BAD_LABEL, "/labels/0", "U+000A"},
    {NULL, "{'weights': {'': 1}}", PROBLEM_BAD_LABEL, "/weights/", "empty"},
    {NULL, "{'labels': ['123456789']}", PROBLEM_OVER_LIMIT, "/labels/0", "max_label"},

    {NULL, "{'pdf': 1}", PROBLEM_BAD_FIELD, "/pdf", "as a string"},
    {NULL, "{'pdf': '1\\u0000+x'}", PROBLEM_BAD_FORMULA, "/pdf", "column 2"},
    {NULL, "{'pdf': '123456789012345678901'}", PROBLEM_OVER_LIMIT, "/pdf", "max_formula"},
    {NULL, "{'params': [1]}", PROBLEM_BAD_FIELD, "/params", "an object"},
    {NULL, "{'params': {'a': Infinity}}", PROBLEM_BAD_FIELD, "/params/a", "finite"},
    {NULL, "{'params': {'': 1}}", PROBLEM_BAD_FIELD, "/params", "from name to number"},
    {NULL, "{'support': [3, 1]}", PROBLEM_BAD_FIELD, "/support", "in that order"},
    {NULL, "{'support': [1]}", PROBLEM_BAD_FIELD, "/support", "[low, high]"},
    {NULL, "{'support': [Infinity, null]}", PROBLEM_BAD_FIELD, "/support", "[low, high]"},
    {NULL, "{'start': [1, null]}", PROBLEM_BAD_FIELD, "/start/1", "finite"},
};
/* clang-format on */

START_TEST(bad_definitions_are_refused_by_name)
{
    assert_refusal(decode_and_store, &refusals[_i]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, weights_come_with_their_fields);
    tcase_add_test(tests, an_object_is_indexed_in_the_order_sent);
    tcase_add_test(tests, a_null_fitness_is_the_worst_for_a_goal_that_comes_later);
    tcase_add_test(tests, the_query_describes_a_body_of_values);
    tcase_add_test(tests, json_comes_in_any_unicode_and_under_several_types);
    tcase_add_test(tests, a_body_must_be_what_its_type_says);
    tcase_add_test(tests, a_formula_has_the_support_of_its_kind);
    tcase_add_test(tests, recipes_keep_all_but_the_values);
    tcase_add_test(tests, the_librarys_refusals_point_at_the_clients_field);
    tcase_add_test(tests, an_array_takes_its_own_size_and_one_too_long_takes_nothing);
    tcase_add_test(tests, any_allocation_may_fail);
    tcase_add_loop_test(tests, bad_definitions_are_refused_by_name, 0, COUNT_OF(refusals));
}
