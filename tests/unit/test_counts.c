/* Counts under each spread, and the spreads' draws. */
#include "lib/base/philox.h"
#include "tests/unit/support/draws.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>

enum { SEEDS = 20000, SIZE = 5000 };

static double weights[SIZE];
static uint64_t counts[SIZE];
static uint32_t draws[4 * SEEDS];

static void count_draws(const smp_table *table, uint64_t seed, smp_spread spread, uint64_t count)
{
    REQUIRE(smp_table_draw_counts(table, seed, spread, count, counts, NULL) == SMP_OK);
    uint64_t total = 0;
    for (size_t i = smp_table_summary(table).size; i-- > 0;) total += counts[i];
    REQUIRE(total == count);
}

/* Integers of many magnitudes, a fifth of them zero. Returns their sum. */
static uint64_t fill_weights(uint64_t seed)
{
    smp_source source = {.seed = seed};
    uint64_t total = 0;
    for (size_t i = 0; i < SIZE; i++) {
        uint64_t weight = i % 5 ? smp_source_bits(&source) >> (24 + i % 30) : 0;
        weights[i] = (double)weight;
        total += weight;
    }
    return total;
}

START_TEST(few_draws_are_multinomial)
{
    enum { COUNT = 4, BASE = COUNT + 1 };
    smp_table *table = plain_table((double[]){1, 0, 2, 5, 0}, 5);
    for (size_t seed = 0; seed < SEEDS; seed++) {
        count_draws(table, seed, SMP_SPREAD_INDEPENDENT, COUNT);
        REQUIRE(counts[1] == 0 && counts[4] == 0);
        draws[seed] = (uint32_t)(counts[0] * BASE + counts[2]);
    }
    double law[BASE * BASE] = {0};
    for (int a = 0; a <= COUNT; a++) {
        for (int b = 0, c = COUNT - a; c >= 0; b++, c--) {
            law[a * BASE + b] =
                pow(2, b) * pow(5, c) / (tgamma(a + 1) * tgamma(b + 1) * tgamma(c + 1));
        }
    }
    assert_draws_fit(draws, SEEDS, law, COUNT_OF(law));
    smp_table_free(table);
}
END_TEST

START_TEST(many_draws_fit_many_weights)
{
    fill_weights(1);
    smp_table *table = table_from(weights, SIZE, (smp_table_options){.method = (smp_method)_i});
    for (uint64_t count = 1; count < 1000000000000; count *= 30) {
        count_draws(table, count, SMP_SPREAD_INDEPENDENT, count);
        assert_fits(counts, weights, SIZE);
    }
    count_draws(table, 1, SMP_SPREAD_INDEPENDENT, 0);
    smp_table_free(table);
}
END_TEST

START_TEST(weights_lost_in_a_sum_still_count)
{
    smp_table *table = plain_table((double[]){3e-17, 1, 1e-17}, 3);
    uint64_t tallies[3] = {0};
    for (size_t seed = 0; seed < SEEDS; seed++) {
        count_draws(table, seed, SMP_SPREAD_INDEPENDENT, SMP_MAX_COUNT);
        tallies[0] += counts[0];
        tallies[2] += counts[2];
    }
    /* Beside enough others, the two Poisson counts are as good as multinomial. */
    double trials = 1e9, unit = SEEDS * (double)SMP_MAX_COUNT * 1e-17;
    tallies[1] = (uint64_t)trials - tallies[0] - tallies[2];
    assert_fits(tallies, (double[]){3 * unit, trials - 4 * unit, unit}, 3);
    smp_table_free(table);
}
END_TEST

START_TEST(integer_expectations_are_met_exactly)
{
    double units[] = {1, DBL_TRUE_MIN, 0x1p1021};
    uint64_t shares[] = {0, 5, 3, 0, 2, 0};
    for (size_t unit = 0; unit < COUNT_OF(units); unit++) {
        for (size_t i = 0; i < COUNT_OF(shares); i++) weights[i] = (double)shares[i] * units[unit];
        smp_table *table = plain_table(weights, COUNT_OF(shares));
        for (uint64_t rounds = SMP_MAX_COUNT / 10; rounds > 0; rounds /= 3) {
            count_draws(table, rounds, (smp_spread)_i, 10 * rounds);
            for (size_t i = 0; i < COUNT_OF(shares); i++) REQUIRE(counts[i] == shares[i] * rounds);
        }
        smp_table_free(table);
    }
}
END_TEST

START_TEST(systematic_counts_are_expectations_rounded)
{
    uint64_t total = fill_weights(2);
    smp_table *table = plain_table(weights, SIZE);
    for (uint64_t count = SMP_MAX_COUNT; count > 0; count /= 3) {
        count_draws(table, count, SMP_SPREAD_SYSTEMATIC, count);
        for (size_t i = 0; i < SIZE; i++) {
            __uint128_t expected = (__uint128_t)weights[i] * count;
            REQUIRE(counts[i] >= expected / total && counts[i] <= (expected + total - 1) / total);
        }
    }
    smp_table_free(table);
}
END_TEST

START_TEST(draws_tally_to_the_counts)
{
    fill_weights(3);
    smp_table *table = plain_table(weights, SIZE);
    for (size_t count = 0; count < COUNT_OF(draws); count = 3 * count + 1) {
        count_draws(table, count, (smp_spread)_i, count);
        REQUIRE(smp_table_draw_spread(table, count, (smp_spread)_i, count, draws, NULL) == SMP_OK);
        for (size_t i = 0; i < count; i++) REQUIRE(counts[draws[i]]-- > 0);
    }
    smp_table_free(table);
}
END_TEST

/* Two draws over weights 1, 2, 1: one pointer falls in each half. Cells are ordered pairs. */
START_TEST(each_spread_has_its_own_joint_law)
{
    double laws[][9] = {
        [SMP_SPREAD_INDEPENDENT] = {1, 2, 1, 2, 4, 2, 1, 2, 1},
        [SMP_SPREAD_SYSTEMATIC] = {0, 1, 0, 1, 0, 1, 0, 1, 0},
        [SMP_SPREAD_STRATIFIED] = {0, 1, 1, 1, 2, 1, 1, 1, 0},
    };
    smp_table *table = plain_table((double[]){1, 2, 1}, 3);
    for (size_t seed = 0; seed < SEEDS; seed++) {
        uint32_t pair[2];
        REQUIRE(smp_table_draw_spread(table, seed, (smp_spread)_i, 2, pair, NULL) == SMP_OK);
        draws[seed] = 3 * pair[0] + pair[1];
    }
    assert_draws_fit(draws, SEEDS, laws[_i], COUNT_OF(laws[_i]));
    smp_table_free(table);
}
END_TEST

START_TEST(log_weights_far_apart_are_counted)
{
    double logs[] = {-1e300, 7000, -INFINITY, 7000 + log(3), 0};
    smp_table *table = table_from(logs, 5, (smp_table_options){.scale = SMP_SCALE_LOG_WEIGHTS});
    count_draws(table, 1, (smp_spread)_i, 1000000000);
    assert_fits(counts, (double[]){0, 1, 0, 3, 0}, 5);
    smp_table_free(table);
}
END_TEST

START_TEST(every_allocation_may_fail)
{
    faults heap;
    faults_init(&heap);
    smp_table_options options = {.allocator = &heap.allocator};
    smp_table *table = table_from((double[]){1, 2}, 2, options);
    size_t held = heap.live_bytes, nth = 0;
    do {
        faults_arm(&heap, ++nth);
        smp_status status =
            smp_table_draw_counts(table, 1, SMP_SPREAD_INDEPENDENT, 9, counts, NULL);
        ck_assert_int_eq(status, heap.fired ? SMP_ERR_NOMEM : SMP_OK);
        ck_assert_uint_eq(heap.live_bytes, held);
    } while (heap.fired);
    ck_assert_uint_gt(nth, 1);
    smp_table_free(table);
}
END_TEST

START_TEST(bad_arguments_are_named)
{
    smp_table *table = plain_table((double[]){1}, 1);
    smp_error error;
    ck_assert_int_eq(
        smp_table_draw_counts(table, 1, SMP_SPREAD_INDEPENDENT, SMP_MAX_COUNT + 1, counts, &error),
        SMP_ERR_LIMIT);
    ck_assert_str_eq(error.argument, "count");
    ck_assert_int_eq(smp_table_draw_spread(table, 1, (smp_spread)3, 1, draws, &error),
                     SMP_ERR_ARGUMENT);
    ck_assert_str_eq(error.argument, "spread");
    smp_table_free(table);
}
END_TEST

void add_tests(TCase *tests)
{
    enum { FIRST_EVEN = SMP_SPREAD_SYSTEMATIC, SPREADS = 3 };
    tcase_add_test(tests, few_draws_are_multinomial);
    tcase_add_loop_test(tests, many_draws_fit_many_weights, 0, METHOD_COUNT);
    tcase_add_test(tests, weights_lost_in_a_sum_still_count);
    tcase_add_loop_test(tests, integer_expectations_are_met_exactly, FIRST_EVEN, SPREADS);
    tcase_add_test(tests, systematic_counts_are_expectations_rounded);
    tcase_add_loop_test(tests, draws_tally_to_the_counts, FIRST_EVEN, SPREADS);
    tcase_add_loop_test(tests, each_spread_has_its_own_joint_law, 0, SPREADS);
    tcase_add_loop_test(tests, log_weights_far_apart_are_counted, 0, SPREADS);
    tcase_add_test(tests, every_allocation_may_fail);
    tcase_add_test(tests, bad_arguments_are_named);
}
