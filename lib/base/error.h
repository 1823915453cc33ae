/* Filling in an smp_error. */
#ifndef LIB_BASE_ERROR_H
#define LIB_BASE_ERROR_H

#include "sampler.h"

/* `error` may be NULL. */
__attribute__((format(printf, 4, 5), cold)) void
smp_describe(smp_error *error, const char *argument, size_t index, const char *format, ...);

/* These describe a failure and yield its status: `return SMP_FAIL(error, SMP_ERR_LIMIT, ...);`.
 * They are macros so that compilers and analysers see which status comes back. */
#define SMP_FAIL_AT(error, status, argument, index, ...)                                           \
    (smp_describe(error, argument, index, __VA_ARGS__), status)
#define SMP_FAIL(error, status, argument, ...)                                                     \
    SMP_FAIL_AT(error, status, argument, SMP_NOWHERE, __VA_ARGS__)
#define SMP_FAIL_NOMEM(error) SMP_FAIL(error, SMP_ERR_NOMEM, NULL, "out of memory")

#endif
