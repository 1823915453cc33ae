/* Fitness in rows, for the tests of NSGA-II and lexicase. */
#ifndef TESTS_UNIT_SUPPORT_ROWS_H
#define TESTS_UNIT_SUPPORT_ROWS_H

#include "sampler.h"

typedef enum row_shape {
    ROWS_UNIFORM,
    ROWS_PASS_FAIL,
    ROWS_FEW_VALUES, /* ties, and every third column constant */
    ROWS_CLONES,     /* copies of five rows */
    ROWS_ONE_FRONT,  /* if two or more columns have the same goal */
    ROWS_CHAIN,      /* a front for each row, if all columns have the same goal */
    ROWS_EXTREME,    /* both zeros, subnormals, the largest numbers, infinities and a few NaN */
    ROWS_ANY_SIZE,   /* every exponent that a double has */
    ROW_SHAPE_COUNT,
} row_shape;

/* Seeded rows. The caller frees them. */
double *rows_shaped(row_shape shape, size_t count, size_t columns, uint64_t seed);

/* Every column is minimised. */
smp_population_options row_options(smp_scheme scheme, size_t columns);

/* Asserts that the request is answered. The caller frees the indices. */
uint32_t *selections_from(const smp_population *population, smp_request request);

#endif
