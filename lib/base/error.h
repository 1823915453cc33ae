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

/* Whether to give up. Work that does so fails as if memory had run out, and the public function
 * that it serves passes that through smp_explain_stop(). */
static inline bool smp_must_stop(const smp_stop *stop)
{
    return stop->is_due && stop->is_due(stop->context);
}

/* The same for a loop of short steps, which asks only now and then. */
static inline bool smp_must_stop_at(const smp_stop *stop, size_t step)
{
    return step % 1024 == 1023 && smp_must_stop(stop);
}

static inline smp_status smp_explain_stop(smp_status status, const smp_stop *stop, smp_error *error)
{
    if (status != SMP_ERR_NOMEM || !smp_must_stop(stop)) return status;
    return SMP_FAIL(error, SMP_ERR_STOPPED, NULL, "the work was stopped before its end");
}

#endif
