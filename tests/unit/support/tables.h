/* What the tests of tables share. */
#ifndef TESTS_UNIT_SUPPORT_TABLES_H
#define TESTS_UNIT_SUPPORT_TABLES_H

#include "lib/base/philox.h"
#include "sampler.h"

/* For loop tests over smp_method. */
#define METHOD_COUNT 3

/* Asserts that the table can be built. */
smp_table *table_from(const double *values, size_t count, smp_table_options options);

typedef enum weight_shape {
    WEIGHTS_UNIFORM,
    WEIGHTS_EQUAL,
    WEIGHTS_ZIPF,
    WEIGHTS_SPARSE, /* mostly zeros, of either sign, in runs longer than any block */
    WEIGHTS_WILD,   /* every exponent that a double has */
    WEIGHTS_HUGE,   /* their sum overflows */
    WEIGHTS_SUBNORMAL,
    WEIGHT_SHAPE_COUNT,
} weight_shape;

/* Seeded weights, of which one at least is positive. The caller frees them. */
double *weights_shaped(weight_shape shape, size_t count, uint64_t seed);

/* Asserts that two tables have the same values, masses, cells, error bound and draws. */
void assert_same_table(const smp_table *a, const smp_table *b);

#endif
