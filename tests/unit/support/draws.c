#include "tests/unit/support/draws.h"

#include "tests/unit/support/statistics.h"

enum { MAX_ROWS = 4096 };

smp_table *plain_table(const double *weights, size_t count)
{
    return table_from(weights, count, (smp_table_options){0});
}

/* `row` holds its items as digits in base `size`, the first lowest. */
static double chance_of_row(size_t row, size_t width, const double *weights, size_t size)
{
    double chance = 1;
    for (uint64_t taken = 0; width > 0; width--, row /= size) {
        size_t item = row % size;
        if (taken >> item & 1) return 0;
        double left = 0;
        for (size_t i = 0; i < size; i++) left += taken >> i & 1 ? 0 : weights[i];
        chance *= weights[item] / left;
        taken |= UINT64_C(1) << item;
    }
    return chance;
}

void assert_successive(const uint32_t *rows, size_t row_count, size_t width, size_t stride,
                       const double *weights, size_t size)
{
    size_t conceivable = 1;
    for (size_t i = 0; i < width; i++) conceivable *= size;
    REQUIRE(conceivable <= MAX_ROWS);

    uint64_t tallies[MAX_ROWS] = {0};
    for (; row_count > 0; row_count--, rows += stride) {
        size_t row = 0;
        for (size_t i = width; i-- > 0;) {
            REQUIRE(rows[i] < size);
            row = row * size + rows[i];
        }
        tallies[row]++;
    }
    double law[MAX_ROWS];
    for (size_t row = 0; row < conceivable; row++) {
        law[row] = chance_of_row(row, width, weights, size);
    }
    assert_fits(tallies, law, conceivable);
}
