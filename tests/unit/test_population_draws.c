/* What populations draw: the laws, exclusion, importance weights and survivors. */
#include "lib/base/philox.h"
#include "sampler_work.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { SMALL = 13, LARGE = 5000, DRAWS = 120000 };

static uint32_t draws[DRAWS], others[DRAWS];

static const smp_table_options ranked[] = {
    FITNESS(SMP_SCHEME_TOURNAMENT, .size = 1),
    FITNESS(SMP_SCHEME_TOURNAMENT, .size = 3),
    FITNESS(SMP_SCHEME_TOURNAMENT, .size = 40),
    FITNESS(SMP_SCHEME_TOURNAMENT, .size = 4, .distinct_entrants = true),
    FITNESS(SMP_SCHEME_RANK, .pressure = 2),
    FITNESS(SMP_SCHEME_EXPONENTIAL_RANK, .decay = 0.6),
    FITNESS(SMP_SCHEME_EXPONENTIAL_RANK, .decay = 1e-3),
    FITNESS(SMP_SCHEME_TRUNCATION, .best = 6),
    FITNESS(SMP_SCHEME_ROULETTE, .shift = true),
    FITNESS(SMP_SCHEME_BOLTZMANN, .temperature = 2),
};

/* Truncation's cut falls within the tie at 5, and exclusion takes a part of each tie. */
static const double small_fitness[SMALL] = {5, 9, -INFINITY, 1, 5, 8, 2, 9, 5, 7, 3, 2, 5};
static const uint32_t excluded[] = {7, 2, 4, 7, 3};

static smp_population *population_of(const double *values, size_t count, smp_table_options table)
{
    return population_from((smp_members){count, .values = values},
                           (smp_population_options){table, .capacity = count});
}

/* The law of a plain table, with the first so many of `excluded` left out. */
static void find_law(smp_table_options options, size_t exclude_count, double law[SMALL])
{
    smp_table *table = table_from(small_fitness, SMALL, options);
    double total = 0;
    for (size_t i = 0; i < SMALL; i++) law[i] = smp_table_probability(table, i);
    for (size_t i = 0; i < exclude_count; i++) law[excluded[i]] = 0;
    for (size_t i = 0; i < SMALL; i++) total += law[i];
    for (size_t i = 0; i < SMALL; i++) law[i] /= total;
    smp_table_free(table);
}

static double sum_except(const double law[SMALL], size_t a, size_t b)
{
    double sum = 0;
    for (size_t i = 0; i < SMALL; i++) sum += i == a || i == b ? 0 : law[i];
    return sum;
}

START_TEST(three_mates_are_successive_draws)
{
    size_t exclude_count = _i % 2 ? COUNT_OF(excluded) : 0;
    double law[SMALL];
    static double joint[SMALL * SMALL * SMALL];
    find_law(ranked[_i / 2], exclude_count, law);
    for (size_t i = 0; i < COUNT_OF(joint); i++) {
        size_t a = i / SMALL / SMALL, b = i / SMALL % SMALL, c = i % SMALL;
        double second = law[b] / sum_except(law, a, a), third = law[c] / sum_except(law, a, b);
        joint[i] = a == b || a == c || b == c ? 0 : law[a] * second * third;
    }

    smp_population *population = population_of(small_fitness, SMALL, ranked[_i / 2]);
    smp_request request = {SMP_MODE_PARENTS, DRAWS / 3, .mates = 3, .exclude = excluded,
                           .exclude_count = exclude_count};
    population_draw(population, request, (smp_sample){.indices = draws});
    for (size_t group = 0; group < DRAWS / 3; group++) {
        const uint32_t *mates = draws + 3 * group;
        others[group] = (mates[0] * SMALL + mates[1]) * SMALL + mates[2];
    }
    assert_draws_fit(others, DRAWS / 3, joint, COUNT_OF(joint));
    smp_population_free(population);
}
END_TEST

START_TEST(each_mode_follows_and_reports_the_law)
{
    size_t exclude_count = _i % 2 ? COUNT_OF(excluded) : 0;
    static double probabilities[DRAWS], importance[DRAWS];
    double law[SMALL], least = 1;
    find_law(ranked[_i / 2], exclude_count, law);
    for (size_t i = 0; i < SMALL; i++) least = law[i] > 0 ? fmin(least, law[i]) : least;

    smp_population *population = population_of(small_fitness, SMALL, ranked[_i / 2]);
    const smp_request requests[] = {
        {SMP_MODE_INDEPENDENT, .count = DRAWS},
        {SMP_MODE_SPREAD, DRAWS, .spread = SMP_SPREAD_STRATIFIED},
        {SMP_MODE_PARENTS, DRAWS / 2, .mates = 2, .distinct = SMP_DISTINCT_IGNORED},
    };
    for (size_t kind = 0; kind < COUNT_OF(requests); kind++) {
        smp_request request = requests[kind];
        request.exclude = excluded, request.exclude_count = exclude_count, request.beta = 0.4;
        smp_sample out = {draws, .probabilities = probabilities, .importance = importance};
        population_draw(population, request, out);
        assert_draws_fit(draws, DRAWS, law, SMALL);
        for (size_t i = 0; i < 200; i++) {
            ck_assert_double_eq_tol(probabilities[i] / law[draws[i]], 1, 1e-12);
            ck_assert_double_eq_tol(importance[i] * pow(law[draws[i]] / least, 0.4), 1, 1e-12);
        }
    }
    smp_population_free(population);
}
END_TEST

/* A fitness that about three members share. */
static double *large_fitness(void)
{
    static double fitness[LARGE];
    smp_source source = {.seed = 1};
    for (size_t i = 0; i < LARGE; i++) fitness[i] = (double)smp_source_below(&source, LARGE / 3);
    return fitness;
}

START_TEST(many_buckets_follow_the_law)
{
    smp_population *population = population_of(large_fitness(), LARGE, ranked[_i]);
    smp_table *table = table_from(large_fitness(), LARGE, ranked[_i]);
    population_draw(population, (smp_request){.count = DRAWS}, (smp_sample){.indices = draws});

    enum { CLASSES = LARGE / 3 / 40 + 1 };
    const double *fitness = smp_table_values(table);
    double law[CLASSES] = {0};
    for (size_t i = 0; i < LARGE; i++) {
        law[(size_t)fitness[i] / 40] += smp_table_probability(table, i);
    }
    for (size_t i = 0; i < DRAWS; i++) draws[i] = (uint32_t)fitness[draws[i]] / 40;
    assert_draws_fit(draws, DRAWS, law, CLASSES);
    smp_table_free(table);
    smp_population_free(population);
}
END_TEST

/* The large requests list all weights first, and the small ones look each up in the tree. */
START_TEST(offsets_split_a_batch_and_counts_extend)
{
    smp_population *population = population_of(large_fitness(), LARGE, ranked[_i]);
    smp_request all = {SMP_MODE_PARENTS, 1000, {5, UINT64_MAX - 9}, .mates = 3}, part = all;
    population_draw(population, all, (smp_sample){.indices = draws});
    part.count = 10;
    for (size_t done = 0; done < all.count; done += part.count, part.rng.position += part.count) {
        population_draw(population, part, (smp_sample){.indices = others + 3 * done});
    }
    ck_assert_mem_eq(draws, others, 3000 * sizeof *draws);

    if (ranked[_i].selection.scheme != SMP_SCHEME_TRUNCATION) {
        smp_request distinct = {SMP_MODE_DISTINCT, .count = 3000};
        population_draw(population, distinct, (smp_sample){.indices = draws});
        distinct.count = 100;
        population_draw(population, distinct, (smp_sample){.indices = others});
        ck_assert_mem_eq(draws, others, 100 * sizeof *draws);
    }
    smp_population_free(population);
}
END_TEST

static const smp_table_options steepest[] = {
    FITNESS(SMP_SCHEME_EXPONENTIAL_RANK, .decay = 1e-300),
    FITNESS(SMP_SCHEME_TOURNAMENT, .size = UINT64_MAX),
};

START_TEST(the_steepest_schemes_draw_in_order)
{
    static double fitness[LARGE];
    for (uint32_t i = 0; i < LARGE; i++) fitness[i] = -(double)i, others[i] = i;
    smp_population *population = population_of(fitness, LARGE, steepest[_i]);
    smp_request request = {SMP_MODE_DISTINCT, .count = LARGE};
    population_draw(population, request, (smp_sample){.indices = draws});
    ck_assert_mem_eq(draws, others, LARGE * sizeof *draws);

    double probability;
    request = (smp_request){.count = 1, .exclude = others, .exclude_count = LARGE - 2};
    population_draw(population, request, (smp_sample){draws, .probabilities = &probability});
    ck_assert_uint_eq(draws[0], LARGE - 2);
    ck_assert_double_eq_tol(probability, 1, 1e-9);
    smp_population_free(population);
}
END_TEST

START_TEST(too_few_members_stand_once_each_or_are_refused)
{
    smp_population *population = population_of((double[]){1, -INFINITY, 2}, 3, ranked[1]);
    smp_request request = {SMP_MODE_PARENTS, DRAWS / 3, .mates = 3};
    smp_sample out = {.indices = draws};
    population_draw(population, request, out);
    size_t repeats = 0;
    for (size_t group = 0; group < DRAWS / 3; group++) {
        repeats += draws[3 * group] == draws[3 * group + 1];
        others[group] = draws[3 * group + 2];
    }
    ck_assert_uint_eq(repeats, 0);
    assert_draws_fit(others, DRAWS / 3, (double[]){1, 0, 7}, 3);

    const smp_request refused[] = {
        {SMP_MODE_PARENTS, 1, .mates = 3, .distinct = SMP_DISTINCT_REQUIRED},
        {SMP_MODE_DISTINCT, .count = 3},
        {SMP_MODE_INCLUSION, .count = 3},
        {SMP_MODE_SURVIVORS, 2, .exclude = (uint32_t[]){2}, .exclude_count = 1},
        {.count = 1, .exclude = (uint32_t[]){2, 0}, .exclude_count = 2},
    };
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        smp_status status = smp_population_draw(population, &refused[i], &out, NULL);
        ck_assert_int_eq(status, SMP_ERR_NOT_ENOUGH_ITEMS);
    }
    request = (smp_request){.count = 1, .exclude = (uint32_t[]){3}, .exclude_count = 1};
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_ERR_INDEX);
    smp_population_free(population);
}
END_TEST

START_TEST(an_empty_population_refuses_every_mode)
{
    const smp_table_options kinds[] = {ranked[1], {.method = SMP_METHOD_CDF}};
    smp_population_options options = {kinds[_i], .capacity = 3};
    smp_population *population = population_from((smp_members){0}, options);
    for (smp_mode mode = 0; mode <= SMP_MODE_SURVIVORS; mode++) {
        smp_request request = {mode, 1, .mates = 2};
        smp_sample out = {.indices = draws};
        ck_assert(smp_population_draws_quickly(population, &request, &out) ||
                  mode == SMP_MODE_FLIPS);
        smp_status status = smp_population_draw(population, &request, &out, NULL);
        ck_assert_int_eq(status, SMP_ERR_NOT_ENOUGH_ITEMS);
    }
    smp_population_free(population);
}
END_TEST

/* The last member holds nearly all the mass, and the first has weight zero. */
static const struct {
    smp_table_options options;
    double values[3], beta, importance;
} extremes[] = {
    {{.scale = SMP_SCALE_WEIGHTS}, {0, 1e-300, 1e300}, 0.25, 1e-150},
    {{.has_exponent = true, .exponent = 2}, {0, 1e-300, 1e300}, 0.1, 1e-120},
    {{.scale = SMP_SCALE_LOG_WEIGHTS}, {-INFINITY, -DBL_MAX, DBL_MAX}, 0, 1},
    {{.scale = SMP_SCALE_LOG_WEIGHTS}, {-INFINITY, 0, 2048}, 0x1p-11, 1 / M_E},
    {FITNESS(.scheme = SMP_SCHEME_ROULETTE), {0, 1e-300, 1e300}, 0.25, 1e-150},
    {FITNESS(.goal = SMP_GOAL_MIN), {0, -1e-300, -1e300}, 0.25, 1e-150},
    {FITNESS(.shift = true), {-0x1p1023, -0x1p1023 + 0x1p984, 0x1p1023}, 0.5, 0x1p-20},
};

START_TEST(importance_does_not_overflow)
{
    smp_members members = {3, .values = extremes[_i / 2].values};
    smp_population_options options = {extremes[_i / 2].options, .capacity = _i % 2 ? 3 : 0};
    smp_population *population = population_from(members, options);
    double importance;
    smp_request request = {.count = 1, .beta = extremes[_i / 2].beta};
    population_draw(population, request, (smp_sample){draws, .importance = &importance});
    ck_assert_uint_eq(draws[0], 2);
    ck_assert_double_eq_tol(importance / extremes[_i / 2].importance, 1, 1e-12);

    request.exclude = (uint32_t[]){1}, request.exclude_count = 1;
    population_draw(population, request, (smp_sample){draws, .importance = &importance});
    ck_assert_double_eq(importance, 1);
    smp_population_free(population);
}
END_TEST

static int by_falling_fitness(const void *a, const void *b, void *fitness)
{
    uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    double difference = ((double *)fitness)[j] - ((double *)fitness)[i];
    return difference != 0 ? (difference > 0) - (difference < 0) : (i > j) - (i < j);
}

/* In rising order every member beats those before it, which fills the candidates most often. */
START_TEST(survivors_are_the_start_of_a_stable_sort)
{
    double *fitness = large_fitness();
    for (uint32_t i = 0; i < LARGE; i++) {
        others[i] = i;
        if (_i / 2) fitness[i] = floor(i / 3.0);
    }
    qsort_r(others, LARGE, sizeof *others, by_falling_fitness, fitness);
    smp_population_options options = {FITNESS(.shift = false), .capacity = _i % 2 ? LARGE : 0};
    smp_population *population = population_from((smp_members){LARGE, .values = fitness}, options);
    const size_t counts[] = {1, 2, 500, 1500, LARGE - 2};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        smp_request request = {SMP_MODE_SURVIVORS, counts[i], .exclude = others,
                               .exclude_count = 2};
        population_draw(population, request, (smp_sample){.indices = draws});
        ck_assert_mem_eq(draws, others + 2, counts[i] * sizeof *draws);
    }
    smp_population_free(population);
}
END_TEST

START_TEST(memory_may_run_out_in_a_draw)
{
    faults heap;
    faults_init(&heap);
    smp_population_options options = {ranked[1], .capacity = _i ? LARGE : 0};
    options.table.allocator = &heap.allocator;
    smp_population *population =
        population_from((smp_members){LARGE, .values = large_fitness()}, options);
    size_t held = heap.live_bytes;

    const smp_mode modes[] = {SMP_MODE_DISTINCT, SMP_MODE_INCLUSION, SMP_MODE_SURVIVORS};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        static double importance[LARGE];
        smp_request request = {modes[i], 400, .exclude = excluded, COUNT_OF(excluded)};
        smp_sample out = {draws, .importance = modes[i] == SMP_MODE_SURVIVORS ? NULL : importance};
        for (size_t nth = 1; nth == 1 || heap.fired; nth++) {
            faults_arm(&heap, nth);
            smp_status status = smp_population_draw(population, &request, &out, NULL);
            ck_assert_int_eq(status, heap.fired ? SMP_ERR_NOMEM : SMP_OK);
            ck_assert_uint_eq(heap.live_bytes, held);
        }
    }
    smp_population_free(population);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, three_mates_are_successive_draws, 0, 2 * COUNT_OF(ranked));
    tcase_add_loop_test(tests, each_mode_follows_and_reports_the_law, 0, 2 * COUNT_OF(ranked));
    tcase_add_loop_test(tests, many_buckets_follow_the_law, 0, COUNT_OF(ranked));
    tcase_add_loop_test(tests, offsets_split_a_batch_and_counts_extend, 0, COUNT_OF(ranked));
    tcase_add_loop_test(tests, the_steepest_schemes_draw_in_order, 0, COUNT_OF(steepest));
    tcase_add_test(tests, too_few_members_stand_once_each_or_are_refused);
    tcase_add_loop_test(tests, an_empty_population_refuses_every_mode, 0, 2);
    tcase_add_loop_test(tests, importance_does_not_overflow, 0, 2 * COUNT_OF(extremes));
    tcase_add_loop_test(tests, survivors_are_the_start_of_a_stable_sort, 0, 4);
    tcase_add_loop_test(tests, memory_may_run_out_in_a_draw, 0, 2);
}
