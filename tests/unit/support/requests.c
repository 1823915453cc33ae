#include "tests/unit/support/requests.h"

#include <check.h>
#include <stdio.h>
#include <string.h>

limits request_limits = {
    .max_items = 5,
    .max_draws = 10,
    .max_json_depth = 4,
    .max_label = 8,
    .max_formula = 20,
    .max_formula_depth = 6,
};

faults request_memory;

message *request_of(const char *query, const char *body)
{
    static char query_text[1024];
    static char body_text[16384];
    static parameter parameters[16];
    static message request;

    faults_init(&request_memory);
    request = (message){
        .query = parameters,
        .body = body_text,
        .body_size = (size_t)snprintf(body_text, sizeof body_text, "%s", body ? body : ""),
        .limits = &request_limits,
        .allocator = &request_memory.allocator,
    };
    for (char *quote = body_text; (quote = strchr(quote, '\''));) *quote = '"';

    snprintf(query_text, sizeof query_text, "%s", query ? query : "");
    for (char *rest = query ? query_text : NULL, *pair; (pair = strsep(&rest, "&"));) {
        const char *key = strsep(&pair, "=");
        parameters[request.query_count++] = (parameter){key, pair};
    }
    return &request;
}

void assert_problem(const problem *why, problem_code code, const char *pointer, const char *mention)
{
    ck_assert_msg(why->code == code && strcmp(why->pointer, pointer) == 0 &&
                      strstr(why->detail, mention),
                  "wanted %s at \"%s\" with \"%s\", got %s at \"%s\": %s", problem_name(code),
                  pointer, mention, problem_name(why->code), why->pointer, why->detail);
}

void assert_refusal(request_decoder *decode, const refusal *expected)
{
    problem why;
    ck_assert_msg(!decode(request_of(expected->query, expected->body), &why),
                  "accepted what should be refused with \"%s\"", expected->mention);
    assert_problem(&why, expected->code, expected->pointer, expected->mention);
    ck_assert_uint_eq(request_memory.live_bytes, 0);
}

size_t assert_survives_faults(request_decoder *decode, const message *request)
{
    for (size_t nth = 1;; nth++) {
        problem why;
        faults_arm(&request_memory, nth);
        bool decoded = decode(request, &why);
        ck_assert_uint_eq(request_memory.live_bytes, 0);
        if (!request_memory.fired) {
            ck_assert_msg(decoded, "%s", why.detail);
            ck_assert_uint_gt(nth, 1);
            return nth;
        }
        ck_assert_msg(!decoded, "the failure of allocation %zu went unnoticed", nth);
        assert_problem(&why, PROBLEM_OUT_OF_SPACE, "", "memory_limit");
    }
}

void assert_doubles(const double *found, size_t count, const double *wanted, size_t wanted_count)
{
    ck_assert_uint_eq(count, wanted_count);
    ck_assert_mem_eq(found, wanted, count * sizeof(double));
}
