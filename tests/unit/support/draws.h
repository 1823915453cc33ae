/* What the tests of the other ways to draw share. */
#ifndef TESTS_UNIT_SUPPORT_DRAWS_H
#define TESTS_UNIT_SUPPORT_DRAWS_H

#include "tests/unit/support/tables.h"

#include <check.h>

/* Quiet when it holds, since Check logs every assertion and these run in long loops. */
#define REQUIRE(condition) ((condition) ? (void)0 : ck_abort_msg("failed: %s", #condition))

/* With the default options. */
smp_table *plain_table(const double *weights, size_t count);

/* Asserts that rows of `width` items follow the law of successive draws without replacement. Each
 * row starts `stride` items after the last. There are at most 4,096 conceivable rows. */
void assert_successive(const uint32_t *rows, size_t row_count, size_t width, size_t stride,
                       const double *weights, size_t size);

#endif
