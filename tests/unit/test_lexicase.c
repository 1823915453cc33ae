/* Lexicase selection, draw for draw against the textbook loop with the same random numbers. */
#include "lib/select/lexicase.h"
#include "tests/unit/support/rows.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ROWS = 300, MAX_COLUMNS = 20 };

static int compare_doubles(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median_by_sorting(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_doubles);
    double low = values[(count - 1) / 2], high = values[count / 2];
    if (low == -high) return 0;
    return isinf(low + high) ? low / 2 + high / 2 : (low + high) / 2;
}

static double deviation_by_sorting(double *values, size_t count)
{
    double median = median_by_sorting(values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] == median ? 0 : fabs(values[i] - median);
    return median_by_sorting(values, count);
}

typedef struct row_list {
    size_t count;
    uint32_t rows[MAX_ROWS];
} row_list;

static double least_of(const double *column, const row_list *list)
{
    double least = INFINITY;
    for (size_t i = 0; i < list->count; i++) least = fmin(least, column[list->rows[i]]);
    return least;
}

static double deviation_of(const double *column, const row_list *list)
{
    double values[MAX_ROWS];
    for (size_t i = 0; i < list->count; i++) values[i] = column[list->rows[i]];
    return deviation_by_sorting(values, list->count);
}

static uint32_t textbook_select(const smp_costs *costs, const smp_selection *selection,
                                row_list pool, smp_source order, smp_source pick)
{
    smp_epsilon_rule rule = selection->epsilon_rule;
    row_list everyone = {.count = costs->rows};
    for (uint32_t row = 0; row < costs->rows; row++) everyone.rows[row] = row;
    size_t columns[MAX_COLUMNS];
    for (size_t i = 0; i < costs->columns; i++) columns[i] = i;

    for (size_t used = 0; used < costs->columns && pool.count > 1; used++) {
        size_t chosen = used + smp_source_below(&order, costs->columns - used);
        const double *column = costs->values + columns[chosen] * costs->rows;
        columns[chosen] = columns[used];
        double best = least_of(column, rule == SMP_EPSILON_STATIC ? &everyone : &pool);
        double epsilon = rule == SMP_EPSILON_FIXED     ? selection->epsilon
                         : rule == SMP_EPSILON_DYNAMIC ? deviation_of(column, &pool)
                                                       : deviation_of(column, &everyone);
        size_t kept = 0;
        for (size_t i = 0; i < pool.count; i++) {
            double cost = column[pool.rows[i]];
            if (cost == best || (isfinite(cost) && isfinite(best) && cost <= best + epsilon)) {
                pool.rows[kept++] = pool.rows[i];
            }
        }
        if (kept > 0) pool.count = kept;
    }
    return pool.rows[smp_source_below(&pick, pool.count)];
}

/* Takes each selected row out of the candidates, as distinct mates do. */
static void assert_selects_as_textbook(smp_members members, const smp_population_options *options,
                                       smp_kernel kernel, smp_arena *arena)
{
    const smp_selection *selection = &options->table.selection;
    smp_lexicase lexicase;
    smp_lexicase_run run;
    uint32_t evaluated[MAX_ROWS];
    size_t rows = smp_list_evaluated(&members, options, evaluated);
    uint64_t candidates[MAX_ROWS / 64 + 1];
    smp_bitmap_fill(candidates, rows);
    ck_assert(smp_lexicase_init(&lexicase, &members, evaluated, rows, options, kernel, arena) &&
              smp_lexicase_run_init(&run, &lexicase, candidates, arena));

    const smp_costs *costs = &lexicase.costs;
    for (uint64_t draw = 0; draw < 12 + costs->rows / 4 && draw < 8 + costs->rows; draw++) {
        row_list pool = {0};
        for (uint32_t row = 0; row < costs->rows; row++) {
            if (candidates[row / 64] >> row % 64 & 1) pool.rows[pool.count++] = row;
        }
        if (pool.count == 0) return;
        smp_source order = {1, .position = draw}, pick = {2, .position = draw};
        uint32_t wanted = textbook_select(costs, selection, pool, order, pick);
        uint32_t found = smp_lexicase_select(&run, pool.count == costs->rows, &order, &pick);
        if (found != wanted) {
            ck_abort_msg("%zu x %zu, rule %d, kernel %d: row %u, not %u", costs->rows,
                         costs->columns, selection->epsilon_rule, kernel, found, wanted);
        }
        if (draw >= 8) candidates[found / 64] ^= UINT64_C(1) << found % 64;
    }
}

START_TEST(every_rule_and_kernel_selects_as_the_textbook_loop)
{
    const size_t sizes[][2] = {{1, 3}, {2, 1}, {6, 2}, {63, 1}, {64, 7}, {65, 20}, {MAX_ROWS, 5}};
    const smp_selection selections[] = {
        {.epsilon = 0},
        {.epsilon = 0.25},
        {.epsilon = 1},
        {.epsilon = DBL_MAX},
        {.epsilon = INFINITY},
        {.epsilon_rule = SMP_EPSILON_MAD},
        {.epsilon_rule = SMP_EPSILON_DYNAMIC},
        {.epsilon_rule = SMP_EPSILON_STATIC},
    };
    for (size_t i = 0; i < COUNT_OF(sizes) * COUNT_OF(selections); i++) {
        size_t count = sizes[i % COUNT_OF(sizes)][0], columns = sizes[i % COUNT_OF(sizes)][1];
        double *values = rows_shaped((row_shape)_i, count, columns, i);
        smp_population_options options = row_options(SMP_SCHEME_LEXICASE, columns);
        smp_arena arena = {0};
        options.table.selection = selections[i / COUNT_OF(sizes)];
        for (smp_kernel kernel = SMP_KERNEL_PORTABLE; kernel <= SMP_KERNEL_AVX512; kernel++) {
            if (!smp_kernel_available(kernel)) continue;
            assert_selects_as_textbook((smp_members){count, .values = values}, &options, kernel,
                                       &arena);
        }
        smp_arena_free(&arena);
        free(values);
    }
}
END_TEST

static void assert_deviation(const double *values, size_t count, double wanted)
{
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; kernel <= SMP_KERNEL_AVX512; kernel++) {
        if (!smp_kernel_available(kernel)) continue;
        smp_arena arena = {0};
        smp_deviation_space space =
            smp_deviation_space_in(&arena, count, smp_lexicase_kernels_for(kernel));
        memcpy(space.values, values, count * sizeof *values);
        double found = smp_deviation(&space, count);
        if (found != wanted) ck_abort_msg("of %zu values: %a, not %a", count, found, wanted);
        smp_arena_free(&arena);
    }
}

START_TEST(deviations_equal_those_from_sorting)
{
    for (size_t count = 1; count < 100000; count += 1 + count / 20 * (count / 20)) {
        double *values = rows_shaped((row_shape)_i, count, 1, count);
        for (size_t i = 0; i < count; i++) values[i] = isnan(values[i]) ? 0 : values[i];
        double *copy = malloc(count * sizeof *copy);
        if (!copy) abort();
        memcpy(copy, values, count * sizeof *copy);
        assert_deviation(values, count, deviation_by_sorting(copy, count));
        free(copy);
        free(values);
    }
}
END_TEST

START_TEST(deviations_have_their_defined_value_at_the_extremes)
{
    assert_deviation((const double[]){1, 2, 4, 8}, 4, 1.5);
    assert_deviation((const double[]){-DBL_MAX, DBL_MAX}, 2, DBL_MAX);
    assert_deviation((const double[]){DBL_MAX, DBL_MAX}, 2, 0);
    assert_deviation((const double[]){1, 2, INFINITY}, 3, 1);
    assert_deviation((const double[]){1, INFINITY, INFINITY}, 3, 0);
    assert_deviation((const double[]){1, INFINITY}, 2, INFINITY);
    assert_deviation((const double[]){-INFINITY, INFINITY}, 2, INFINITY);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_rule_and_kernel_selects_as_the_textbook_loop, 0,
                        ROW_SHAPE_COUNT);
    tcase_add_loop_test(tests, deviations_equal_those_from_sorting, 0, ROW_SHAPE_COUNT);
    tcase_add_test(tests, deviations_have_their_defined_value_at_the_extremes);
}
