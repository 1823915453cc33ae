/* Requests for the decoders, with tight limits and an allocator that is watched. */
#ifndef TESTS_UNIT_SUPPORT_REQUESTS_H
#define TESTS_UNIT_SUPPORT_REQUESTS_H

#include "proto/base/message.h"
#include "proto/base/problem.h"
#include "tests/unit/support/faults.h"

extern limits request_limits;
extern faults request_memory;

/* Holds until the next call. `query` is as in "a=1&b", and either may be NULL. So that the tests
 * can be read, each apostrophe in the body stands for a double quote. */
message *request_of(const char *query, const char *body);

/* Decodes a request and frees the result. */
typedef bool request_decoder(const message *request, problem *why);

typedef struct refusal {
    const char *query, *body;
    problem_code code;
    const char *pointer;
    const char *mention; /* a part of the detail */
} refusal;

void assert_problem(const problem *why, problem_code code, const char *pointer,
                    const char *mention);

/* These two also assert that nothing leaks. */
void assert_refusal(request_decoder *decode, const refusal *expected);

/* Fails each allocation in turn, until the request gets through. Returns how many tries that
 * took. */
size_t assert_survives_faults(request_decoder *decode, const message *request);

/* Compares bit for bit. */
void assert_doubles(const double *found, size_t count, const double *wanted, size_t wanted_count);
#define ASSERT_DOUBLES(found, count, ...)                                                          \
    assert_doubles((const double *)(found), count, (const double[]){__VA_ARGS__},                  \
                   sizeof((const double[]){__VA_ARGS__}) / sizeof(double))

#endif
