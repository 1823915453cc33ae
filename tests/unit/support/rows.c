#include "tests/unit/support/rows.h"

#include "lib/base/philox.h"
#include "lib/base/size.h"

#include <check.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

static double extreme_value(smp_source *source, size_t columns)
{
    static const double magnitudes[] = {0, DBL_TRUE_MIN, 1, 2.5, DBL_MAX / 2, DBL_MAX, INFINITY};
    if (smp_source_below(source, 10 * columns) == 0) return NAN;
    double magnitude = magnitudes[smp_source_below(source, SMP_COUNT_OF(magnitudes))];
    return smp_source_below(source, 2) ? magnitude : -magnitude;
}

/* `shared` is the same throughout a row. */
static double value_shaped(row_shape shape, smp_source *source, double shared, size_t column,
                           size_t columns)
{
    double own = smp_source_uniform(source);
    switch (shape) {
    case ROWS_PASS_FAIL: return own < 0.5;
    case ROWS_FEW_VALUES: return column % 3 == 2 ? 7 : floor(own * 6);
    case ROWS_CLONES: return fmod(floor(shared * 5) * (double)(column + 1), 7);
    case ROWS_ONE_FRONT: return column == 0 ? shared : column == columns - 1 ? -shared : own;
    case ROWS_CHAIN: return shared * (double)(column + 1);
    case ROWS_EXTREME: return extreme_value(source, columns);
    case ROWS_ANY_SIZE: return ldexp(own - 0.25, (int)smp_source_below(source, 2090) - 1070);
    default: return own;
    }
}

double *rows_shaped(row_shape shape, size_t count, size_t columns, uint64_t seed)
{
    double *rows = calloc(count * columns + 1, sizeof *rows);
    if (!rows) abort();
    smp_source source = {.seed = seed};
    for (size_t row = 0; row < count; row++) {
        double shared = smp_source_uniform(&source);
        for (size_t column = 0; column < columns; column++) {
            rows[row * columns + column] = value_shaped(shape, &source, shared, column, columns);
        }
    }
    return rows;
}

smp_population_options row_options(smp_scheme scheme, size_t columns)
{
    smp_selection selection = {.scheme = scheme, .goal = SMP_GOAL_MIN};
    return (smp_population_options){{.scale = SMP_SCALE_FITNESS, .selection = selection},
                                    .columns = columns};
}

uint32_t *selections_from(const smp_population *population, smp_request request)
{
    size_t count = request.count * (request.mode == SMP_MODE_PARENTS ? request.mates : 1);
    smp_sample sample = {.indices = calloc(count + 1, sizeof(uint32_t))};
    if (!sample.indices) abort();
    smp_error error;
    if (smp_population_draw(population, &request, &sample, &error) != SMP_OK) {
        ck_abort_msg("%s", error.message);
    }
    ck_assert_uint_eq(sample.made, count);
    return sample.indices;
}
