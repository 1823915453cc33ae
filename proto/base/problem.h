/* Why a request failed, in the terms of RFC 9457.
 *
 * Above the library, a function that can fail returns false and fills in `why`. */
#ifndef PROTO_BASE_PROBLEM_H
#define PROTO_BASE_PROBLEM_H

#include "proto/base/buffer.h"
#include "proto/base/span.h"

typedef enum problem_code {
    PROBLEM_NONE,
    PROBLEM_BAD_REQUEST,
    PROBLEM_BAD_JSON,
    PROBLEM_BAD_TABLE,
    PROBLEM_BAD_FIELD,
    PROBLEM_UNAUTHORIZED,
    PROBLEM_FORBIDDEN,
    PROBLEM_NOT_FOUND,
    PROBLEM_METHOD_NOT_ALLOWED,
    PROBLEM_NOT_ACCEPTABLE,
    PROBLEM_VERSION_MISMATCH,
    PROBLEM_TOO_LARGE,
    PROBLEM_UNSUPPORTED_MEDIA_TYPE,
    PROBLEM_BAD_WEIGHT,
    PROBLEM_NO_POSITIVE_WEIGHT,
    PROBLEM_BAD_LABEL,
    PROBLEM_DUPLICATE_LABEL,
    PROBLEM_UNKNOWN_ITEM,
    PROBLEM_NOT_ENOUGH_ITEMS,
    PROBLEM_BAD_FORMULA,
    PROBLEM_NOT_SUMMABLE,
    PROBLEM_NOT_LOG_CONCAVE,
    PROBLEM_UNSUPPORTED,
    PROBLEM_OVER_LIMIT,
    PROBLEM_IDEMPOTENCY_CONFLICT,
    PROBLEM_DAMAGED_STORE,
    PROBLEM_UNAVAILABLE,
    PROBLEM_OUT_OF_SPACE,
} problem_code;

/* The texts may quote any of the user's bytes, or be cut short: problem_write() repairs both. */
typedef struct problem {
    problem_code code;
    size_t line;       /* from 1, or 0 for none */
    char pointer[160]; /* a JSON pointer, or empty */
    char detail[400];  /* the cause, and what to do about it */
} problem;

/* Sets the code and the detail, and clears the pointer and the line. */
__attribute__((format(printf, 3, 4), cold)) void problem_set(problem *why, problem_code code,
                                                             const char *format, ...);

/* `return FAIL(why, PROBLEM_NOT_FOUND, "...");`. A macro, so that analysers see the false. */
#define FAIL(why, ...) (problem_set(why, __VA_ARGS__), false)
#define FAIL_NO_MEMORY(why)                                                                        \
    FAIL(why, PROBLEM_OUT_OF_SPACE,                                                                \
         "this does not fit in memory now; ask for less, try again, or raise memory_limit")

/* The same, pointing at the top-level field `field`. */
#define FAIL_AT(why, field, ...) (problem_set(why, __VA_ARGS__), FAILED_IN(why, span_of(field)))

/* Extends the detail, as far as there is room. */
__attribute__((format(printf, 2, 3))) void problem_append(problem *why, const char *format, ...);

/* Each puts one step, escaped as RFC 6901 asks, in front of the pointer, which readers thus build
 * as they return. A lack of memory is no field's, and gets none. */
void pointer_prepend(problem *why, span key);
void pointer_prepend_index(problem *why, size_t index);

/* The same, yielding false: `return read_value(..., why) || FAILED_IN(why, key);`. */
#define FAILED_IN(why, key) (pointer_prepend(why, key), false)
#define FAILED_IN_ELEMENT(why, index) (pointer_prepend_index(why, index), false)

/* Translates a failure of the library, and points at "/argument/index" as far as it names them. */
void problem_from_library(problem *why, smp_status status, const smp_error *error);

/* `return library_ok(smp_call(..., &error), &error, why);` */
static inline bool library_ok(smp_status status, const smp_error *error, problem *why)
{
    if (status != SMP_OK) problem_from_library(why, status, error);
    return status == SMP_OK;
}

/* `stop` may be NULL. Work on text asks it about once in so many bytes. */
#define BYTES_PER_CHECK ((size_t)1 << 20)

static inline bool check_not_stopped(const smp_stop *stop, problem *why)
{
    return !stop || !stop->is_due || !stop->is_due(stop->context) ||
           FAIL(why, PROBLEM_UNAVAILABLE, "the work was stopped before its end");
}

unsigned problem_status(problem_code code);
const char *problem_name(problem_code code);
problem_code problem_code_of(const char *name); /* PROBLEM_BAD_REQUEST if there is none */
const char *problem_title(problem_code code);

#endif
