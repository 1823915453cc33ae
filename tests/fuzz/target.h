/* What the libFuzzer targets share. The sanitizers watch memory; REQUIRE() watches the promises. */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include "proto/base/message.h"
#include "proto/base/size.h"
#include "proto/base/utf8.h"
#include "proto/reply/problem.h"

#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

/* Low enough for short inputs to pass them. */
static const limits tight_limits = {
    .max_items = 100,
    .max_draws = 50,
    .max_body = 4096,
    .max_json_depth = 8,
    .max_data = 40,
    .max_label = 40,
    .max_formula = 200,
    .max_formula_depth = 16,
};

/* Bad input is the client's fault, and is explained in well-formed text. */
static inline void require_clear_refusal(const problem *why)
{
    char reply[PROBLEM_JSON_SIZE];
    size_t size = problem_write(why, reply);
    REQUIRE(problem_status(why->code) / 100 == 4);
    REQUIRE(why->detail[0] != '\0');
    REQUIRE(why->pointer[0] == '\0' || why->pointer[0] == '/');
    REQUIRE(utf8_valid_prefix(reply, size) == size);
}

#endif
