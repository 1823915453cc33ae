/* smp_table_sample(): exclusion in every mode, inclusion sampling, probabilities and costs. */
#include "lib/draw/modes.h"
#include "lib/draw/request.h"
#include "sampler_work.h"
#include "tests/unit/support/draws.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SEED = 7, LARGE = 70000, MILLION = 1000000, DRAWS = 60000, FEW = 200 };

static uint32_t draws[DRAWS], others[DRAWS];
static uint64_t counts[LARGE], other_counts[LARGE];
static double values[MILLION], chances[LARGE];

static smp_table *table_by(int method, const double *weights, size_t size)
{
    return table_from(weights, size, (smp_table_options){.method = (smp_method)method});
}

static size_t draw(const smp_table *table, smp_request request, uint32_t *out)
{
    smp_sample sample = {.indices = out};
    REQUIRE(smp_table_sample(table, &request, &sample, NULL) == SMP_OK);
    return sample.made;
}

static smp_request excluding(smp_request request, const uint32_t *exclude, size_t count)
{
    request.exclude = exclude;
    request.exclude_count = count;
    return request;
}

static const double uniforms[] = {0, 0x1p-1000, 0.1, 0.25, 0.5, 0.75, 0.3, 1 - 0x1p-53};
static const char bits[] = "0110100110010110100101100110100111110000101001011100011101010001";

/* One request of every kind that a cdf table answers. Those from FIRST_BY_WEIGHT on read only the
 * weights, and not the table's cells. */
enum { FIRST_BY_WEIGHT = 3 };
static const smp_request requests[] = {
    {SMP_MODE_INDEPENDENT, FEW, .rng = {.seed = SEED}},
    {SMP_MODE_DISTINCT, FEW, .rng = {.seed = SEED}},
    {SMP_MODE_PARENTS, 5, .rng = {.seed = SEED}, .mates = 40},
    {SMP_MODE_SPREAD, FEW, .rng = {.seed = SEED}, .spread = SMP_SPREAD_SYSTEMATIC},
    {SMP_MODE_SPREAD, DRAWS, .rng = {.seed = SEED}, .spread = SMP_SPREAD_STRATIFIED},
    {SMP_MODE_PARENTS, FEW, .rng = {.seed = SEED}, .spread = SMP_SPREAD_STRATIFIED, .mates = 3},
    {SMP_MODE_COUNTS, SMP_MAX_COUNT, .rng = {.seed = SEED}},
    {SMP_MODE_COUNTS, SMP_MAX_COUNT, .rng = {.seed = SEED}, .spread = SMP_SPREAD_SYSTEMATIC},
    {SMP_MODE_UNIFORMS, COUNT_OF(uniforms), .uniforms = uniforms},
    {SMP_MODE_FLIPS, .count = 3},
    {SMP_MODE_INCLUSION, FEW, .rng = {.seed = SEED}},
};

static smp_status ask(const smp_table *table, smp_request request, smp_sample *out,
                      smp_error *error)
{
    smp_flips flips = {.bits = bits, .length = sizeof bits - 1};
    request.flips = &flips;
    return smp_table_sample(table, &request, out, error);
}

/* ---- Exclusion ---- */

static const uint32_t giants[] = {999, 0, 17, 999, 16, 400};

/* 1,000 small integers, with the items of `giants` far heavier. */
static smp_table *table_with_giants(smp_table_options options)
{
    for (size_t i = 0; i < 1000; i++) values[i] = (double)(i % 7) * 0x1p-1000;
    for (size_t i = 0; i < COUNT_OF(giants); i++) values[giants[i]] = 1e300;
    return table_from(values, 1000, options);
}

START_TEST(an_excluded_item_weighs_zero_in_every_mode)
{
    smp_table *table = table_with_giants((smp_table_options){.method = SMP_METHOD_CDF});
    for (size_t i = 0; i < COUNT_OF(giants); i++) values[giants[i]] = 0;
    smp_table *zeroed = table_by(SMP_METHOD_CDF, values, 1000);

    smp_request request = requests[_i];
    smp_sample got = {draws, counts, .probabilities = chances};
    smp_sample wanted = {others, .counts = other_counts};
    ck_assert_int_eq(ask(table, excluding(request, giants, COUNT_OF(giants)), &got, NULL), SMP_OK);
    ck_assert_int_eq(ask(zeroed, request, &wanted, NULL), SMP_OK);
    ck_assert_uint_eq(got.made, wanted.made);
    ck_assert_uint_gt(got.made, 0);

    bool is_counts = request.mode == SMP_MODE_COUNTS;
    for (size_t i = 0; i < got.made; i++) {
        double chance = smp_table_probability(zeroed, is_counts ? i : draws[i]);
        REQUIRE(chances[i] == chance && (is_counts || chance > 0));
        if (_i < FIRST_BY_WEIGHT) continue;
        REQUIRE(is_counts ? counts[i] == other_counts[i] : draws[i] == others[i]);
    }
    smp_table_free(table);
    smp_table_free(zeroed);
}
END_TEST

static const struct {
    smp_table_options options;
    double zero, excluded, kept[3];
} odds_of_1_3_2[] = {
    {{0}, 0, 2, {1, 3, 2}},  /* light enough for rejection */
    {{0}, 0, 40, {1, 3, 2}}, /* too heavy for it */
    {{0}, 0, 1.7e308, {0x1p-1074, 0x3p-1074, 0x2p-1074}},
    {{.scale = SMP_SCALE_LOG_WEIGHTS},
     -INFINITY,
     1e300,
     {-1e4, -9998.901387711332, -9999.30685281944}},
    {{.has_exponent = true, .exponent = 0.5}, 0, 1e300, {1e-300, 9e-300, 4e-300}},
};

/* Three kept items and two excluded ones, in the same and in different blocks. */
static const uint32_t kept_items[] = {1, 300, LARGE - 1}, excluded_items[] = {0, 69000};

static smp_table *sparse_table(int variant)
{
    int row = variant / METHOD_COUNT;
    smp_table_options options = odds_of_1_3_2[row].options;
    options.method = (smp_method)(variant % METHOD_COUNT);
    for (size_t i = 0; i < LARGE; i++) values[i] = odds_of_1_3_2[row].zero;
    for (size_t i = 0; i < 3; i++) values[kept_items[i]] = odds_of_1_3_2[row].kept[i];
    for (size_t i = 0; i < 2; i++) values[excluded_items[i]] = odds_of_1_3_2[row].excluded;
    return table_from(values, LARGE, options);
}

static void assert_rows_fit(size_t rows, size_t width)
{
    for (size_t i = 0; i < rows * width; i++) {
        uint32_t rank = 0;
        while (rank < 3 && kept_items[rank] != draws[i]) rank++;
        draws[i] = rank;
    }
    assert_successive(draws, rows, width, width, (double[]){1, 3, 2}, 3);
}

START_TEST(the_others_keep_their_odds)
{
    enum { ROWS = 2000 };
    smp_table *table = sparse_table(_i);
    smp_request request = {SMP_MODE_INDEPENDENT, DRAWS, .exclude = excluded_items, 2};
    assert_rows_fit(draw(table, request, draws), 1);

    request.mode = SMP_MODE_PARENTS, request.count = ROWS, request.mates = 3;
    draw(table, request, draws);
    assert_rows_fit(ROWS, 3);

    request.mode = SMP_MODE_DISTINCT, request.count = 2;
    for (size_t row = 0; row < ROWS; row++) {
        request.rng.seed = row;
        draw(table, request, draws + 2 * row);
    }
    assert_rows_fit(ROWS, 2);

    request.mode = SMP_MODE_SPREAD, request.spread = SMP_SPREAD_SYSTEMATIC, request.count = DRAWS;
    assert_rows_fit(draw(table, request, draws), 1);
    smp_table_free(table);
}
END_TEST

START_TEST(offsets_split_a_batch_whatever_the_order_of_exclude)
{
    static const uint32_t reordered[] = {69000, 0, 69000};
    smp_table *table = sparse_table(_i);
    for (size_t mates = 1; mates <= 4; mates++) {
        smp_request request = {mates == 1 ? SMP_MODE_INDEPENDENT : SMP_MODE_PARENTS, FEW,
                               .rng = {SEED, UINT64_MAX - 50}, .mates = mates};
        draw(table, excluding(request, excluded_items, 2), draws);
        request.count = 1;
        for (size_t i = 0; i < FEW; i++, request.rng.position++) {
            draw(table, excluding(request, reordered, 3), others + i * mates);
        }
        ck_assert_mem_eq(draws, others, FEW * mates * sizeof *draws);
    }
    smp_table_free(table);
}
END_TEST

START_TEST(excluding_only_zeros_changes_no_draw)
{
    smp_table *table = table_with_giants((smp_table_options){.method = SMP_METHOD_CDF});
    smp_sample got = {draws, .counts = counts}, wanted = {others, .counts = other_counts};
    ck_assert_int_eq(ask(table, excluding(requests[_i], (uint32_t[]){7, 14}, 2), &got, NULL),
                     SMP_OK);
    ck_assert_int_eq(ask(table, requests[_i], &wanted, NULL), SMP_OK);
    ck_assert_mem_eq(draws, others, sizeof draws);
    ck_assert_mem_eq(counts, other_counts, sizeof counts);
    smp_table_free(table);
}
END_TEST

static void assert_refused(const smp_table *table, smp_request request, smp_status status,
                           const char *argument)
{
    smp_error error;
    ck_assert_int_eq(ask(table, request, &(smp_sample){draws, .counts = counts}, &error), status);
    ck_assert_str_eq(error.argument, argument);
}

START_TEST(bad_requests_are_refused_by_name)
{
    smp_table *table = table_by(SMP_METHOD_CDF, (double[]){1, 0, 2, 3}, 4);
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        assert_refused(table, excluding(requests[i], (uint32_t[]){0, 2, 3}, 3),
                       SMP_ERR_NOT_ENOUGH_ITEMS, "exclude");
        assert_refused(table, excluding(requests[i], (uint32_t[]){4}, 1), SMP_ERR_INDEX, "exclude");
    }
    smp_request three = {SMP_MODE_DISTINCT,
                         3,
                         .mates = 3,
                         .distinct = SMP_DISTINCT_REQUIRED,
                         .exclude = (uint32_t[]){0, 0, 1},
                         3};
    assert_refused(table, three, SMP_ERR_NOT_ENOUGH_ITEMS, "count");
    three.mode = SMP_MODE_INCLUSION;
    assert_refused(table, three, SMP_ERR_NOT_ENOUGH_ITEMS, "count");
    three.mode = SMP_MODE_PARENTS;
    assert_refused(table, three, SMP_ERR_NOT_ENOUGH_ITEMS, "mates");
    three.mates = 2; /* a repeat or a zero in the list takes no candidate away */
    ck_assert_uint_eq(draw(table, three, draws), 6);

    assert_refused(table, (smp_request){.beta = NAN}, SMP_ERR_ARGUMENT, "beta");
    assert_refused(table, (smp_request){.beta = -1}, SMP_ERR_ARGUMENT, "beta");
    assert_refused(table, (smp_request){.mode = (smp_mode)99}, SMP_ERR_ARGUMENT, "mode");
    assert_refused(table, (smp_request){.mode = SMP_MODE_SURVIVORS}, SMP_ERR_UNSUPPORTED, "mode");
    smp_table_free(table);
}
END_TEST

/* ---- Inclusion ---- */

static int by_falling_value(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x < y) - (x > y);
}

/* The c of min(1, c w), by sorting. A long double holds any sum of doubles without overflow. */
static long double inclusion_factor(const double *weights, size_t size, size_t count)
{
    memcpy(values, weights, size * sizeof *values);
    qsort(values, size, sizeof *values, by_falling_value);
    long double tail = 0, factor = 0;
    for (size_t certain = size; certain-- > 0;) {
        tail += values[certain];
        if (certain >= count) continue;
        long double c = (long double)(count - certain) / tail;
        if (c * values[certain] <= 1) factor = c;
    }
    return factor;
}

START_TEST(inclusion_probabilities_are_exact_for_any_weights)
{
    enum { SIZE = 5000 };
    double *weights = weights_shaped((weight_shape)(_i / METHOD_COUNT), SIZE, SEED);
    smp_table *table = table_by(_i % METHOD_COUNT, weights, SIZE);
    size_t support = 0;
    for (size_t i = 0; i < SIZE; i++) support += weights[i] > 0;

    for (size_t count = support; count > 0; count = count * 2 / 3) {
        smp_request request = {SMP_MODE_INCLUSION, count, .rng = {.seed = count}};
        smp_sample sample = {draws, .inclusion = chances};
        ck_assert_int_eq(smp_table_sample(table, &request, &sample, NULL), SMP_OK);
        long double factor = inclusion_factor(weights, SIZE, count);
        bool is_drawn[SIZE] = {0};
        for (size_t i = 0; i < count; i++) {
            long double wanted = fminl(1, factor * weights[draws[i]]);
            REQUIRE(!is_drawn[draws[i]] && fabsl(chances[i] - wanted) < 1e-12 * wanted);
            is_drawn[draws[i]] = true;
        }
        for (size_t i = 0; i < SIZE; i++) REQUIRE(is_drawn[i] || factor * weights[i] < 1);
    }
    smp_table_free(table);
    free(weights);
}
END_TEST

/* Item 4 is certain at once, and item 2 only after that. The first item of a shuffled sample is
 * item i with a probability of a third of i's inclusion probability. */
START_TEST(items_are_included_as_often_as_promised)
{
    enum { SAMPLES = 20000 };
    static const double wanted[] = {0.1, 0.6, 1, 0, 1, 0.3};
    static const double weights[] = {1, 6, 11, 0, 1e300, 3};
    double logs[6];
    for (size_t i = 0; i < 6; i++) logs[i] = i == 4 ? 1e308 : log(weights[i]) - 2000;
    smp_table *table =
        table_from(_i ? logs : weights, 6, (smp_table_options){.scale = (smp_scale)_i});

    uint64_t firsts[6] = {0}, uncertain[6] = {0};
    for (uint64_t seed = 0; seed < SAMPLES; seed++) {
        smp_request request = {SMP_MODE_INCLUSION, 3, .rng = {.seed = seed}};
        smp_sample sample = {draws, .inclusion = chances};
        REQUIRE(smp_table_sample(table, &request, &sample, NULL) == SMP_OK);
        firsts[draws[0]]++;
        for (size_t i = 0; i < 3; i++) {
            REQUIRE(fabs(chances[i] - wanted[draws[i]]) < 1e-12);
            uncertain[draws[i]] += chances[i] < 1;
        }
    }
    ck_assert_uint_eq(uncertain[0] + uncertain[1] + uncertain[5], SAMPLES);
    assert_fits(uncertain, (double[]){1, 6, 0, 0, 0, 3}, 6);
    assert_fits(firsts, wanted, 6);
    smp_table_free(table);
}
END_TEST

START_TEST(log_weights_far_apart_are_included_from_the_top)
{
    enum { SIZE = 1000 };
    for (size_t i = 0; i < SIZE; i++) values[i] = 1e305 * ((double)i - SIZE / 2.0);
    smp_table_options options = {SMP_SCALE_LOG_WEIGHTS, .method = (smp_method)_i};
    smp_table *table = table_from(values, SIZE, options);
    draw(table, (smp_request){SMP_MODE_INCLUSION, .count = FEW}, draws);
    bool is_drawn[SIZE] = {0};
    for (size_t i = 0; i < FEW; i++) is_drawn[draws[i]] = true;
    for (size_t i = 0; i < SIZE; i++) REQUIRE(is_drawn[i] == (i >= SIZE - FEW));
    smp_table_free(table);
}
END_TEST

/* ---- Speed, as far as it can be tested without a clock ---- */

/* Counts come from the sweep over all items, and a few draws from look-ups in the tree. */
START_TEST(looking_up_a_spread_equals_sweeping)
{
    double *weights =
        weights_shaped((weight_shape)(_i / METHOD_COUNT % WEIGHT_SHAPE_COUNT), LARGE, SEED);
    smp_table_options options = {.method = (smp_method)(_i % METHOD_COUNT),
                                 .has_exponent = _i >= WEIGHT_SHAPE_COUNT * METHOD_COUNT,
                                 .exponent = 0.6};
    smp_table *table = table_from(weights, LARGE, options);
    for (uint64_t count = 1; count < LARGE / 4; count = 3 * count + 1) {
        smp_spread spread = count % 2 ? SMP_SPREAD_SYSTEMATIC : SMP_SPREAD_STRATIFIED;
        ck_assert_int_eq(smp_table_draw_counts(table, count, spread, count, counts, NULL), SMP_OK);
        ck_assert_int_eq(smp_table_draw_spread(table, count, spread, count, draws, NULL), SMP_OK);
        for (size_t i = 0; i < count; i++) REQUIRE(counts[draws[i]]-- > 0);
    }
    smp_table_free(table);
    free(weights);
}
END_TEST

/* The first item ends just before or just after the only pointer, closer than a look-up can tell.
 */
START_TEST(a_pointer_beside_a_boundary_is_decided_exactly)
{
    smp_source source = {.seed = SEED, .purpose = SMP_PURPOSE_POINTER};
    uint64_t below_pointer = smp_source_bits(&source) >> 11;
    double weights[8] = {(double)(below_pointer + (unsigned)_i % 2)};
    weights[7] = 0x1p53 - weights[0];
    smp_table *table = table_by(_i / 2, weights, 8);
    draw(table,
         (smp_request){SMP_MODE_SPREAD, 1, .rng = {.seed = SEED}, .spread = SMP_SPREAD_SYSTEMATIC},
         draws);
    ck_assert_uint_eq(draws[0], _i % 2 ? 0 : 7);
    smp_table_free(table);
}
END_TEST

START_TEST(small_requests_are_cheap_and_allocate_nothing)
{
    for (size_t i = 0; i < MILLION; i++) values[i] = (double)(1 + i % 10);
    faults heap;
    faults_init(&heap);
    smp_table_options options = {.method = (smp_method)_i, .allocator = &heap.allocator};
    smp_population *items = population_from((smp_members){MILLION, .values = values},
                                            (smp_population_options){.table = options});
    smp_sample wanted = {draws, .probabilities = chances};

    const smp_request small[] = {
        {SMP_MODE_PARENTS, 1, .mates = 2},
        {SMP_MODE_DISTINCT, .count = 10},
        {SMP_MODE_SPREAD, _i == SMP_METHOD_CDF ? 256 : 32, .spread = SMP_SPREAD_STRATIFIED},
    };
    faults_arm(&heap, 1);
    for (size_t i = 0; i < COUNT_OF(small); i++) {
        ck_assert_int_eq(smp_population_draw(items, &small[i], &wanted, NULL), SMP_OK);
        ck_assert(smp_population_draws_quickly(items, &small[i], &wanted));
    }
    ck_assert(!heap.fired);

    const smp_request large[] = {
        {SMP_MODE_COUNTS, .count = 1},
        {SMP_MODE_UNIFORMS, .count = 1},
        {SMP_MODE_FLIPS, .count = 1},
        {SMP_MODE_DISTINCT, .count = MILLION / 30},
        {SMP_MODE_INDEPENDENT, 1, .exclude_count = MILLION / 10},
    };
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        ck_assert(!smp_population_draws_quickly(items, &large[i], &wanted));
    }
    smp_population_free(items);
}
END_TEST

START_TEST(every_allocation_may_fail)
{
    faults heap;
    faults_init(&heap);
    smp_table *table = table_with_giants(
        (smp_table_options){.method = SMP_METHOD_CDF, .allocator = &heap.allocator});
    uint32_t exclude[40]; /* too many for a set without allocation; one giant stays */
    for (uint32_t i = 0; i < 40; i++) exclude[i] = i < 38 ? i : 400;
    smp_request request = excluding(requests[_i], exclude, 40);

    size_t held = heap.live_bytes, nth = 0;
    do {
        faults_arm(&heap, ++nth);
        smp_error error = {0};
        smp_status status = ask(table, request, &(smp_sample){draws, .counts = counts}, &error);
        ck_assert_int_eq(status, heap.fired ? SMP_ERR_NOMEM : SMP_OK);
        ck_assert_str_eq(error.message, heap.fired ? "out of memory" : "");
        ck_assert_uint_eq(heap.live_bytes, held);
    } while (heap.fired);
    ck_assert_uint_gt(nth, 5);
    smp_table_free(table);
}
END_TEST

void add_tests(TCase *tests)
{
    int kinds = COUNT_OF(requests), sparse = COUNT_OF(odds_of_1_3_2) * METHOD_COUNT;
    int shapes = WEIGHT_SHAPE_COUNT * METHOD_COUNT;
    tcase_add_loop_test(tests, an_excluded_item_weighs_zero_in_every_mode, 0, kinds);
    tcase_add_loop_test(tests, the_others_keep_their_odds, 0, sparse);
    tcase_add_loop_test(tests, offsets_split_a_batch_whatever_the_order_of_exclude, 0, sparse);
    tcase_add_loop_test(tests, excluding_only_zeros_changes_no_draw, 0, kinds);
    tcase_add_test(tests, bad_requests_are_refused_by_name);
    tcase_add_loop_test(tests, inclusion_probabilities_are_exact_for_any_weights, 0, shapes);
    tcase_add_loop_test(tests, items_are_included_as_often_as_promised, 0, 2);
    tcase_add_loop_test(tests, log_weights_far_apart_are_included_from_the_top, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, looking_up_a_spread_equals_sweeping, 0, 2 * shapes);
    tcase_add_loop_test(tests, a_pointer_beside_a_boundary_is_decided_exactly, 0, 2 * METHOD_COUNT);
    tcase_add_loop_test(tests, small_requests_are_cheap_and_allocate_nothing, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, kinds);
}
