#include "tests/unit/support/laws.h"

#include <check.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FORMULA = 4096 };

void assert_refused_as(const refusal *expected, smp_status status, const smp_error *error)
{
    ck_assert_msg(status != SMP_OK, "%s was accepted", expected->formula);
    ck_assert_msg(status == expected->status && strstr(error->message, expected->mention),
                  "%s gave status %d: %s", expected->formula, status, error->message);
}

char *longest_sum_of(const char *unit)
{
    char *text = malloc(MAX_FORMULA + 1), *end = stpcpy(text, unit);
    while ((size_t)(end - text) + 1 + strlen(unit) <= MAX_FORMULA)
        end = stpcpy(stpcpy(end, "+"), unit);
    return text;
}
