#include "tests/unit/support/draws.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SEEDS = 20000, LARGE = 1100000 };

static double values[LARGE];
static uint32_t draws[LARGE];

static const smp_table_options methods[] = {
    {.method = SMP_METHOD_ALIAS},
    {.method = SMP_METHOD_CDF},
    {.method = SMP_METHOD_RADIX},
    {.method = SMP_METHOD_RADIX, .base = 16, .digits = 1},
};

static void draw(const smp_table *table, uint64_t seed, size_t count, uint32_t *out)
{
    REQUIRE(smp_table_draw_distinct(table, seed, count, out, NULL) == SMP_OK);
}

START_TEST(orders_follow_the_weights)
{
    double weights[] = {1, 0, 40, 2, 5};
    smp_table *table = table_from(weights, 5, methods[_i]);
    for (size_t seed = 0; seed < SEEDS; seed++) draw(table, seed, 4, draws + 4 * seed);
    assert_successive(draws, SEEDS, 4, 4, weights, 5);
    smp_table_free(table);
}
END_TEST

/* Item 3 is a giant, and the odds among the others are 3 : 1 : 2, or e^2 : 1 : e. */
static const struct {
    smp_table_options options;
    double values[4];
    bool exponential;
} with_a_giant[] = {
    {.values = {3e-300, 1e-300, 2e-300, 1e300}},
    {.values = {3 * DBL_TRUE_MIN, DBL_TRUE_MIN, 2 * DBL_TRUE_MIN, DBL_MAX}},
    {{.scale = SMP_SCALE_LOG_WEIGHTS}, {-5000, -5002, -5001, 5000}, true},
    {{.scale = SMP_SCALE_LOG_WEIGHTS}, {2, 0, 1, DBL_MAX}, true},
    {{.scale = SMP_SCALE_LOG_WEIGHTS}, {2 - 8e15, -8e15, 1 - 8e15, 0}, true},
    {{SMP_SCALE_FITNESS, .selection = {SMP_SCHEME_BOLTZMANN, SMP_GOAL_MIN, .temperature = 1e-300}},
     {0, 2e-300, 1e-300, -1e300},
     true},
};

START_TEST(light_items_keep_their_odds_after_a_giant)
{
    smp_table *table = table_from(with_a_giant[_i].values, 4, with_a_giant[_i].options);
    for (size_t seed = 0; seed < SEEDS; seed++) {
        draw(table, seed, 4, draws + 4 * seed);
        REQUIRE(draws[4 * seed] == 3);
    }
    double plain[] = {3, 1, 2}, exponential[] = {exp(2), 1, exp(1)};
    assert_successive(draws + 1, SEEDS, 3, 4, with_a_giant[_i].exponential ? exponential : plain,
                      3);
    smp_table_free(table);
}
END_TEST

START_TEST(odds_hold_across_blocks_and_tiers)
{
    enum { RUNS = 1500, WIDTH = 3 };
    uint32_t places[] = {0, 7, 1024, 500000, LARGE - 1}, giant = 500001;
    double weights[] = {1, 2, 3, 4, 9};
    for (size_t i = 0; i < COUNT_OF(places); i++) values[places[i]] = weights[i] * 1e-200;
    values[giant] = 1e200;
    smp_table *table = table_from(values, LARGE, methods[_i]);

    for (size_t seed = 0; seed < RUNS; seed++) {
        uint32_t *row = draws + WIDTH * seed;
        draw(table, seed, WIDTH, row);
        REQUIRE(row[0] == giant);
        for (size_t i = 1; i < WIDTH; i++) {
            uint32_t rank = 0;
            while (rank < COUNT_OF(places) && places[rank] != row[i]) rank++;
            row[i] = rank;
        }
    }
    assert_successive(draws + 1, RUNS, WIDTH - 1, WIDTH, weights, COUNT_OF(weights));
    smp_table_free(table);
}
END_TEST

/* Enough giants go first that keys order the others, unless the last is too small for a key. */
START_TEST(odds_hold_deep_into_a_sample)
{
    enum { GIANTS = 50, LIGHT = 4, COUNT = GIANTS + LIGHT, RUNS = 4000 };
    double weights[LIGHT] = {1, 2, 3, 9}, last_weights[] = {0, 1e-300};
    for (size_t i = 0; i < COUNT; i++) values[i] = i < LIGHT ? weights[i] : 1e200;
    values[COUNT] = last_weights[_i % 2];
    smp_table *table = table_from(values, COUNT + 1, methods[_i / 2]);
    for (size_t seed = 0; seed < RUNS; seed++) draw(table, seed, COUNT, draws + COUNT * seed);
    assert_successive(draws + GIANTS, RUNS, LIGHT, COUNT, weights, LIGHT);
    smp_table_free(table);
}
END_TEST

START_TEST(any_weights_are_permuted)
{
    enum { SIZE = 9000 };
    double *weights = weights_shaped((weight_shape)(_i / METHOD_COUNT), SIZE, 1);
    smp_table *table = table_from(weights, SIZE, methods[_i % METHOD_COUNT]);
    size_t positive = 0;
    for (size_t i = 0; i < SIZE; i++) positive += weights[i] > 0;
    draw(table, 1, positive, draws);
    for (size_t i = 0; i < positive; i++) {
        REQUIRE(weights[draws[i]] > 0);
        weights[draws[i]] = 0;
    }
    free(weights);
    smp_table_free(table);
}
END_TEST

START_TEST(a_cascade_of_giants_comes_in_order)
{
    enum { SIZE = 100003, STRIDE = 7919 };
    double gaps[] = {50, 5000, 1e300};
    for (size_t i = 0; i < SIZE; i++) values[i * STRIDE % SIZE] = -gaps[_i] * (double)i;
    smp_table *table =
        table_from(values, SIZE, (smp_table_options){.scale = SMP_SCALE_LOG_WEIGHTS});
    draw(table, 1, SIZE, draws);
    for (size_t i = 0; i < SIZE; i++) REQUIRE(draws[i] == i * STRIDE % SIZE);
    smp_table_free(table);
}
END_TEST

START_TEST(a_larger_count_extends_a_smaller)
{
    enum { SIZE = 6000, POSITIVE = 4000 };
    for (size_t i = 0; i < SIZE; i++) values[i] = i % 3 ? pow((double)i, -1.5) : 0;
    smp_table *table = table_from(values, SIZE, methods[_i]);
    draw(table, 7, POSITIVE, draws);
    for (size_t count = 0; count < POSITIVE; count += 1 + count / 4) {
        draw(table, 7, count, draws + POSITIVE);
        ck_assert_mem_eq(draws, draws + POSITIVE, count * sizeof *draws);
    }

    smp_error error;
    ck_assert_int_eq(smp_table_draw_distinct(table, 7, POSITIVE + 1, draws, &error),
                     SMP_ERR_NOT_ENOUGH_ITEMS);
    ck_assert_str_eq(error.argument, "count");
    ck_assert_ptr_nonnull(strstr(error.message, "4000"));
    smp_table_free(table);
}
END_TEST

/* Scratch space stands in for time, which cannot be measured exactly. */
START_TEST(a_few_draws_past_a_giant_touch_little)
{
    for (size_t i = 0; i < LARGE; i++) values[i] = i == 12345 ? 1e300 : 1;
    faults heap;
    faults_init(&heap);
    smp_table *table = table_from(values, LARGE, (smp_table_options){.allocator = &heap.allocator});
    size_t held = heap.peak_bytes = heap.live_bytes;
    draw(table, 1, 100, draws);
    ck_assert_uint_lt(heap.peak_bytes - held, LARGE / 4);
    smp_table_free(table);
}
END_TEST

START_TEST(every_allocation_may_fail)
{
    enum { SIZE = 1100 };
    for (size_t i = 0; i < SIZE; i++) values[i] = i == 5 ? 1e100 : 1;
    faults heap;
    faults_init(&heap);
    smp_table_options options = {.method = (smp_method)_i, .allocator = &heap.allocator};
    smp_table *table = table_from(values, SIZE, options);
    size_t held = heap.live_bytes, nth = 0;
    do {
        faults_arm(&heap, ++nth);
        smp_status status = smp_table_draw_distinct(table, 1, SIZE, draws, NULL);
        ck_assert_int_eq(status, heap.fired ? SMP_ERR_NOMEM : SMP_OK);
        ck_assert_uint_eq(heap.live_bytes, held);
    } while (heap.fired);
    ck_assert_uint_gt(nth, 5);
    smp_table_free(table);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, orders_follow_the_weights, 0, COUNT_OF(methods));
    tcase_add_loop_test(tests, light_items_keep_their_odds_after_a_giant, 0,
                        COUNT_OF(with_a_giant));
    tcase_add_loop_test(tests, odds_hold_across_blocks_and_tiers, 0, 3);
    tcase_add_loop_test(tests, odds_hold_deep_into_a_sample, 0, 2 * METHOD_COUNT);
    tcase_add_loop_test(tests, any_weights_are_permuted, 0, WEIGHT_SHAPE_COUNT * METHOD_COUNT);
    tcase_add_loop_test(tests, a_cascade_of_giants_comes_in_order, 0, 3);
    tcase_add_loop_test(tests, a_larger_count_extends_a_smaller, 0, COUNT_OF(methods));
    tcase_add_test(tests, a_few_draws_past_a_giant_touch_little);
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, METHOD_COUNT);
}
