#include "lib/base/philox.h"
#include "tests/unit/support/draws.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <string.h>

enum { GROUPS = 30000, PLACES = 4 * GROUPS };

static uint32_t parents[PLACES], others[PLACES];

static void mate(const smp_table *table, smp_rng rng, smp_mating mating, size_t groups,
                 uint32_t *out)
{
    uint64_t first = rng.position;
    REQUIRE(smp_table_draw_parents(table, &rng, &mating, groups, out, NULL) == SMP_OK);
    REQUIRE(rng.position == first + groups);
}

static void assert_refused(const smp_table *table, uint64_t position, smp_mating mating,
                           smp_status status, const char *argument)
{
    smp_rng rng = {.position = position};
    smp_error error;
    ck_assert_int_eq(smp_table_draw_parents(table, &rng, &mating, 10, parents, &error), status);
    ck_assert_str_eq(error.argument, argument);
    ck_assert_uint_eq(rng.position, position);
}

static const struct {
    double weights[5];
    smp_table_options options;
} populations[] = {
    {.weights = {1, 2, 5, 0, 3}},
    {.weights = {1, 2, 50, 0, 30}},
    {.weights = {3e-300, 1e300, 1e-300, 0, 2e-300}},
    {{1, 2, 50, 0, 30}, {.method = SMP_METHOD_RADIX, .base = 16, .digits = 1}},
};

START_TEST(distinct_mates_are_successive_draws)
{
    smp_table *table = table_from(populations[_i].weights, 5, populations[_i].options);
    for (size_t mates = 2; mates <= 4; mates++) {
        mate(table, (smp_rng){.seed = mates}, (smp_mating){.mates = mates}, GROUPS, parents);
        assert_successive(parents, GROUPS, mates, mates, populations[_i].weights, 5);
    }
    smp_table_free(table);
}
END_TEST

START_TEST(mates_that_may_repeat_are_plain_draws)
{
    smp_table *table = plain_table(populations[0].weights, 5);
    mate(table, (smp_rng){1, 5}, (smp_mating){.mates = 3, SMP_DISTINCT_IGNORED}, 100, parents);
    smp_table_draw(table, &(smp_rng){1, 15}, 300, others);
    ck_assert_mem_eq(parents, others, 300 * sizeof *parents);
    smp_table_free(table);
}
END_TEST

START_TEST(an_offset_skips_whole_groups)
{
    enum { LARGE = 70000, COUNT = 20, MAX_MATES = 300 };
    static double logs[LARGE];
    size_t size = _i == 0 ? LARGE : 3000;
    for (size_t i = 0; i < size; i++) logs[i] = i % (size / 3) ? -log((double)i) : 900;
    smp_table *table = table_from(logs, size, (smp_table_options){.scale = SMP_SCALE_LOG_WEIGHTS});

    uint64_t starts[] = {0, (UINT64_C(1) << 63) - 9, UINT64_MAX - 9};
    for (size_t mates = 1; mates <= MAX_MATES; mates += 1 + mates / 2) {
        smp_mating mating = {.mates = mates};
        mate(table, (smp_rng){1, starts[_i]}, mating, COUNT, parents);
        for (size_t group = 0; group < COUNT; group++) {
            mate(table, (smp_rng){1, starts[_i] + group}, mating, 1, others);
            REQUIRE(memcmp(others, parents + group * mates, mates * sizeof *others) == 0);
        }
    }
    smp_table_free(table);
}
END_TEST

START_TEST(distant_offsets_do_not_collide)
{
    smp_table *table = plain_table(populations[0].weights, 5);
    smp_mating mating = {.mates = 2, SMP_DISTINCT_IGNORED};
    mate(table, (smp_rng){1, 0}, mating, 100, parents);
    mate(table, (smp_rng){1, UINT64_C(1) << 63}, mating, 100, others);
    ck_assert_mem_ne(parents, others, 200 * sizeof *parents);
    smp_table_free(table);
}
END_TEST

START_TEST(too_few_all_stand_once_and_the_rest_goes_by_weight)
{
    double weights[] = {0, 3, 1};
    smp_table *table = plain_table(weights, 3);
    mate(table, (smp_rng){0}, (smp_mating){.mates = 3}, GROUPS, parents);
    assert_successive(parents, GROUPS, 2, 3, weights, 3);
    assert_successive(parents + 2, GROUPS, 1, 3, weights, 3);
    smp_table_free(table);
}
END_TEST

/* Every item's places are those of the spread, and are shared evenly among the groups. */
static void assert_dealt(const uint64_t *places, size_t size, size_t groups, size_t mates)
{
    for (uint32_t item = 0; item < size; item++) {
        uint64_t total = 0;
        for (size_t group = 0; group < groups; group++) {
            uint64_t in_group = 0;
            for (size_t i = 0; i < mates; i++) in_group += parents[group * mates + i] == item;
            REQUIRE(in_group >= places[item] / groups && in_group * groups < places[item] + groups);
            total += in_group;
        }
        REQUIRE(total == places[item]);
    }
}

START_TEST(spread_places_repeat_only_where_they_must)
{
    enum { MOST = 12, RUNS = 3000 };
    smp_source source = {.seed = (uint64_t)_i};
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        size_t size = 1 + smp_source_below(&source, MOST), groups = smp_source_below(&source, 30);
        smp_mating mating = {1 + smp_source_below(&source, MOST), .spread = (smp_spread)_i};
        double weights[MOST];
        for (size_t i = 0; i < size; i++)
            weights[i] = pow(smp_source_uniform(&source), (int)(seed % 4));
        smp_table *table = plain_table(weights, size);

        uint64_t places[MOST];
        REQUIRE(smp_table_draw_counts(table, seed, mating.spread, groups * mating.mates, places,
                                      NULL) == SMP_OK);
        mate(table, (smp_rng){.seed = seed}, mating, groups, parents);
        assert_dealt(places, size, groups, mating.mates);

        bool possible = mating.mates <= size || groups == 0;
        for (size_t i = 0; i < size; i++) possible &= places[i] <= groups;
        mating.distinct = SMP_DISTINCT_REQUIRED;
        REQUIRE(smp_table_draw_parents(table, &(smp_rng){.seed = seed}, &mating, groups, others,
                                       NULL) == (possible ? SMP_OK : SMP_ERR_NOT_ENOUGH_ITEMS));
        smp_table_free(table);
    }
}
END_TEST

/* Item 0 has two of six places, so it meets two of the other four, and the last two pair up. */
START_TEST(pairings_and_their_order_are_random)
{
    smp_table *table = plain_table((double[]){2, 1, 1, 1, 1}, 5);
    smp_mating mating = {.mates = 2, .spread = SMP_SPREAD_SYSTEMATIC};
    uint64_t tallies[3][25] = {0};
    for (uint64_t seed = 0; seed < GROUPS; seed++) {
        mate(table, (smp_rng){.seed = seed}, mating, 3, parents);
        for (size_t i = 0; i < 3; i++) tallies[i][5 * parents[2 * i] + parents[2 * i + 1]]++;
    }
    double law[25];
    for (size_t a = 0; a < 5; a++) {
        for (size_t b = 0; b < 5; b++) law[5 * a + b] = a == b ? 0 : a == 0 || b == 0 ? 3 : 1;
    }
    for (size_t i = 0; i < 3; i++) assert_fits(tallies[i], law, COUNT_OF(law));
    smp_table_free(table);
}
END_TEST

START_TEST(refusals_name_their_cause)
{
    smp_table *table = plain_table((double[]){9, 0, 1}, 3);
    assert_refused(table, 0, (smp_mating){.mates = 0}, SMP_ERR_ARGUMENT, "mates");
    assert_refused(table, 0, (smp_mating){.mates = SIZE_MAX}, SMP_ERR_LIMIT, "count");
    assert_refused(table, 0, (smp_mating){2, .distinct = (smp_distinct)3}, SMP_ERR_ARGUMENT,
                   "distinct");
    assert_refused(table, 0, (smp_mating){2, .spread = (smp_spread)3}, SMP_ERR_ARGUMENT, "spread");
    assert_refused(table, 1, (smp_mating){2, .spread = SMP_SPREAD_STRATIFIED}, SMP_ERR_ARGUMENT,
                   "offset");
    assert_refused(table, 4, (smp_mating){3, .distinct = SMP_DISTINCT_REQUIRED},
                   SMP_ERR_NOT_ENOUGH_ITEMS, "mates");
    assert_refused(table, 0, (smp_mating){2, SMP_DISTINCT_REQUIRED, SMP_SPREAD_SYSTEMATIC},
                   SMP_ERR_NOT_ENOUGH_ITEMS, "distinct");
    smp_table_free(table);
}
END_TEST

START_TEST(every_allocation_may_fail)
{
    faults heap;
    faults_init(&heap);
    smp_table_options options = {.allocator = &heap.allocator};
    enum { SIZE = 1100 };
    double weights[SIZE];
    for (size_t i = 0; i < SIZE; i++) weights[i] = i == 5 ? 1e100 : 1;
    smp_table *table = table_from(weights, SIZE, options);
    smp_mating mating = {.mates = 40, .spread = (smp_spread)_i};
    size_t held = heap.live_bytes, nth = 0;
    do {
        faults_arm(&heap, ++nth);
        smp_rng rng = {0};
        smp_status status = smp_table_draw_parents(table, &rng, &mating, 10, parents, NULL);
        ck_assert_int_eq(status, heap.fired ? SMP_ERR_NOMEM : SMP_OK);
        ck_assert_uint_eq(rng.position, heap.fired ? 0 : 10);
        ck_assert_uint_eq(heap.live_bytes, held);
    } while (heap.fired);
    ck_assert_uint_gt(nth, 2);
    smp_table_free(table);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, distinct_mates_are_successive_draws, 0, COUNT_OF(populations));
    tcase_add_test(tests, mates_that_may_repeat_are_plain_draws);
    tcase_add_loop_test(tests, an_offset_skips_whole_groups, 0, 3);
    tcase_add_test(tests, distant_offsets_do_not_collide);
    tcase_add_test(tests, too_few_all_stand_once_and_the_rest_goes_by_weight);
    tcase_add_loop_test(tests, spread_places_repeat_only_where_they_must, SMP_SPREAD_SYSTEMATIC, 3);
    tcase_add_test(tests, pairings_and_their_order_are_random);
    tcase_add_test(tests, refusals_name_their_cause);
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, 3);
}
