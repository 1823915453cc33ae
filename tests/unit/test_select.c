#include "lib/base/philox.h"
#include "lib/select/select.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>

enum { MAX_COUNT = 700 };

static void weigh(smp_selection selection, const double *fitness, size_t count, double *weights)
{
    ck_assert_int_eq(smp_selection_check(&selection, NULL), SMP_OK);
    ck_assert(smp_selection_weigh(&selection, fitness, count, weights, NULL, &(smp_stop){0}));
}

static void assert_law(smp_selection selection, const double *fitness, size_t count,
                       const long double *law)
{
    double weights[MAX_COUNT];
    weigh(selection, fitness, count, weights);
    bool logarithmic = smp_selection_scale(&selection) == SMP_SCALE_LOG_WEIGHTS;

    long double got[MAX_COUNT], got_total = 0, law_total = 0;
    for (size_t i = 0; i < count; i++) {
        got[i] = logarithmic ? expl(weights[i]) : weights[i];
        got_total += got[i];
        law_total += law[i];
    }
    for (size_t i = 0; i < count; i++) {
        long double wanted = law[i] / law_total, share = got[i] / got_total;
        if (!(fabsl(share - wanted) <= 1e-12L * wanted)) {
            ck_abort_msg("individual %zu: wanted %Lg, got %Lg", i, wanted, share);
        }
    }
}

static const struct {
    smp_selection selection;
    size_t count;
    double fitness[5];
    long double law[5];
} known[] = {
    {{SMP_SCHEME_TOURNAMENT, .size = 3}, 4, {1, 2, 3, 4}, {1, 7, 19, 37}},
    {{SMP_SCHEME_TOURNAMENT, .size = 1}, 3, {1, 2, 3}, {1, 1, 1}},
    {{.scheme = SMP_SCHEME_TOURNAMENT}, 3, {0.0, -0.0, -1}, {4, 4, 1}},
    {{SMP_SCHEME_TOURNAMENT, .size = UINT64_MAX}, 3, {7, 2, 7}, {1, 0, 1}},
    {{SMP_SCHEME_TOURNAMENT, .size = 3, .distinct_entrants = true}, 4, {3, 1, 2, 4}, {1, 0, 0, 3}},
    {{SMP_SCHEME_TOURNAMENT, .size = 9, .distinct_entrants = true}, 3, {7, 2, 7}, {1, 0, 1}},
    {{.scheme = SMP_SCHEME_TOURNAMENT}, 4, {INFINITY, DBL_MAX, -INFINITY, INFINITY}, {4, 1, 0, 4}},
    {{SMP_SCHEME_RANK, .goal = SMP_GOAL_MIN}, 4, {30, INFINITY, 10, 20}, {1, 0, 3, 2}},
    {{SMP_SCHEME_RANK, .pressure = 2}, 3, {-DBL_MAX, DBL_MAX, 0}, {0, 2, 1}},
    {{SMP_SCHEME_RANK, .pressure = 2}, 2, {-INFINITY, 4}, {0, 1}},
    {{SMP_SCHEME_EXPONENTIAL_RANK, .decay = 0.5}, 4, {1, 3, 1, -INFINITY}, {3, 8, 3, 0}},
    {{SMP_SCHEME_EXPONENTIAL_RANK, .decay = 1}, 3, {1, 3, 1}, {1, 1, 1}},
    {{.scheme = SMP_SCHEME_SIGMA}, 4, {1, 2, -INFINITY, 3}, {1, 2, 0, 3}},
    {{SMP_SCHEME_SIGMA, .goal = SMP_GOAL_MIN}, 3, {-DBL_MAX, 0, DBL_MAX}, {3, 2, 1}},
    {{.scheme = SMP_SCHEME_SIGMA}, 3, {0, DBL_TRUE_MIN, 2 * DBL_TRUE_MIN}, {1, 2, 3}},
    {{.scheme = SMP_SCHEME_SIGMA}, 4, {1e16, 1e16, 1e16, 1e16 + 2}, {3, 3, 3, 7}},
    {{.scheme = SMP_SCHEME_SIGMA}, 3, {0.1, 0.1, 0.1}, {1, 1, 1}},
    {{.scheme = SMP_SCHEME_SIGMA}, 1, {DBL_MAX}, {1}},
    {{.scheme = SMP_SCHEME_TRUNCATION}, 5, {4, 1, 3, 2, 0}, {1, 0, 1, 1, 0}},
    {{SMP_SCHEME_TRUNCATION, .best = 2}, 5, {9, 5, 5, 5, 0}, {3, 1, 1, 1, 0}},
    {{SMP_SCHEME_TRUNCATION, .best = UINT64_MAX}, 3, {1, -INFINITY, 2}, {1, 0, 1}},
};

START_TEST(known_laws)
{
    assert_law(known[_i].selection, known[_i].fitness, known[_i].count, known[_i].law);
}
END_TEST

/* The number of ways to choose `k` of `n`. */
static long double choose(long double n, long double k)
{
    long double ways = 1;
    for (unsigned i = 0; i < k; i++) ways *= fmaxl(n - i, 0) / (i + 1);
    return ways;
}

static long double weight_of_rank(const smp_selection *selection, long double rank, long double n)
{
    long double size = selection->size, pressure = selection->pressure;
    if (n == 1) return 1;
    if (selection->distinct_entrants) return choose(rank - 1, fminl(size, n) - 1);
    switch (selection->scheme) {
    case SMP_SCHEME_TOURNAMENT: return powl(rank, size) - powl(rank - 1, size);
    case SMP_SCHEME_RANK: return 2 - pressure + 2 * (pressure - 1) * (rank - 1) / (n - 1);
    case SMP_SCHEME_EXPONENTIAL_RANK: return powl(selection->decay, n - rank);
    default: return rank > n - selection->best;
    }
}

/* The law as the manual defines it, in quadratic time. */
static void law_by_definition(const smp_selection *selection, const double *fitness, size_t count,
                              long double *law)
{
    size_t evaluated = 0;
    for (size_t i = 0; i < count; i++) evaluated += isfinite(fitness[i]) != 0;
    long double of_rank[MAX_COUNT] = {0};
    for (size_t i = 0; i < count; i++) of_rank[i] = weight_of_rank(selection, i + 1, evaluated);

    double sign = selection->goal == SMP_GOAL_MIN ? -1 : 1;
    for (size_t i = 0; i < count; i++) {
        size_t worse = 0, tied = 0;
        for (size_t j = 0; j < count; j++) {
            worse += isfinite(fitness[j]) && sign * fitness[j] < sign * fitness[i];
            tied += isfinite(fitness[j]) && fitness[j] == fitness[i];
        }
        law[i] = 0;
        for (size_t j = 0; j < tied; j++) law[i] += of_rank[worse + j] / tied;
    }
}

/* Ties, both signs, every magnitude, and neighbours that differ in their last bits only. */
static double awkward_fitness(smp_source *source)
{
    double small = (double)smp_source_below(source, 300);
    switch (smp_source_below(source, 4)) {
    case 0: return floor(small / 30) - 5;
    case 1: return 1 + small * DBL_EPSILON;
    case 2: return ldexp(small - 150, (int)smp_source_below(source, 2000) - 1070);
    default: return smp_source_uniform(source);
    }
}

static const smp_selection by_rank[] = {
    {SMP_SCHEME_TOURNAMENT, .size = 2},
    {SMP_SCHEME_TOURNAMENT, .size = 32},
    {SMP_SCHEME_TOURNAMENT, .size = 33},
    {SMP_SCHEME_TOURNAMENT, .size = 200},
    {SMP_SCHEME_TOURNAMENT, .size = 2, .distinct_entrants = true},
    {SMP_SCHEME_TOURNAMENT, .size = 32, .distinct_entrants = true},
    {SMP_SCHEME_TOURNAMENT, .size = 33, .distinct_entrants = true},
    {SMP_SCHEME_TOURNAMENT, .size = 200, .distinct_entrants = true},
    {SMP_SCHEME_RANK, .pressure = 2},
    {SMP_SCHEME_RANK, .pressure = 1.9},
    {SMP_SCHEME_EXPONENTIAL_RANK, .decay = 0.2},
    {SMP_SCHEME_EXPONENTIAL_RANK, .decay = 1 - 1e-13},
    {SMP_SCHEME_TRUNCATION, .best = 40},
};

START_TEST(ranks_follow_the_definition)
{
    smp_source source = {.seed = (uint64_t)_i};
    smp_selection selection = by_rank[_i];
    for (size_t count = 1; count <= MAX_COUNT; count += 1 + count / 2) {
        selection.goal = count % 2 ? SMP_GOAL_MIN : SMP_GOAL_MAX;
        double fitness[MAX_COUNT], unevaluated = count % 2 ? INFINITY : -INFINITY;
        for (size_t i = 0; i < count; i++) {
            fitness[i] = i % 17 == 3 ? unevaluated : awkward_fitness(&source);
        }
        long double law[MAX_COUNT];
        law_by_definition(&selection, fitness, count, law);
        assert_law(selection, fitness, count, law);
    }
}
END_TEST

START_TEST(positive_ranks_are_counted)
{
    const smp_selection *selection = &by_rank[_i];
    double zero = smp_selection_scale(selection) == SMP_SCALE_WEIGHTS ? 0 : -INFINITY;
    for (size_t count = 1; count <= MAX_COUNT; count += 1 + count / 2) {
        size_t positive = 0;
        for (size_t below = 0; below < count; below++) {
            smp_ranks rank = {(double)below, (double)below + 1, (double)count};
            positive += smp_selection_mean_weight(selection, rank) > zero;
        }
        ck_assert_uint_eq(smp_selection_positive_ranks(selection, count), positive);
    }
}
END_TEST

START_TEST(the_worst_keep_their_odds_far_below_a_double)
{
    double fitness[MAX_COUNT], weights[MAX_COUNT];
    for (size_t i = 0; i < MAX_COUNT; i++) fitness[i] = (double)i;
    weigh((smp_selection){SMP_SCHEME_EXPONENTIAL_RANK, .decay = 1e-300}, fitness, MAX_COUNT,
          weights);
    ck_assert_double_eq_tol(weights[0] - weights[1], log(1e-300), 1e-9);
    weigh((smp_selection){SMP_SCHEME_TOURNAMENT, .size = 100000}, fitness, MAX_COUNT, weights);
    ck_assert_double_eq_tol(weights[1] - weights[0], 100000 * log(2), 1e-9);
}
END_TEST

START_TEST(sigma_has_a_floor)
{
    double fitness[100] = {-1}, weights[100];
    weigh((smp_selection){.scheme = SMP_SCHEME_SIGMA}, fitness, 100, weights);
    ck_assert_double_eq(weights[0], 0.1);
    ck_assert_double_eq_tol(weights[1], 1.05, 1e-15);
}
END_TEST

static const struct {
    smp_selection selection;
    const char *argument;
} refused[] = {
    {{SMP_SCHEME_RANK, .pressure = 0.99}, "pressure"},
    {{SMP_SCHEME_RANK, .pressure = 2.01}, "pressure"},
    {{SMP_SCHEME_RANK, .pressure = NAN}, "pressure"},
    {{SMP_SCHEME_EXPONENTIAL_RANK, .decay = -0.5}, "decay"},
    {{SMP_SCHEME_EXPONENTIAL_RANK, .decay = 1.5}, "decay"},
    {{SMP_SCHEME_EXPONENTIAL_RANK, .decay = NAN}, "decay"},
    {{SMP_SCHEME_BOLTZMANN, .temperature = -1}, "temperature"},
    {{SMP_SCHEME_BOLTZMANN, .temperature = INFINITY}, "temperature"},
    {{.scheme = (smp_scheme)99}, "scheme"},
    {{.goal = (smp_goal)2}, "goal"},
};

START_TEST(a_bad_parameter_is_named)
{
    smp_error error;
    ck_assert_int_eq(smp_selection_check(&refused[_i].selection, &error), SMP_ERR_ARGUMENT);
    ck_assert_str_eq(error.argument, refused[_i].argument);
}
END_TEST

START_TEST(memory_may_run_out)
{
    faults heap;
    faults_init(&heap);
    faults_arm(&heap, 1);
    double fitness[] = {1, 2}, weights[2];
    ck_assert(!smp_selection_weigh(by_rank, fitness, 2, weights, &heap.allocator, &(smp_stop){0}));
    ck_assert(smp_selection_weigh(by_rank, fitness, 2, weights, &heap.allocator, &(smp_stop){0}));
    ck_assert_uint_eq(heap.live_bytes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, known_laws, 0, COUNT_OF(known));
    tcase_add_loop_test(tests, ranks_follow_the_definition, 0, COUNT_OF(by_rank));
    tcase_add_loop_test(tests, positive_ranks_are_counted, 0, COUNT_OF(by_rank));
    tcase_add_test(tests, the_worst_keep_their_odds_far_below_a_double);
    tcase_add_test(tests, sigma_has_a_floor);
    tcase_add_loop_test(tests, a_bad_parameter_is_named, 0, COUNT_OF(refused));
    tcase_add_test(tests, memory_may_run_out);
}
