/* Tables as their callers see them: laws on every scale, refusals, memory and inversion. */
#include "lib/base/math.h"
#include "lib/table/tree.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#define DRAWS 200000
#define NEVER (-INFINITY)

#define LOG_WEIGHTS .scale = SMP_SCALE_LOG_WEIGHTS
#define FITNESS(...) .scale = SMP_SCALE_FITNESS, .selection = {__VA_ARGS__}
#define EXPONENT(power) .has_exponent = true, .exponent = (power)
#define ROULETTE .scheme = SMP_SCHEME_ROULETTE
#define BOLTZMANN .scheme = SMP_SCHEME_BOLTZMANN
#define MINIMISE .goal = SMP_GOAL_MIN

static void assert_law(const smp_table *table, const double *weights, size_t count)
{
    double total = 0;
    for (size_t i = 0; i < count; i++) total += weights[i];
    for (size_t i = 0; i < count; i++) {
        double probability = smp_table_probability(table, i);
        if (fabs(probability - weights[i] / total) <= 1e-12 * probability) continue;
        ck_abort_msg("item %zu has %.17g, not %.17g", i, probability, weights[i] / total);
    }

    static uint32_t draws[DRAWS];
    smp_table_draw(table, &(smp_rng){count, 0}, DRAWS, draws);
    assert_draws_fit(draws, DRAWS, weights, count);

    double batch[100];
    smp_table_probabilities(table, draws, COUNT_OF(batch), batch);
    for (size_t i = 0; i < COUNT_OF(batch); i++) {
        if (batch[i] != smp_table_probability(table, draws[i])) ck_abort_msg("draw %zu", i);
    }
}

static const struct {
    smp_table_options options;
    double values[3], weights[3];
} laws[] = {
    {{0}, {5, 15, 980}, {5, 15, 980}},
    {{0}, {-0.0, 7, 0}, {0, 1, 0}},
    {{0}, {DBL_MAX, DBL_MAX / 2, DBL_MAX}, {2, 1, 2}},
    {{0}, {DBL_TRUE_MIN, 0, 3 * DBL_TRUE_MIN}, {1, 0, 3}},
    {{LOG_WEIGHTS}, {-902, NEVER, -901}, {1, 0, M_E}},
    {{LOG_WEIGHTS}, {0x1p53, 0x1p53 - 1, 0x1p53 - 2}, {M_E * M_E, M_E, 1}},
    {{LOG_WEIGHTS}, {DBL_MAX, -DBL_MAX, DBL_MAX}, {1, 0, 1}},
    {{EXPONENT(2)}, {1, 0, 3}, {1, 0, 9}},
    {{EXPONENT(0)}, {DBL_TRUE_MIN, -0.0, DBL_MAX}, {1, 0, 1}},
    {{EXPONENT(0.5)}, {DBL_TRUE_MIN, 4 * DBL_TRUE_MIN, 9 * DBL_TRUE_MIN}, {1, 2, 3}},
    {{EXPONENT(3)}, {DBL_MAX, DBL_MAX / 2, DBL_MAX / 4}, {64, 8, 1}},
    {{EXPONENT(0.001)}, {0x1p-1000, 1, 0x1p1000}, {1, 2, 4}},
    {{EXPONENT(0x1p52)}, {0x1p900, 0x1.0000000000001p900, 0}, {1, M_E, 0}},
    {{EXPONENT(DBL_MAX)}, {3, 2, 3}, {1, 0, 1}},
    {{LOG_WEIGHTS, EXPONENT(0.5)}, {-904, NEVER, -902}, {1, 0, M_E}},
    {{LOG_WEIGHTS, EXPONENT(0)}, {DBL_MAX, NEVER, -DBL_MAX}, {1, 0, 1}},
    {{LOG_WEIGHTS, EXPONENT(0x1p-1023)}, {0x1p1023, 0, -0x1p1023}, {M_E * M_E, M_E, 1}},
    {{FITNESS(ROULETTE)}, {1, NEVER, 3}, {1, 0, 3}},
    {{FITNESS(ROULETTE)}, {0, NEVER, 0}, {1, 0, 1}},
    {{FITNESS(ROULETTE, MINIMISE)}, {1, 2, 5}, {4, 3, 0}},
    {{FITNESS(ROULETTE, MINIMISE)}, {4, INFINITY, 4}, {1, 0, 1}},
    {{FITNESS(.shift = true)}, {-4, 1, 3}, {0, 5, 7}},
    {{FITNESS(.shift = true)}, {-DBL_MAX, 0, DBL_MAX}, {0, 1, 2}},
    {{FITNESS(.shift = true)}, {-DBL_TRUE_MIN, 0, DBL_TRUE_MIN}, {0, 1, 2}},
    {{FITNESS(BOLTZMANN, .temperature = 2)}, {5000, 5002, NEVER}, {1, M_E, 0}},
    {{FITNESS(BOLTZMANN, MINIMISE, .temperature = DBL_MAX)},
     {DBL_MAX, 0, -DBL_MAX},
     {1, M_E, M_E *M_E}},
    {{FITNESS(BOLTZMANN, .temperature = DBL_TRUE_MIN)}, {0, DBL_TRUE_MIN, -1}, {1, M_E, 0}},
    {{FITNESS(.scheme = SMP_SCHEME_TOURNAMENT)}, {9, 9, -1}, {4, 4, 1}},
    {{FITNESS(.scheme = SMP_SCHEME_TOURNAMENT)}, {INFINITY, DBL_MAX, NEVER}, {3, 1, 0}},
    {{FITNESS(.scheme = SMP_SCHEME_TOURNAMENT, MINIMISE)}, {-INFINITY, -INFINITY, 0}, {4, 4, 1}},
    {{FITNESS(.scheme = SMP_SCHEME_EXPONENTIAL_RANK, MINIMISE, .decay = 0.5)},
     {1, INFINITY, 2},
     {2, 0, 1}},
};

/* Each value stands once in one block, and then in a run that fills blocks of its own. */
START_TEST(each_scale_gives_its_law)
{
    enum { RUN = 300 };
    smp_table_options options = laws[_i / METHOD_COUNT].options;
    options.method = (smp_method)(_i % METHOD_COUNT);
    size_t longest = options.selection.scheme == SMP_SCHEME_EXPONENTIAL_RANK ? 1 : RUN;
    for (size_t run = 1; run <= longest; run *= RUN) {
        double values[3 * RUN] = {0}, weights[3 * RUN] = {0};
        for (size_t i = 0; i < 3 * run; i++) {
            values[i] = laws[_i / METHOD_COUNT].values[i / run];
            weights[i] = laws[_i / METHOD_COUNT].weights[i / run];
        }
        smp_table *table = table_from(values, 3 * run, options);
        for (size_t i = 0; i < 3 * run; i++) {
            if (smp_bits_of(smp_table_values(table)[i]) != smp_bits_of(values[i])) ck_abort();
        }
        assert_law(table, weights, 3 * run);
        smp_table_free(table);
    }
}
END_TEST

/* Large enough for the draws to prefetch. The weights repeat, so that few tallies serve. */
START_TEST(a_large_table_gives_its_law)
{
    enum { PERIOD = 11, REPEATS = 200000, COUNT = PERIOD * REPEATS };
    static const double period[PERIOD] = {3, 0, 1, 4, 1, 5, 0, 9, 2, 6, 5};
    static double weights[COUNT];
    static uint32_t draws[DRAWS];
    for (size_t i = 0; i < COUNT; i++) weights[i] = period[i % PERIOD] * (i < COUNT / 2 ? 1 : 3);
    smp_table *table = table_from(weights, COUNT, (smp_table_options){.method = (smp_method)_i});
    smp_table_draw(table, &(smp_rng){1, 0}, DRAWS, draws);

    uint64_t phases[PERIOD] = {0}, quarters[4] = {0};
    for (size_t i = 0; i < DRAWS; i++) {
        phases[draws[i] % PERIOD]++;
        quarters[draws[i] / (COUNT / 4)]++;
    }
    assert_fits(phases, period, PERIOD);
    assert_fits(quarters, (double[]){1, 1, 3, 3}, 4);
    smp_table_free(table);
}
END_TEST

START_TEST(a_tiny_probability_keeps_its_precision)
{
    smp_table *table =
        table_from((double[]){0x1p1000, 0x3p-70, 0x1p-1074}, 3, (smp_table_options){0});
    ck_assert(smp_table_probability(table, 1) == 0x3p-1070 && smp_table_probability(table, 2) == 0);
    smp_table_free(table);
}
END_TEST

START_TEST(no_exponent_takes_a_positive_weight_to_zero)
{
    static const double exponents[] = {2, 1e6, DBL_MAX};
    const double weights[] = {DBL_TRUE_MIN, DBL_MAX, 0, 1, 1e-300};
    smp_table *table = table_from(weights, 5, (smp_table_options){EXPONENT(exponents[_i])});
    uint32_t order[4];
    ck_assert_int_eq(smp_table_draw_distinct(table, 1, 4, order, NULL), SMP_OK);
    ck_assert_mem_eq(order, ((uint32_t[]){1, 3, 4, 0}), sizeof order);
    smp_table_free(table);
}
END_TEST

static const struct {
    smp_table_options options;
    double values[2];
    smp_status status;
    const char *argument;
} refusals[] = {
    {{0}, {1, -DBL_TRUE_MIN}, SMP_ERR_WEIGHT, "values"},
    {{0}, {1, NAN}, SMP_ERR_WEIGHT, "values"},
    {{0}, {1, INFINITY}, SMP_ERR_WEIGHT, "values"},
    {{0}, {1, NEVER}, SMP_ERR_WEIGHT, "values"},
    {{LOG_WEIGHTS}, {1, INFINITY}, SMP_ERR_WEIGHT, "values"},
    {{LOG_WEIGHTS}, {1, NAN}, SMP_ERR_WEIGHT, "values"},
    {{FITNESS(ROULETTE)}, {1, -4}, SMP_ERR_WEIGHT, "values"},
    {{FITNESS(ROULETTE, MINIMISE)}, {1, -INFINITY}, SMP_ERR_WEIGHT, "values"},
    {{FITNESS(.scheme = SMP_SCHEME_SIGMA)}, {1, INFINITY}, SMP_ERR_WEIGHT, "values"},
    {{FITNESS(.scheme = SMP_SCHEME_RANK)}, {1, NAN}, SMP_ERR_WEIGHT, "values"},
    {{0}, {0, -0.0}, SMP_ERR_NO_POSITIVE_WEIGHT, "values"},
    {{LOG_WEIGHTS}, {NEVER, NEVER}, SMP_ERR_NO_POSITIVE_WEIGHT, "values"},
    {{FITNESS(.shift = true)}, {NEVER, NEVER}, SMP_ERR_NO_POSITIVE_WEIGHT, "values"},
    {{FITNESS(.scheme = SMP_SCHEME_SIGMA, MINIMISE)},
     {INFINITY, INFINITY},
     SMP_ERR_NO_POSITIVE_WEIGHT,
     "values"},
    {{.method = SMP_METHOD_RADIX, .base = 1}, {1, 1}, SMP_ERR_ARGUMENT, "base"},
    {{.method = SMP_METHOD_RADIX, .base = 257}, {1, 1}, SMP_ERR_ARGUMENT, "base"},
    {{.method = SMP_METHOD_RADIX, .digits = 65}, {1, 1}, SMP_ERR_ARGUMENT, "digits"},
    {{EXPONENT(-1)}, {1, 1}, SMP_ERR_ARGUMENT, "exponent"},
    {{EXPONENT(NAN)}, {1, 1}, SMP_ERR_ARGUMENT, "exponent"},
    {{LOG_WEIGHTS, EXPONENT(INFINITY)}, {1, 1}, SMP_ERR_ARGUMENT, "exponent"},
    {{FITNESS(ROULETTE), EXPONENT(2)}, {1, 1}, SMP_ERR_ARGUMENT, "exponent"},
    {{EXPONENT(2)}, {1, -1}, SMP_ERR_WEIGHT, "values"},
    {{EXPONENT(0)}, {0, 0}, SMP_ERR_NO_POSITIVE_WEIGHT, "values"},
    {{.base = 10}, {1, 1}, SMP_ERR_ARGUMENT, "base"},
    {{.method = SMP_METHOD_CDF, .digits = 3}, {1, 1}, SMP_ERR_ARGUMENT, "digits"},
    {{.method = (smp_method)3}, {1, 1}, SMP_ERR_ARGUMENT, "method"},
    {{.scale = (smp_scale)3}, {1, 1}, SMP_ERR_ARGUMENT, "scale"},
    {{.kernel = (smp_kernel)4}, {1, 1}, SMP_ERR_ARGUMENT, "kernel"},
    {{FITNESS(BOLTZMANN, .temperature = -1)}, {1, 1}, SMP_ERR_ARGUMENT, "temperature"},
};

START_TEST(a_refusal_names_its_cause)
{
    smp_error error;
    smp_table *table = (smp_table *)&error;
    ck_assert_int_eq(smp_table_new(&table, refusals[_i].values, 2, &refusals[_i].options, &error),
                     refusals[_i].status);
    ck_assert_ptr_null(table);
    ck_assert_str_eq(error.argument, refusals[_i].argument);
    ck_assert_uint_eq(error.index, refusals[_i].status == SMP_ERR_WEIGHT ? 1 : SMP_NOWHERE);
}
END_TEST

START_TEST(too_few_or_too_many_items_are_refused_unread)
{
    smp_table *table;
    ck_assert_int_eq(smp_table_new(&table, NULL, 0, NULL, NULL), SMP_ERR_NO_POSITIVE_WEIGHT);
    ck_assert_int_eq(smp_table_new(&table, NULL, SMP_MAX_ITEMS + 1, NULL, NULL), SMP_ERR_LIMIT);
}
END_TEST

START_TEST(an_alias_table_takes_18_bytes_an_item_beside_its_head)
{
    double *weights = weights_shaped(WEIGHTS_UNIFORM, 70000, 0);
    for (size_t count = 1; count < 70000; count += 1 + count / 8) {
        smp_table *table = table_from(weights, count, (smp_table_options){0});
        ck_assert_uint_le(smp_table_summary(table).bytes, 18 * count + (count < 300 ? 350 : 0));
        smp_table_free(table);
    }
    free(weights);
}
END_TEST

static uint32_t inverse(const smp_table *table, double uniform)
{
    uint32_t item;
    if (smp_table_invert(table, &uniform, 1, &item, NULL) != SMP_OK) ck_abort();
    return item;
}

/* With whole weights, the item for the uniform m / 2^53 follows from integer arithmetic. */
START_TEST(inversion_is_exact_on_either_side_of_every_boundary)
{
    enum { COUNT = 5000 };
    static double weights[COUNT];
    smp_source source = {.seed = 4};
    uint64_t total = 0, sum = 0;
    for (size_t i = 0; i < COUNT; i++) {
        uint64_t weight = i / 40 % 3 == 0 ? 0 : smp_source_below(&source, 4) << (i / 300);
        weights[i] = ldexp((double)weight, _i ? 1000 : -1074);
        total += weight;
    }
    smp_table *table = table_from(weights, COUNT, (smp_table_options){.method = SMP_METHOD_CDF});
    for (size_t i = 0; i < COUNT; i++) {
        if (weights[i] == 0) continue;
        uint64_t first = (uint64_t)((((__uint128_t)sum << 53) + total - 1) / total);
        sum += (uint64_t)ldexp(weights[i], _i ? -1000 : 1074);
        uint64_t last = (uint64_t)((((__uint128_t)sum << 53) - 1) / total);
        if (inverse(table, (double)first * 0x1p-53) != i ||
            inverse(table, (double)last * 0x1p-53) != i) {
            ck_abort_msg("item %zu", i);
        }
    }
    smp_table_free(table);
}
END_TEST

/* Sums of these round, yet the boundaries between 2^n equal weights are doubles. */
static const double inexact[] = {0.1, 0.3, 1.0 / 3, 1e-300, 1.7e308};

START_TEST(inversion_is_exact_where_sums_round)
{
    static double weights[1024];
    for (size_t i = 0; i < COUNT_OF(weights); i++) weights[i] = inexact[_i];
    for (size_t count = 4; count <= COUNT_OF(weights); count *= 4) {
        smp_table *table =
            table_from(weights, count, (smp_table_options){.method = SMP_METHOD_CDF});
        for (size_t i = 1; i < count; i++) {
            double boundary = (double)i / (double)count;
            if (inverse(table, boundary) != i || inverse(table, nextafter(boundary, 0)) != i - 1)
                ck_abort_msg("item %zu of %zu", i, count);
        }
        smp_table_free(table);
    }
}
END_TEST

START_TEST(inversion_finds_the_smallest_weight_between_giants)
{
    const double weights[] = {DBL_MAX, DBL_TRUE_MIN, DBL_TRUE_MIN, 0, DBL_TRUE_MIN, DBL_MAX};
    smp_table *table =
        table_from(weights, COUNT_OF(weights), (smp_table_options){.method = SMP_METHOD_CDF});
    ck_assert_uint_eq(inverse(table, DBL_TRUE_MIN), 0);
    ck_assert_uint_eq(inverse(table, 0.5), 2);
    ck_assert_uint_eq(inverse(table, nextafter(1, 0)), 5);
    smp_table_free(table);
}
END_TEST

START_TEST(inversion_is_monotone_and_skips_zeros)
{
    enum { COUNT = 5000, STEPS = 2000 };
    double *weights = weights_shaped((weight_shape)_i, COUNT, 5);
    weights[0] = weights[COUNT - 1] = 0;
    weights[1] = DBL_TRUE_MIN;
    smp_table *table = table_from(weights, COUNT, (smp_table_options){.method = SMP_METHOD_CDF});
    uint32_t before = inverse(table, 0);
    ck_assert_uint_eq(before, 1);
    for (int step = 1; step <= STEPS; step++) {
        uint32_t item = inverse(table, nextafter((double)step / STEPS, 0));
        if (item < before || weights[item] == 0) ck_abort_msg("step %d gives item %u", step, item);
        before = item;
    }
    smp_table_free(table);
    free(weights);
}
END_TEST

START_TEST(inversion_refuses_other_numbers_and_methods)
{
    static const double outside[] = {1, -DBL_TRUE_MIN, NAN};
    uint32_t out[2];
    smp_error error;
    smp_table *table = table_from((double[]){1}, 1, (smp_table_options){.method = SMP_METHOD_CDF});
    for (size_t i = 0; i < COUNT_OF(outside); i++) {
        ck_assert_int_eq(smp_table_invert(table, (double[]){0, outside[i]}, 2, out, &error),
                         SMP_ERR_ARGUMENT);
        ck_assert_uint_eq(error.index, 1);
    }
    smp_table_free(table);

    table = table_from((double[]){1}, 1, (smp_table_options){0});
    ck_assert_int_eq(smp_table_invert(table, (double[]){0}, 1, out, NULL), SMP_ERR_UNSUPPORTED);
    smp_table_free(table);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_scale_gives_its_law, 0, METHOD_COUNT * COUNT_OF(laws));
    tcase_add_loop_test(tests, a_large_table_gives_its_law, 0, METHOD_COUNT);
    tcase_add_test(tests, a_tiny_probability_keeps_its_precision);
    tcase_add_loop_test(tests, no_exponent_takes_a_positive_weight_to_zero, 0, 3);
    tcase_add_loop_test(tests, a_refusal_names_its_cause, 0, COUNT_OF(refusals));
    tcase_add_test(tests, too_few_or_too_many_items_are_refused_unread);
    tcase_add_test(tests, an_alias_table_takes_18_bytes_an_item_beside_its_head);
    tcase_add_loop_test(tests, inversion_is_exact_on_either_side_of_every_boundary, 0, 2);
    tcase_add_loop_test(tests, inversion_is_monotone_and_skips_zeros, 0, WEIGHT_SHAPE_COUNT);
    tcase_add_loop_test(tests, inversion_is_exact_where_sums_round, 0, COUNT_OF(inexact));
    tcase_add_test(tests, inversion_finds_the_smallest_weight_between_giants);
    tcase_add_test(tests, inversion_refuses_other_numbers_and_methods);
}
