/* Requests under NSGA-II and lexicase: their laws, replay, refusals and memory. */
#include "lib/select/nsga2.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/rows.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DRAWS = 30000 };

/* For loop tests. */
static const smp_selection selections[] = {
    {SMP_SCHEME_NSGA2, .goal = SMP_GOAL_MIN},
    {SMP_SCHEME_LEXICASE, .goal = SMP_GOAL_MIN},
    {SMP_SCHEME_LEXICASE, SMP_GOAL_MIN, .epsilon_rule = SMP_EPSILON_STATIC},
    {SMP_SCHEME_LEXICASE, SMP_GOAL_MIN, .epsilon_rule = SMP_EPSILON_MAD},
    {SMP_SCHEME_LEXICASE, SMP_GOAL_MIN, .epsilon_rule = SMP_EPSILON_DYNAMIC},
};

static smp_population_options options_for(int selection, size_t columns)
{
    smp_population_options options = row_options(SMP_SCHEME_NSGA2, columns);
    options.table.selection = selections[selection];
    return options;
}

static smp_population *build_shaped(int selection, row_shape shape, size_t count, size_t columns)
{
    double *rows = rows_shaped(shape, count, columns, 1);
    smp_population *population =
        population_from((smp_members){count, .values = rows}, options_for(selection, columns));
    free(rows);
    return population;
}

/* Asserts the law of whole groups, read as numbers in base `size`. */
static void assert_groups_fit(const smp_population *population, smp_request request, size_t size,
                              const double *weights)
{
    request.mode = SMP_MODE_PARENTS;
    request.count = DRAWS;
    uint32_t *draws = selections_from(population, request);
    for (size_t group = 0; group < DRAWS; group++) {
        size_t number = 0;
        for (size_t i = 0; i < request.mates; i++) {
            number = number * size + draws[group * request.mates + i];
        }
        draws[group] = (uint32_t)number;
    }
    assert_draws_fit(draws, DRAWS, weights, (size_t)pow((double)size, (double)request.mates));
    free(draws);
}

START_TEST(lexicase_has_its_law_under_each_rule_and_goal)
{
    double errors[] = {1, 4, 2, 0, 6, 2, NAN, 0, 0, 5, 2, 2, 0, 0, 5, 3, 0, 4};
    const double sixths[][6] = {
        {0, 2, 0, 1, 2, 1}, {1, 1, 0, 2, 2, 0}, {2, 1, 0, 1, 2, 0}, {3, 0, 0, 1, 2, 0}};
    smp_goal goals[] = {SMP_GOAL_MIN, SMP_GOAL_MIN, SMP_GOAL_MIN};
    smp_population_options options = options_for(_i, 3);
    options.goals = goals;
    for (size_t column = 0; column < 3; column++) {
        smp_population *population = population_from((smp_members){6, .values = errors}, options);
        assert_groups_fit(population, (smp_request){.mates = 1}, 6, sixths[_i - 1]);
        smp_population_free(population);
        goals[column] = SMP_GOAL_MAX;
        for (size_t row = 0; row < 6; row++) errors[row * 3 + column] *= -1;
    }
}
END_TEST

START_TEST(a_lexicase_mate_is_selected_from_the_others)
{
    const double errors[] = {0, 0, 1, 2, 2, 1, 2, 1, 3, 3};
    smp_population *population =
        population_from((smp_members){5, .values = errors}, row_options(SMP_SCHEME_LEXICASE, 2));
    assert_groups_fit(population, (smp_request){.mates = 2}, 5, (double[25]){0, 2, 1, 1});
    assert_groups_fit(population, (smp_request){.mates = 2, .distinct = SMP_DISTINCT_IGNORED}, 5,
                      (double[25]){1});
    smp_request request = {.mates = 1, .exclude = (uint32_t[]){0, 2, 0}, .exclude_count = 3};
    assert_groups_fit(population, request, 5, (double[]){0, 1, 0, 1, 0});
    smp_population_free(population);
}
END_TEST

/* Members 0 to 3 are the first front, with crowding inf, 0.75, 0.625 and inf. Member 4 is
 * dominated by 1 alone, and has infinite crowding. Member 5 has a violation. */
static const double front_rows[] = {0, 4, 1, 2, 3, 1, 4, 0, 2, 3, -9, -9, NAN, 0};
static const double front_violations[] = {0, 0, 0, 0, 0, 1, 0};
static const double front_wins[7][7] = {
    {0, 1, 1, 0.5, 0.5, 1}, {0, 0, 1, 0, 1, 1},     {0, 0, 0, 0, 0, 1},
    {0.5, 1, 1, 0, 0.5, 1}, {0.5, 0, 1, 0.5, 0, 1},
};

/* The tournaments that `member` wins among the evaluated, except those in the bit set `absent`. */
static double wins_without(size_t member, unsigned absent)
{
    double wins = 0;
    for (size_t other = 0; other < 7; other++) {
        if (!(absent >> member & 1) && !(absent >> other & 1)) wins += front_wins[member][other];
    }
    return wins;
}

START_TEST(the_crowded_tournament_has_its_law)
{
    smp_members members = {7, front_rows, .violations = front_violations};
    smp_population_options options = row_options(SMP_SCHEME_NSGA2, 2);
    options.constrained = true;
    smp_population *population = population_from(members, options);
    const uint32_t excluded[] = {6, 3, 0, 5};
    unsigned absent = 0;
    for (size_t count = 1; count <= COUNT_OF(excluded); count++) {
        absent |= 1U << excluded[count - 1];
        double pairs[7 * 7];
        for (size_t i = 0; i < COUNT_OF(pairs); i++) {
            pairs[i] = wins_without(i / 7, absent) * wins_without(i % 7, absent | 1U << i / 7);
        }
        smp_request request = {.mates = 2, .exclude = excluded, .exclude_count = count};
        assert_groups_fit(population, request, 7, pairs);
    }
    smp_population_free(population);
}
END_TEST

START_TEST(clones_are_equally_likely_and_fill_a_large_group)
{
    const double clones[] = {7, INFINITY, NAN, NAN, 7, INFINITY};
    smp_population *population =
        population_from((smp_members){3, .values = clones}, options_for(_i, 2));
    double groups[27] = {0};
    groups[6] = groups[8] = groups[18] = groups[20] = 1; /* 020, 022, 200 and 202 in base 3 */
    assert_groups_fit(population, (smp_request){.mates = 3}, 3, groups);
    smp_population_free(population);
}
END_TEST

START_TEST(one_column_of_the_worst_infinity_is_unevaluated)
{
    const double fitness[] = {INFINITY, -INFINITY};
    smp_population_options options = options_for(_i, 0);
    for (smp_goal goal = SMP_GOAL_MAX; goal <= SMP_GOAL_MIN; goal++) {
        options.table.selection.goal = goal;
        smp_population *population = population_from((smp_members){2, .values = fitness}, options);
        double groups[4] = {0};
        groups[goal == SMP_GOAL_MAX ? 0 : 3] = 1;
        assert_groups_fit(population, (smp_request){.mates = 2}, 2, groups);
        smp_population_free(population);
    }
}
END_TEST

START_TEST(groups_replay_by_offset)
{
    smp_population *population = build_shaped(_i, ROWS_FEW_VALUES, 200, 6);
    smp_request request = {SMP_MODE_PARENTS, 50, {9, UINT64_MAX - 30}, .mates = 3};
    uint32_t *all = selections_from(population, request);
    request.count -= 20;
    request.rng.position += 20;
    uint32_t *later = selections_from(population, request);
    ck_assert_mem_eq(all + 60, later, 90 * sizeof *all);

    request.mode = SMP_MODE_INDEPENDENT;
    uint32_t *singles = selections_from(population, request);
    for (size_t i = 0; i < request.count; i++) ck_assert_uint_eq(singles[i], later[3 * i]);
    free(singles);
    free(later);
    free(all);
    smp_population_free(population);
}
END_TEST

START_TEST(draws_without_replacement_reach_everyone_and_extend)
{
    enum { COUNT = 200 };
    for (row_shape shape = 0; shape < ROWS_EXTREME; shape++) {
        smp_population *population = build_shaped(_i, shape, COUNT, 4);
        uint32_t *all =
            selections_from(population, (smp_request){SMP_MODE_DISTINCT, .count = COUNT});
        uint32_t *some = selections_from(population, (smp_request){SMP_MODE_DISTINCT, .count = 9});
        ck_assert_mem_eq(all, some, 9 * sizeof *all);
        bool is_seen[COUNT] = {0};
        for (size_t i = 0; i < COUNT; i++) is_seen[all[i]] = true;
        ck_assert_ptr_null(memchr(is_seen, false, COUNT));
        free(some);
        free(all);
        smp_population_free(population);
    }
}
END_TEST

static void assert_request_refused(const smp_population *population, smp_request request,
                                   smp_sample out, smp_status status, const char *argument)
{
    smp_error error;
    ck_assert_int_eq(smp_population_draw(population, &request, &out, &error), status);
    ck_assert_pstr_eq(error.argument, argument);
}

START_TEST(bad_requests_are_refused_by_name)
{
    const uint32_t indices[] = {0, 1, 2, 3};
    const struct {
        smp_request request;
        smp_status status;
        const char *argument;
    } cases[] = {
        {{.mode = SMP_MODE_SPREAD}, SMP_ERR_UNSUPPORTED, "spread"},
        {{.mode = SMP_MODE_INCLUSION}, SMP_ERR_UNSUPPORTED, "spread"},
        {{.mode = SMP_MODE_COUNTS}, SMP_ERR_UNSUPPORTED, "output"},
        {{.mode = SMP_MODE_UNIFORMS}, SMP_ERR_UNSUPPORTED, "uniforms"},
        {{.mode = SMP_MODE_FLIPS}, SMP_ERR_UNSUPPORTED, "bits"},
        {{SMP_MODE_PARENTS, .mates = 2, .spread = SMP_SPREAD_SYSTEMATIC},
         SMP_ERR_UNSUPPORTED,
         "spread"},
        {{.mode = (smp_mode)99}, SMP_ERR_ARGUMENT, "mode"},
        {{.mode = SMP_MODE_PARENTS}, SMP_ERR_ARGUMENT, "mates"},
        {{SMP_MODE_PARENTS, .mates = 1, .distinct = (smp_distinct)9}, SMP_ERR_ARGUMENT, "distinct"},
        {{SMP_MODE_PARENTS, UINT64_C(1) << 63, .mates = 2}, SMP_ERR_LIMIT, "count"},
        {{.count = UINT64_C(1) << 31}, SMP_ERR_LIMIT, "count"},
        {{.exclude = indices, .exclude_count = 4}, SMP_ERR_INDEX, "exclude"},
        {{.count = 1, .exclude = indices, .exclude_count = 3}, SMP_ERR_NOT_ENOUGH_ITEMS, NULL},
        {{SMP_MODE_DISTINCT, .count = 4}, SMP_ERR_NOT_ENOUGH_ITEMS, "count"},
        {{SMP_MODE_PARENTS, 1, .mates = 4, .distinct = SMP_DISTINCT_REQUIRED},
         SMP_ERR_NOT_ENOUGH_ITEMS,
         "mates"},
    };
    smp_population *population = build_shaped(_i, ROWS_UNIFORM, 3, 2);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_request_refused(population, cases[i].request, (smp_sample){0}, cases[i].status,
                               cases[i].argument);
    }
    double number;
    assert_request_refused(population, (smp_request){0}, (smp_sample){.probabilities = &number},
                           SMP_ERR_UNSUPPORTED, "probabilities");
    assert_request_refused(population, (smp_request){0}, (smp_sample){.importance = &number},
                           SMP_ERR_UNSUPPORTED, "beta");
    smp_population_free(population);
}
END_TEST

START_TEST(nobody_is_drawn_if_nobody_is_evaluated)
{
    for (size_t count = 0; count < 2; count++) {
        smp_members members = {count, .values = count ? (double[]){1, 2, NAN} : NULL};
        smp_population *population = population_from(members, options_for(_i, 3));
        assert_request_refused(population, (smp_request){.count = 1}, (smp_sample){0},
                               SMP_ERR_NOT_ENOUGH_ITEMS, NULL);
        smp_population_free(population);
    }
}
END_TEST

START_TEST(lexicase_has_no_order_and_no_violations)
{
    smp_population *population = build_shaped(1, ROWS_UNIFORM, 3, 2);
    assert_request_refused(population, (smp_request){.mode = SMP_MODE_SURVIVORS}, (smp_sample){0},
                           SMP_ERR_UNSUPPORTED, NULL);
    smp_population_update *update = population_begin(population);
    smp_member rival = {.values = (double[]){1, 1}};
    bool is_better;
    ck_assert(smp_population_update_compare(update, &rival, 0, &is_better, NULL) ==
              SMP_ERR_UNSUPPORTED);
    smp_population_update_free(update);
    smp_population_free(population);

    smp_population_options options = row_options(SMP_SCHEME_LEXICASE, 1);
    smp_population_options bad[] = {options, options, options, options, options};
    bad[0].constrained = true;
    bad[1].eviction = SMP_EVICT_WORST;
    bad[2].table.selection.epsilon = -1;
    bad[3].table.selection.epsilon = NAN;
    bad[4].table.selection.epsilon_rule = (smp_epsilon_rule)4;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        ck_assert_int_eq(smp_objectives_check(&bad[i], 1, NULL),
                         i < 2 ? SMP_ERR_UNSUPPORTED : SMP_ERR_ARGUMENT);
    }
}
END_TEST

START_TEST(sizes_have_the_documented_limits)
{
    const struct {
        smp_scheme scheme;
        size_t columns, max_rows;
    } limits[] = {
        {SMP_SCHEME_LEXICASE, 10, 10000000}, {SMP_SCHEME_LEXICASE, 1000, 100000},
        {SMP_SCHEME_NSGA2, 2, 50000000},     {SMP_SCHEME_NSGA2, 4, 1000000},
        {SMP_SCHEME_NSGA2, 10, 632455},      {SMP_SCHEME_NSGA2, 1000, 63245},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        smp_population_options options = row_options(limits[i].scheme, limits[i].columns);
        ck_assert(smp_objectives_check(&options, limits[i].max_rows, NULL) == SMP_OK);
        ck_assert(smp_objectives_check(&options, limits[i].max_rows + 1, NULL) == SMP_ERR_LIMIT);
    }
}
END_TEST

/* No column removes anybody, so every selection reads all of them. */
START_TEST(too_much_work_is_refused_after_few_draws)
{
    enum { COUNT = 640, COLUMNS = 1000, ASKED = 2000000 };
    double *rows = rows_shaped(ROWS_UNIFORM, COUNT, COLUMNS, 1);
    smp_population_options options = row_options(SMP_SCHEME_LEXICASE, COLUMNS);
    options.table.selection.epsilon = 1;
    smp_population *population = population_from((smp_members){COUNT, .values = rows}, options);
    smp_request request = {.count = 100 * ASKED};

    /* There is room for a hundredth of the draws, which the refusal must not pass. */
    smp_sample out = {.indices = malloc(ASKED * sizeof(uint32_t))};
    assert_request_refused(population, request, out, SMP_ERR_LIMIT, "count");
    free(out.indices);
    smp_population_free(population);
    free(rows);
}
END_TEST

/* Does all that allocates. */
static smp_status use_everything(const smp_members *members, const smp_population_options *options,
                                 const faults *memory)
{
    enum { COUNT = 20 };
    smp_population *population;
    smp_status status = smp_population_new(&population, members, options, NULL);
    ck_assert((status == SMP_OK) == (population != NULL));
    if (population) ck_assert_uint_eq(smp_population_summary(population).bytes, memory->live_bytes);

    uint32_t indices[COUNT], excluded[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
    smp_sample out = {.indices = indices};
    smp_request request = {.count = 3, .exclude = excluded, .exclude_count = COUNT_OF(excluded)};
    if (status == SMP_OK) status = smp_population_draw(population, &request, &out, NULL);
    if (options->table.selection.scheme == SMP_SCHEME_NSGA2) {
        request.mode = SMP_MODE_SURVIVORS;
        smp_member newcomer = {.values = members->values};
        size_t worst;
        smp_evictor evictor = {0};
        if (status == SMP_OK) status = smp_population_draw(population, &request, &out, NULL);
        if (status == SMP_OK) status = smp_sort_into_fronts(members, options, indices, NULL, NULL);
        if (status == SMP_OK) {
            status =
                smp_evictor_find_worst(&evictor, options, members, NULL, &newcomer, &worst, NULL);
        }
        smp_evictor_clear(&evictor);
    }
    smp_population_free(population);
    return status;
}

START_TEST(every_allocation_may_fail)
{
    faults memory;
    faults_init(&memory);
    double *rows = rows_shaped(ROWS_FEW_VALUES, 20, 6, 1), violations[20] = {1};
    smp_members members = {20, rows, .violations = _i == 0 ? violations : NULL};
    smp_population_options options = options_for(_i, 6);
    options.table.allocator = &memory.allocator;
    options.constrained = _i == 0;
    size_t nth = 0;
    do {
        faults_arm(&memory, ++nth);
        smp_status status = use_everything(&members, &options, &memory);
        ck_assert_int_eq(status, memory.fired ? SMP_ERR_NOMEM : SMP_OK);
        ck_assert_uint_eq(memory.live_bytes, 0);
    } while (memory.fired);
    ck_assert_uint_gt(nth, 10);
    free(rows);
}
END_TEST

void add_tests(TCase *tests)
{
    int count = COUNT_OF(selections);
    tcase_add_loop_test(tests, lexicase_has_its_law_under_each_rule_and_goal, 1, count);
    tcase_add_test(tests, a_lexicase_mate_is_selected_from_the_others);
    tcase_add_test(tests, the_crowded_tournament_has_its_law);
    tcase_add_loop_test(tests, clones_are_equally_likely_and_fill_a_large_group, 0, count);
    tcase_add_loop_test(tests, one_column_of_the_worst_infinity_is_unevaluated, 0, count);
    tcase_add_loop_test(tests, groups_replay_by_offset, 0, count);
    tcase_add_loop_test(tests, draws_without_replacement_reach_everyone_and_extend, 0, count);
    tcase_add_loop_test(tests, bad_requests_are_refused_by_name, 0, 2);
    tcase_add_loop_test(tests, nobody_is_drawn_if_nobody_is_evaluated, 0, count);
    tcase_add_test(tests, lexicase_has_no_order_and_no_violations);
    tcase_add_test(tests, sizes_have_the_documented_limits);
    tcase_add_test(tests, too_much_work_is_refused_after_few_draws);
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, count);
}
