#include "proto/request/options.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>

static draw_options options;
static problem why;

static void decode(const char *query, const char *body)
{
    ck_assert_msg(draw_options_decode(&options, NULL, request_of(query, body), &why), "%s",
                  why.detail);
}

static bool try_draws(const message *request, problem *out)
{
    bool decoded = draw_options_decode(&options, NULL, request, out);
    draw_options_free(&options);
    return decoded;
}

static bool try_parents(const message *request, problem *out)
{
    return parent_options_decode(&options, NULL, request, out);
}

static bool try_one_shot(const message *request, problem *out)
{
    definition sent;
    bool decoded = draw_options_decode(&options, &sent, request, out);
    definition_free(&sent);
    draw_options_free(&options);
    return decoded;
}

static bool try_listing(const message *request, problem *out)
{
    listing which;
    return listing_decode(&which, request, out);
}

START_TEST(no_options_ask_for_one_fresh_draw)
{
    const char *const bodies[] = {NULL, " \n", "{}", "{'seed': null}"};
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        decode("&", bodies[i]);
        ck_assert(options.mode == SMP_MODE_INDEPENDENT && options.count == 1 && !options.has_count);
        ck_assert(!options.has_seed && !options.probabilities && options.max_stale_ms == 0);
    }
}
END_TEST

START_TEST(query_and_body_mean_the_same_and_allocate_nothing)
{
    const char *const ways[][2] = {
        {"count=1e1&seed=18446744073709551615&offset=4&probabilities&max_stale_ms=9&stream=1"},
        {NULL, "{'count': 10.0, 'seed': 18446744073709551615, 'offset': 4, 'probabilities': true, "
               "'max_stale_ms': 9}"},
        {"count=10&probabilities=True&max_stale_ms=9",
         "{'seed': '18446744073709551615', 'offset': '4'}"},
    };
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        decode(ways[i][0], ways[i][1]);
        ck_assert(options.count == 10 && options.has_seed && options.seed == UINT64_MAX);
        ck_assert(options.offset == 4 && options.probabilities && options.max_stale_ms == 9);
        ck_assert_uint_eq(request_memory.peak_bytes, 0);
    }
}
END_TEST

START_TEST(each_pair_of_options_has_one_mode_or_is_refused)
{
    enum { NO = -1, ANY = SMP_MODE_INDEPENDENT };
    static const struct {
        const char *query;
        int with[8]; /* each earlier option, and then itself alone */
    } each[] = {
        {"seed=0", {ANY}},
        {"offset=1", {ANY, ANY}},
        {"probabilities", {ANY, ANY, ANY}},
        {"spread=stratified", {SMP_MODE_SPREAD, NO, SMP_MODE_SPREAD, SMP_MODE_SPREAD}},
        {"replace=false", {SMP_MODE_DISTINCT, NO, SMP_MODE_DISTINCT, NO, SMP_MODE_DISTINCT}},
        {"output=counts", {SMP_MODE_COUNTS, NO, NO, SMP_MODE_COUNTS, NO, SMP_MODE_COUNTS}},
        {"bits=01", {NO, NO, SMP_MODE_FLIPS, NO, NO, NO, SMP_MODE_FLIPS}},
        {"uniforms=0.5", {NO, NO, SMP_MODE_UNIFORMS, NO, NO, NO, NO, SMP_MODE_UNIFORMS}},
    };
    for (size_t i = 0; i < COUNT_OF(each); i++) {
        for (size_t j = 0; j <= i; j++) {
            char query[64];
            snprintf(query, sizeof query, "%s&%s", each[i].query, j < i ? each[j].query : "");
            int mode = try_draws(request_of(query, NULL), &why) ? (int)options.mode : NO;
            ck_assert_msg(mode == each[i].with[j], "%s gives mode %d", query, mode);
        }
    }
}
END_TEST

START_TEST(defaults_that_are_spelt_out_conflict_with_nothing)
{
    decode("offset=0&replace=true&spread=independent&output=draws&debias=false&count=2",
           "{'uniforms': [0, 0.5]}");
    ck_assert_int_eq(options.mode, SMP_MODE_UNIFORMS);
    draw_options_free(&options);
}
END_TEST

START_TEST(the_callers_randomness_sets_the_count)
{
    decode("uniforms=0,0.25,5e-1", NULL);
    ASSERT_DOUBLES(options.uniforms.data, options.count, 0, 0.25, 0.5);
    draw_options_free(&options);
    decode(NULL, "{'uniforms': []}");
    ck_assert(options.mode == SMP_MODE_UNIFORMS && options.count == 0);
    draw_options_free(&options);
    decode("debias", "{'bits': '011'}");
    ck_assert(options.debias && options.count == 3 && !options.has_count);
    ck_assert_mem_eq(options.bits.data, "011", 3);
    draw_options_free(&options);
    decode("bits=000000000000", NULL);
    ck_assert_uint_eq(options.count, request_limits.max_draws);
    draw_options_free(&options);
}
END_TEST

START_TEST(counts_are_not_bound_by_max_draws)
{
    decode("output=counts&count=9007199254740992", NULL);
    ck_assert_uint_eq(options.count, SMP_MAX_COUNT);
}
END_TEST

START_TEST(parents_come_in_distinct_pairs_if_they_can)
{
    ck_assert(try_parents(request_of("count=5", NULL), &why));
    ck_assert(options.mode == SMP_MODE_PARENTS && options.mates == 2);
    ck_assert_int_eq(options.distinct, SMP_DISTINCT_PREFERRED);
    ck_assert(try_parents(request_of("distinct=true&mates=10&spread=systematic", NULL), &why));
    ck_assert(options.distinct == SMP_DISTINCT_REQUIRED && options.mates == 10);
    ck_assert_int_eq(options.spread, SMP_SPREAD_SYSTEMATIC);
    ck_assert(try_parents(request_of(NULL, "{'distinct': false}"), &why));
    ck_assert_int_eq(options.distinct, SMP_DISTINCT_IGNORED);
}
END_TEST

START_TEST(a_one_shot_holds_a_definition_too)
{
    const char *const ways[][2] = {
        {NULL, "{'count': 3, 'fitness': [4, 5], 'selection': {'scheme': 'tournament', 'size': 7}}"},
        {"count=3&scale=fitness&scheme=tournament&size=7", "4\n5\n"},
    };
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        definition sent;
        ck_assert(parent_options_decode(&options, &sent, request_of(ways[i][0], ways[i][1]), &why));
        ck_assert(options.count == 3 && sent.table.selection.size == 7);
        ASSERT_DOUBLES(sent.values.data, sent.values.size / sizeof(double), 4, 5);
        definition_free(&sent);
    }
}
END_TEST

START_TEST(lists_come_in_pages)
{
    listing which;
    ck_assert(listing_decode(&which, request_of(NULL, NULL), &why));
    ck_assert(which.limit == 100 && !which.has_after && !which.has_name);
    const char *query = "limit=1e30&name=die&after=FF3e4567-e89b-12d3-a456-426614174001";
    ck_assert(listing_decode(&which, request_of(query, NULL), &why));
    ck_assert(which.limit == 10000 && which.has_after && which.has_name);
    ck_assert(which.after.bytes[0] == 0xFF && which.after.bytes[15] == 1);
    ck_assert_str_eq(which.name, "die");

    page part;
    ck_assert(page_decode(&part, request_of(NULL, NULL), &why));
    ck_assert(part.offset == 0 && part.limit == 1000);
    ck_assert(page_decode(&part, request_of("offset=7&limit=1e30", NULL), &why));
    ck_assert(part.offset == 7 && part.limit == SMP_MAX_ITEMS);
}
END_TEST

START_TEST(options_come_as_json_alone)
{
    message *request = request_of(NULL, "count\n1\n");
    request->content_type = "text/csv";
    ck_assert(!try_draws(request, &why));
    assert_problem(&why, PROBLEM_UNSUPPORTED_MEDIA_TYPE, "", "application/json");
}
END_TEST

START_TEST(any_allocation_may_fail)
{
    assert_survives_faults(try_draws, request_of("uniforms=0,0.5", NULL));
    assert_survives_faults(try_draws, request_of(NULL, "{'bits': '0\\u0031'}"));
    assert_survives_faults(try_one_shot, request_of(NULL, "{'uniforms': [0, 0.5], 'pmf': 'k'}"));
}
END_TEST

/* clang-format off */
static const struct {
    request_decoder *decode;
    refusal expected;
} refusals[] = {
    {try_draws, {"count=-3", NULL, PROBLEM_BAD_FIELD, "/count", "0 or more"}},
    {try_draws, {"count", NULL, PROBLEM_BAD_FIELD, "/count", "0 or more"}},
    {try_draws, {NULL, "{'count': 2.5}", PROBLEM_BAD_FIELD, "/count", "0 or more"}},
    {try_draws, {NULL, "{'count': '2'}", PROBLEM_BAD_FIELD, "/count", "0 or more"}},
    {try_draws, {NULL, "{'count': Infinity}", PROBLEM_BAD_FIELD, "/count", "0 or more"}},
    {try_draws, {"count=11", NULL, PROBLEM_OVER_LIMIT, "/count", "max_draws"}},
    {try_draws, {"count=11&seed=1", NULL, PROBLEM_OVER_LIMIT, "/count", "offset"}},
    {try_draws, {"count=11&replace=false", NULL, PROBLEM_OVER_LIMIT, "/count", "ask for fewer"}},
    {try_draws, {"count=11&spread=systematic", NULL, PROBLEM_OVER_LIMIT, "/count", "ask for fewer"}},
    {try_draws, {"count=1e30", NULL, PROBLEM_OVER_LIMIT, "/count", "max_draws"}},
    {try_draws, {"count=9007199254740993&output=counts", NULL, PROBLEM_OVER_LIMIT, "/count", "2^53"}},
    {try_draws, {"seed=18446744073709551616", NULL, PROBLEM_BAD_FIELD, "/seed", "from 0 to"}},
    {try_draws, {NULL, "{'seed': '1e3'}", PROBLEM_BAD_FIELD, "/seed", "from 0 to"}},
    {try_draws, {"replace=no", NULL, PROBLEM_BAD_FIELD, "/replace", "true or false"}},
    {try_draws, {NULL, "{'replace': 0}", PROBLEM_BAD_FIELD, "/replace", "true or false"}},
    {try_draws, {"replace=false&offset=1", NULL, PROBLEM_BAD_FIELD, "/offset", "replace=false"}},
    {try_draws, {"debias", NULL, PROBLEM_BAD_FIELD, "/debias", "needs \"bits\""}},
    {try_draws, {"bits=012", NULL, PROBLEM_BAD_FIELD, "/bits", "character 3"}},
    {try_draws, {NULL, "{'uniforms': [0, 1]}", PROBLEM_BAD_FIELD, "/uniforms/1", "below 1"}},
    {try_draws, {NULL, "{'uniforms': [null]}", PROBLEM_BAD_FIELD, "/uniforms/0", "below 1"}},
    {try_draws, {NULL, "{'uniforms': {'a': 0}}", PROBLEM_BAD_FIELD, "/uniforms", "an array"}},
    {try_draws, {"uniforms=0.5,", NULL, PROBLEM_BAD_FIELD, "/uniforms/1", "below 1"}},
    {try_draws, {"uniforms=0&count=2", NULL, PROBLEM_BAD_FIELD, "/count", "which is 1"}},
    {try_draws, {"uniforms=0,0,0,0,0,0,0,0,0,0,0", NULL, PROBLEM_OVER_LIMIT, "/uniforms", "max_draws"}},
    {try_draws, {"mates=2", NULL, PROBLEM_BAD_FIELD, "/mates", "no field"}},
    {try_draws, {NULL, "{'weights': [1]}", PROBLEM_BAD_FIELD, "/weights", "no field"}},
    {try_parents, {"replace=false", NULL, PROBLEM_BAD_FIELD, "/replace", "no field"}},
    {try_parents, {"mates=0", NULL, PROBLEM_BAD_FIELD, "/mates", "1 or more"}},
    {try_parents, {"count=6", NULL, PROBLEM_OVER_LIMIT, "/count", "max_draws"}},
    {try_parents, {"count=9223372036854775808", NULL, PROBLEM_OVER_LIMIT, "/count", "max_draws"}},
    {try_parents, {"count=0&mates=11", NULL, PROBLEM_OVER_LIMIT, "/mates", "max_draws"}},
    {try_parents, {"offset=1&spread=systematic", NULL, PROBLEM_BAD_FIELD, "/offset", "spread"}},
    {try_one_shot, {"count=1", NULL, PROBLEM_BAD_FIELD, "", "send one of weights"}},
    {try_one_shot, {"max_stale_ms=1", "[1]", PROBLEM_BAD_FIELD, "/max_stale_ms", "registered"}},
    {try_one_shot, {"ttl_seconds=1", "[1]", PROBLEM_BAD_FIELD, "/ttl_seconds", "no field"}},
    {try_listing, {"limit=0", NULL, PROBLEM_BAD_FIELD, "/limit", "1 or more"}},
    {try_listing, {"after=123", NULL, PROBLEM_BAD_FIELD, "/after", "a UUID"}},
    {no_options_decode, {"force", NULL, PROBLEM_BAD_FIELD, "/force", "none"}},
};
/* clang-format on */

START_TEST(bad_options_are_refused_by_name)
{
    assert_refusal(refusals[_i].decode, &refusals[_i].expected);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, no_options_ask_for_one_fresh_draw);
    tcase_add_test(tests, query_and_body_mean_the_same_and_allocate_nothing);
    tcase_add_test(tests, each_pair_of_options_has_one_mode_or_is_refused);
    tcase_add_test(tests, defaults_that_are_spelt_out_conflict_with_nothing);
    tcase_add_test(tests, the_callers_randomness_sets_the_count);
    tcase_add_test(tests, counts_are_not_bound_by_max_draws);
    tcase_add_test(tests, parents_come_in_distinct_pairs_if_they_can);
    tcase_add_test(tests, a_one_shot_holds_a_definition_too);
    tcase_add_test(tests, lists_come_in_pages);
    tcase_add_test(tests, options_come_as_json_alone);
    tcase_add_test(tests, any_allocation_may_fail);
    tcase_add_loop_test(tests, bad_options_are_refused_by_name, 0, COUNT_OF(refusals));
}
