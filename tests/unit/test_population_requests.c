/* What a request may add to a draw: its own selection, at_most, stock, and a way to stop. */
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/rows.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

enum { COUNT = 300, DRAWS = 40 };

static const smp_selection selections[] = {
    {.scheme = SMP_SCHEME_UNIFORM},    {.scheme = SMP_SCHEME_TOURNAMENT, .size = 3},
    {.scheme = SMP_SCHEME_TRUNCATION}, {SMP_SCHEME_RANK, .goal = SMP_GOAL_MIN},
    {.scheme = SMP_SCHEME_ROULETTE},   {.scheme = SMP_SCHEME_ROULETTE, .shift = true},
    {.scheme = SMP_SCHEME_BOLTZMANN},  {.scheme = SMP_SCHEME_SIGMA},
    {.scheme = SMP_SCHEME_NSGA2},      {SMP_SCHEME_LEXICASE, .goal = SMP_GOAL_MIN},
};

/* Every seventh member is unevaluated. */
static smp_population *population_under(smp_selection selection, size_t capacity)
{
    double values[COUNT], never = selection.goal == SMP_GOAL_MAX ? -INFINITY : INFINITY;
    for (size_t i = 0; i < COUNT; i++) values[i] = i % 7 == 0 ? never : (double)(i * 37 % 101);
    smp_population_options options = {{SMP_SCALE_FITNESS, .selection = selection},
                                      .capacity = capacity};
    return population_from((smp_members){COUNT, .values = values}, options);
}

START_TEST(a_selection_in_the_request_draws_as_a_stored_one)
{
    size_t capacity = _i % 2 ? COUNT : 0;
    smp_population *stored = population_under(selections[_i / 2], capacity);
    for (size_t own = 0; own < COUNT_OF(selections); own++) {
        smp_population *other = population_under(selections[own], capacity);
        for (smp_mode mode = SMP_MODE_INDEPENDENT; mode <= SMP_MODE_DISTINCT; mode++) {
            uint32_t wanted[DRAWS], got[DRAWS];
            smp_request request = {mode, DRAWS, .rng = {.seed = own}};
            population_draw(other, request, (smp_sample){.indices = wanted});
            request.selection = &selections[own];
            population_draw(stored, request, (smp_sample){.indices = got});
            ck_assert_mem_eq(got, wanted, sizeof got);
        }
        smp_population_free(other);
    }
    smp_population_free(stored);
}
END_TEST

START_TEST(another_rank_scheme_needs_no_memory)
{
    faults heap;
    faults_init(&heap);
    double *values = weights_shaped(WEIGHTS_UNIFORM, 20000, 1);
    smp_population_options options = {FITNESS(.scheme = SMP_SCHEME_UNIFORM), .capacity = 20000};
    options.table.allocator = &heap.allocator;
    smp_population *population = population_from((smp_members){20000, .values = values}, options);
    size_t held = heap.peak_bytes = heap.live_bytes;
    population_draw(population, (smp_request){.count = DRAWS, .selection = &selections[1]},
                    (smp_sample){.indices = (uint32_t[DRAWS]){0}});
    ck_assert_uint_lt(heap.peak_bytes - held, 2000);
    smp_population_free(population);
    free(values);
}
END_TEST

START_TEST(a_selection_that_does_not_fit_the_values_is_refused)
{
    smp_members members = {2, .values = (double[]){-1, 2}};
    smp_population *fitness = population_from(
        members, (smp_population_options){FITNESS(.scheme = SMP_SCHEME_RANK), .capacity = 2});
    smp_population *weights =
        population_from(members, (smp_population_options){.table.scale = SMP_SCALE_LOG_WEIGHTS});
    smp_sample out = {.indices = &(uint32_t){0}};
    smp_request request = {.count = 1, .selection = &(smp_selection){0}};
    ck_assert_int_eq(smp_population_draw(fitness, &request, &out, NULL), SMP_ERR_WEIGHT);
    ck_assert_int_eq(smp_population_draw(weights, &request, &out, NULL), SMP_ERR_UNSUPPORTED);
    request.selection = &(smp_selection){SMP_SCHEME_RANK, .pressure = 3};
    ck_assert_int_eq(smp_population_draw(fitness, &request, &out, NULL), SMP_ERR_ARGUMENT);
    smp_population_free(fitness);
    smp_population_free(weights);
}
END_TEST

START_TEST(uniform_weighs_every_evaluated_member_alike)
{
    static const double single[] = {-5, -INFINITY, INFINITY, 0};
    static const double rows[] = {-5, 1, NAN, 2, INFINITY, 3, 0, -INFINITY};
    smp_population_options options = {FITNESS(.scheme = SMP_SCHEME_UNIFORM), _i < 2 ? 1 : 2,
                                      .capacity = _i % 2 ? 4 : 0};
    smp_population *population =
        population_from((smp_members){4, .values = _i < 2 ? single : rows}, options);
    double probabilities[4];
    ck_assert(smp_population_probabilities(population, 0, 4, probabilities, NULL) == SMP_OK);
    for (size_t i = 0; i < 4; i++) ck_assert_double_eq_tol(probabilities[i], (i != 1) / 3.0, 1e-15);
    uint32_t draws[3000];
    population_draw(population, (smp_request){.count = 3000}, (smp_sample){.indices = draws});
    assert_draws_fit(draws, 3000, probabilities, 4);
    smp_population_free(population);
}
END_TEST

START_TEST(at_most_gives_as_many_as_there_are)
{
    smp_selection selection = selections[_i / 2];
    smp_population *population = population_under(selection, _i % 2 ? COUNT : 0);
    uint32_t everyone[COUNT], got[COUNT], wanted[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) everyone[i] = i;
    const smp_mode modes[] = {SMP_MODE_DISTINCT, SMP_MODE_SURVIVORS};
    for (size_t i = 0; i < COUNT_OF(modes) - (selection.scheme == SMP_SCHEME_LEXICASE); i++) {
        smp_request request = {modes[i], SMP_MAX_COUNT, .exclude = everyone, 9, .at_most = true};
        smp_sample out = {.indices = got};
        ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_OK);
        request.count = out.made;
        request.at_most = false;
        population_draw(population, request, (smp_sample){.indices = wanted});
        ck_assert_mem_eq(got, wanted, out.made * sizeof *got);
        request.count++;
        ck_assert(smp_population_draw(population, &request, &out, NULL) ==
                  SMP_ERR_NOT_ENOUGH_ITEMS);

        request.exclude_count = COUNT;
        request.at_most = true;
        ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_OK && out.made == 0);
    }
    smp_population_free(population);
}
END_TEST

START_TEST(no_groups_need_no_mates)
{
    smp_population *population = population_under(selections[_i], COUNT);
    smp_request request = {SMP_MODE_PARENTS, 0, .mates = COUNT, .distinct = SMP_DISTINCT_REQUIRED};
    smp_sample out = {.indices = (uint32_t[COUNT]){0}};
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_OK);
    request.count = 1;
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL),
                     SMP_ERR_NOT_ENOUGH_ITEMS);
    smp_population_free(population);
}
END_TEST

START_TEST(a_count_of_zero_needs_nothing_to_draw)
{
    smp_population_options options = {{SMP_SCALE_FITNESS, .selection = selections[_i]},
                                      .capacity = 1};
    smp_population *population = population_from((smp_members){0}, options);
    const smp_mode modes[] = {SMP_MODE_INDEPENDENT, SMP_MODE_DISTINCT, SMP_MODE_PARENTS};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        smp_request request = {modes[i], .mates = 2, .distinct = SMP_DISTINCT_REQUIRED};
        smp_sample out = {.made = 9};
        ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_OK && out.made == 0);
    }
    smp_population_free(population);
}
END_TEST

START_TEST(a_negative_violation_counts_as_zero)
{
    smp_population_options options = {FITNESS(.scheme = _i ? SMP_SCHEME_NSGA2 : SMP_SCHEME_RANK),
                                      .constrained = true, .capacity = 3, SMP_EVICT_WORST};
    smp_members members = {3, (double[]){1, 2, 3}, .violations = (double[]){-9, -INFINITY, 0}};
    uint32_t fronts[3];
    ck_assert_int_eq(smp_sort_into_fronts(&members, &options, fronts, NULL, NULL), SMP_OK);
    ck_assert(fronts[0] == 2 && fronts[1] == 1 && fronts[2] == 0);

    smp_population *population = population_from(members, options);
    ck_assert_mem_eq(smp_population_members(population).violations, (double[3]){0}, 24);
    smp_population_update *update = population_begin(population);
    smp_member weak = {&(double){0}, -100};
    size_t index;
    bool is_better;
    ck_assert(smp_population_update_place(update, &weak, &index, NULL) == SMP_OK);
    ck_assert(smp_population_update_compare(update, &weak, 2, &is_better, NULL) == SMP_OK);
    ck_assert(index == SMP_NOWHERE && !is_better);
    smp_population_update_free(update);
    smp_population_free(population);
}
END_TEST

/* ---- Stock ---- */

START_TEST(each_draw_lowers_its_stock)
{
    enum { RUNS = 12000 };
    const double stock[] = {2, 0.5, 1};
    double exponent = _i < METHOD_COUNT ? 1 : 2, law[9];
    smp_population_options options = {.table = {.method = (smp_method)(_i % METHOD_COUNT),
                                                .has_exponent = true,
                                                .exponent = exponent}};
    for (size_t first = 0; first < 3; first++) {
        double left[3], total = 0;
        for (size_t i = 0; i < 3; i++)
            total += left[i] = pow(fmax(stock[i] - (i == first), 0), exponent);
        for (size_t i = 0; i < 3; i++)
            law[3 * first + i] = pow(stock[first], exponent) * left[i] / total;
    }
    smp_population *population = population_from((smp_members){3, .values = stock}, options);
    uint64_t tallies[9] = {0};
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        uint32_t pair[2];
        population_draw(population, (smp_request){SMP_MODE_DECREMENT, 2, .rng = {.seed = seed}},
                        (smp_sample){.indices = pair});
        tallies[3 * pair[0] + pair[1]]++;
    }
    assert_fits(tallies, law, 9);
    smp_population_free(population);
}
END_TEST

START_TEST(stock_is_never_oversold)
{
    enum { ITEMS = 70000, TOTAL = 3 * (ITEMS / 100 - 1) };
    static double stock[ITEMS];
    static uint32_t draws[TOTAL + 1], sold[ITEMS];
    for (size_t i = 0; i < ITEMS; i++) stock[i] = i % 100 == 0 ? 2.5 : 0;
    smp_population *population =
        population_from((smp_members){ITEMS, .values = stock},
                        (smp_population_options){.table.method = (smp_method)_i});
    smp_request request = {SMP_MODE_DECREMENT, TOTAL + 1, .exclude = &(uint32_t){0}, 1};
    smp_sample out = {.indices = draws};
    ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_ERR_NOT_ENOUGH_ITEMS);
    request.at_most = true;
    ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_OK && out.made == TOTAL);
    memset(sold, 0, sizeof sold);
    for (size_t i = 0; i < TOTAL; i++) sold[draws[i]]++;
    for (size_t i = 100; i < ITEMS; i += 100) ck_assert_uint_eq(sold[i], 3);
    smp_population_free(population);

    population = population_under(selections[4], 0);
    ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_ERR_UNSUPPORTED);
    smp_population_free(population);
}
END_TEST

/* Each take sees those before it, and none copies the items or builds the table anew. */
START_TEST(many_takes_share_one_update)
{
    enum { ITEMS = 1000000, TAKES = 32 };
    faults heap;
    faults_init(&heap);
    double *values = weights_shaped(WEIGHTS_UNIFORM, ITEMS, 5);
    smp_table_options options = {.method = (smp_method)_i};
    smp_table *table = table_from(values, ITEMS, options);
    options.allocator = &heap.allocator;
    smp_population *population = population_from((smp_members){ITEMS, .values = values},
                                                 (smp_population_options){.table = options});
    size_t held = heap.peak_bytes = heap.live_bytes;

    smp_population_update *update = population_begin(population);
    for (uint64_t seed = 0; seed < TAKES; seed++) {
        uint32_t got, wanted;
        smp_request request = {SMP_MODE_DISTINCT, 1, .rng = {.seed = seed}};
        ck_assert(smp_population_update_draw(update, &request, &(smp_sample){.indices = &got},
                                             NULL) == SMP_OK);
        ck_assert(smp_table_draw_distinct(table, seed, 1, &wanted, NULL) == SMP_OK &&
                  got == wanted);
        smp_change removal = {.remove = &got, 1};
        ck_assert(smp_population_update_change(update, &removal, NULL) == SMP_OK);
        ck_assert(smp_table_update(table, &removal, NULL) == SMP_OK);
    }
    population_commit(update);
    ck_assert_uint_lt(heap.peak_bytes - held, ITEMS);
    smp_population_free(population);
    smp_table_free(table);
    free(values);
}
END_TEST

START_TEST(any_population_can_be_emptied_and_refilled)
{
    smp_population *population = population_under(selections[_i], 0);
    uint32_t all[COUNT], drawn;
    for (uint32_t i = 0; i < COUNT; i++) all[i] = COUNT - 1 - i;
    const smp_change changes[] = {{.remove = all, COUNT}, {&(double){1}, .append_count = 1}};
    for (size_t size = 0; size < 2; size++) {
        smp_population_update *update = population_begin(population);
        ck_assert_int_eq(smp_population_update_change(update, &changes[size], NULL), SMP_OK);
        population_commit(update);
        ck_assert_uint_eq(smp_population_summary(population).size, size);
        ck_assert_int_eq(smp_population_check(population, NULL),
                         size ? SMP_OK : SMP_ERR_NO_POSITIVE_WEIGHT);
        ck_assert_int_eq(smp_population_draw(population, &(smp_request){.count = 1},
                                             &(smp_sample){.indices = &drawn}, NULL),
                         size ? SMP_OK : SMP_ERR_NOT_ENOUGH_ITEMS);
    }
    smp_population_free(population);
}
END_TEST

START_TEST(a_newcomer_that_is_turned_away_rebuilds_nothing)
{
    faults heap;
    faults_init(&heap);
    smp_population_options options = {
        {SMP_SCALE_FITNESS, .selection.scheme = (smp_scheme)_i, .allocator = &heap.allocator},
        .capacity = 2,
        SMP_EVICT_WORST};
    smp_population *population =
        population_from((smp_members){2, .values = (double[]){2, 3}}, options);
    smp_population_update *update = population_begin(population);
    ck_assert_uint_eq(population_insert(update, &(double){1}), SMP_NOWHERE);
    faults_arm(&heap, 1);
    population_commit(update);
    ck_assert(!heap.fired);
    smp_population_free(population);
}
END_TEST

/* ---- Stopping ---- */

static bool is_due_after(void *polls_left)
{
    return --*(int *)polls_left < 0;
}

START_TEST(a_long_draw_stops)
{
    enum { MANY = 400000 };
    static uint32_t draws[2 * MANY];
    smp_population *population = population_under(selections[_i], COUNT);
    int polls_left = 0;
    smp_request request = {SMP_MODE_PARENTS, MANY, .mates = 2, .stop = {is_due_after, &polls_left}};
    smp_sample out = {.indices = draws};
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_ERR_STOPPED);
    smp_population_free(population);
}
END_TEST

START_TEST(a_stopped_draw_uses_no_bits)
{
    enum { BITS = 4096 };
    static char bits[BITS];
    static uint32_t draws[BITS];
    for (size_t i = 0; i < BITS; i++) bits[i] = "01"[i % 2];
    smp_population *coin =
        population_from((smp_members){2, .values = (double[]){1, 1}},
                        (smp_population_options){.table.method = SMP_METHOD_CDF});
    int polls_left = 0;
    smp_flips flips = {bits, .length = BITS};
    smp_request request = {SMP_MODE_FLIPS, BITS, .flips = &flips,
                           .stop = {is_due_after, &polls_left}};
    smp_sample out = {.indices = draws};
    ck_assert_int_eq(smp_population_draw(coin, &request, &out, NULL), SMP_ERR_STOPPED);
    ck_assert_uint_eq(flips.used, 0);
    smp_population_free(coin);
}
END_TEST

/* At its first look at the stop, at its last, and in between. */
START_TEST(every_mode_that_reads_a_large_table_stops)
{
    enum { MANY = 270000 };
    static const smp_request requests[] = {
        {SMP_MODE_DISTINCT, .count = MANY},
        {SMP_MODE_INCLUSION, .count = MANY / 10},
        {SMP_MODE_SURVIVORS, .count = MANY},
        {SMP_MODE_SPREAD, MANY, .spread = SMP_SPREAD_STRATIFIED},
        {SMP_MODE_COUNTS, .count = MANY},
        {SMP_MODE_COUNTS, MANY, .spread = SMP_SPREAD_SYSTEMATIC},
        {SMP_MODE_PARENTS, 1, .mates = MANY / 2},
        {SMP_MODE_PARENTS, 3, .mates = MANY / 30, .spread = SMP_SPREAD_SYSTEMATIC},
    };
    static uint32_t draws[MANY];
    static uint64_t counts[MANY];
    double *weights = rows_shaped(ROWS_UNIFORM, MANY, 1, 1);
    smp_population *population =
        population_from((smp_members){MANY, .values = weights}, (smp_population_options){0});
    smp_sample out = {draws, .counts = counts};
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        int polls_left = INT_MAX;
        smp_request request = requests[i];
        request.stop = (smp_stop){is_due_after, &polls_left};
        ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_OK);
        for (int polls = INT_MAX - polls_left, third = 0; third < 3; third++) {
            polls_left = (polls - 1) * third / 2;
            ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL),
                             SMP_ERR_STOPPED);
        }
    }
    smp_population_free(population);
    free(weights);
}
END_TEST

/* Without a capacity the table is for the request's own scheme, and with one for its spread. */
START_TEST(the_table_that_one_request_builds_stops)
{
    enum { MANY = 5000 };
    double *fitness = rows_shaped(ROWS_UNIFORM, MANY, 1, 1);
    smp_population_options options = {FITNESS(.scheme = SMP_SCHEME_UNIFORM),
                                      .capacity = _i ? MANY : 0};
    smp_population *population = population_from((smp_members){MANY, .values = fitness}, options);
    int polls_left = 0;
    smp_request request = {SMP_MODE_SPREAD, 1, .spread = SMP_SPREAD_SYSTEMATIC,
                           .selection = &selections[1], .stop = {is_due_after, &polls_left}};
    smp_sample out = {.indices = &(uint32_t){0}};
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_ERR_STOPPED);
    smp_population_free(population);
    free(fitness);
}
END_TEST

START_TEST(a_long_sort_stops)
{
    enum { ROWS = 3000, COLUMNS = 5 };
    static uint32_t fronts[ROWS];
    double *rows = rows_shaped(ROWS_UNIFORM, ROWS, COLUMNS, 1);
    smp_members members = {ROWS, .values = rows};
    int polls_left = 2;
    smp_population_options options = {FITNESS(.scheme = SMP_SCHEME_NSGA2), COLUMNS,
                                      .stop = {is_due_after, &polls_left}};
    smp_population *population;
    ck_assert(smp_sort_into_fronts(&members, &options, fronts, NULL, NULL) == SMP_ERR_STOPPED);
    ck_assert(smp_population_new(&population, &members, &options, NULL) == SMP_ERR_STOPPED);
    free(rows);
}
END_TEST

/* No column removes anybody, so each selection is 26,000 units of work, and 1,153,846 the most. */
START_TEST(lexicase_just_past_its_limit_is_refused_after_its_pilot)
{
    enum { ROWS = 640, COLUMNS = 1000, ASKED = 1160000 };
    static uint32_t draws[ASKED];
    double *rows = rows_shaped(ROWS_UNIFORM, ROWS, COLUMNS, 1);
    smp_population_options options = {FITNESS(SMP_SCHEME_LEXICASE, .epsilon = 1),
                                      .columns = COLUMNS};
    smp_population *population = population_from((smp_members){ROWS, .values = rows}, options);
    int polls_left = 40;
    smp_request request = {.count = ASKED, .stop = {is_due_after, &polls_left}};
    smp_sample out = {.indices = draws};
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_ERR_LIMIT);
    polls_left = 40;
    request.count = 1150000;
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL), SMP_ERR_STOPPED);
    smp_population_free(population);
    free(rows);
}
END_TEST

void add_tests(TCase *tests)
{
    int schemes = COUNT_OF(selections);
    tcase_add_loop_test(tests, a_selection_in_the_request_draws_as_a_stored_one, 0, 2 * schemes);
    tcase_add_test(tests, another_rank_scheme_needs_no_memory);
    tcase_add_test(tests, a_selection_that_does_not_fit_the_values_is_refused);
    tcase_add_loop_test(tests, uniform_weighs_every_evaluated_member_alike, 0, 4);
    tcase_add_loop_test(tests, at_most_gives_as_many_as_there_are, 0, 2 * schemes);
    tcase_add_loop_test(tests, no_groups_need_no_mates, 0, schemes);
    tcase_add_loop_test(tests, a_count_of_zero_needs_nothing_to_draw, 0, schemes);
    tcase_add_loop_test(tests, a_negative_violation_counts_as_zero, 0, 2);
    tcase_add_loop_test(tests, each_draw_lowers_its_stock, 0, 2 * METHOD_COUNT);
    tcase_add_loop_test(tests, stock_is_never_oversold, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, many_takes_share_one_update, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, any_population_can_be_emptied_and_refilled, 0, schemes);
    tcase_add_loop_test(tests, a_newcomer_that_is_turned_away_rebuilds_nothing, 0,
                        SMP_SCHEME_NSGA2 + 1);
    tcase_add_loop_test(tests, a_long_draw_stops, 0, schemes);
    tcase_add_test(tests, a_stopped_draw_uses_no_bits);
    tcase_add_test(tests, every_mode_that_reads_a_large_table_stops);
    tcase_add_loop_test(tests, the_table_that_one_request_builds_stops, 0, 2);
    tcase_add_test(tests, a_long_sort_stops);
    tcase_add_test(tests, lexicase_just_past_its_limit_is_refused_after_its_pilot);
}
