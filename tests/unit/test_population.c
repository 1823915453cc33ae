/* A population's options, refusals and memory, and its likeness to a table. */
#include "lib/base/philox.h"
#include "sampler_work.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <math.h>
#include <stdlib.h>

enum { COUNT = 600, DRAWS = 200 };

static const smp_table_options tables[] = {
    {.method = SMP_METHOD_ALIAS},        {SMP_SCALE_LOG_WEIGHTS, .method = SMP_METHOD_RADIX},
    FITNESS(.goal = SMP_GOAL_MIN),       FITNESS(.scheme = SMP_SCHEME_TOURNAMENT),
    FITNESS(.scheme = SMP_SCHEME_SIGMA),
};

START_TEST(a_plain_population_is_its_table)
{
    double *values = weights_shaped(WEIGHTS_UNIFORM, COUNT, 1);
    smp_table *table = table_from(values, COUNT, tables[_i]);
    smp_population *population = population_from((smp_members){COUNT, .values = values},
                                                 (smp_population_options){.table = tables[_i]});
    smp_change change = {values, 100, &(smp_edit){3, 9}, 1, .remove = (uint32_t[]){8, 2}, 2};
    ck_assert_int_eq(smp_table_update(table, &change, NULL), SMP_OK);
    smp_population_update *update = population_begin(population);
    ck_assert_int_eq(smp_population_update_change(update, &change, NULL), SMP_OK);
    population_commit(update);

    uint32_t wanted[DRAWS], got[DRAWS];
    smp_table_draw(table, &(smp_rng){4, 5}, DRAWS, wanted);
    population_draw(population, (smp_request){.count = DRAWS, {4, 5}},
                    (smp_sample){.indices = got});
    ck_assert_mem_eq(got, wanted, sizeof got);

    smp_summary own = smp_population_summary(population), plain = smp_table_summary(table);
    ck_assert(own.size == plain.size && own.error_bound == plain.error_bound);
    ck_assert_uint_le(own.bytes, plain.bytes + 400);
    smp_population_free(population);
    smp_table_free(table);
    free(values);
}
END_TEST

static const smp_change bad_changes[] = {
    {(const double[]){1, -1}, .append_count = 2},
    {.set = (const smp_edit[]){{0, 1}, {3, 1}}, 2},
    {.set = (const smp_edit[]){{0, NAN}}, 1},
    {.add = (const smp_edit[]){{0, -5}, {1, -5}, {0, 5}}, 3},
    {.add = (const smp_edit[]){{0, 1e308}, {0, 1e308}}, 2},
    {.remove = (const uint32_t[]){0, 1}, 2},
};

START_TEST(a_bad_change_gets_the_error_of_a_table)
{
    double values[] = {1, 2, 3};
    smp_table *table = table_from(values, 3, tables[0]);
    smp_population *population = population_from(
        (smp_members){3, .values = values}, (smp_population_options){.capacity = _i % 2 ? 9 : 0});
    smp_population_update *update = population_begin(population);
    smp_error wanted, got;
    smp_status status = smp_table_update(table, &bad_changes[_i / 2], &wanted);
    ck_assert_int_ne(status, SMP_OK);
    ck_assert_int_eq(smp_population_update_change(update, &bad_changes[_i / 2], &got), status);
    ck_assert_str_eq(got.message, wanted.message);
    ck_assert_str_eq(got.argument, wanted.argument);
    ck_assert_uint_eq(got.index, wanted.index);
    smp_population_update_free(update);
    smp_population_free(population);
    smp_table_free(table);
}
END_TEST

#define RANK FITNESS(.scheme = SMP_SCHEME_RANK)
#define LEXICASE FITNESS(.scheme = SMP_SCHEME_LEXICASE)

/* Each has two members. */
static const struct {
    smp_population_options options;
    smp_status status;
    const char *argument, *words;
    double values[4], violations[2];
} refused[] = {
    {{.columns = 2}, SMP_ERR_UNSUPPORTED, "scheme", .words = "nsga2, lexicase, tournament"},
    {{FITNESS(.shift = true), .columns = 2}, SMP_ERR_UNSUPPORTED, "scheme", .words = "nsga2"},
    {{FITNESS(.shift = true), .constrained = true},
     SMP_ERR_UNSUPPORTED,
     "violations",
     .words = "order"},
    {{LEXICASE, .constrained = true}, SMP_ERR_UNSUPPORTED, .words = "lexicase"},
    {{LEXICASE, .capacity = 2, SMP_EVICT_WORST}, SMP_ERR_UNSUPPORTED, .words = "lexicase"},
    {{RANK, .columns = SIZE_MAX}, SMP_ERR_LIMIT, "columns", .words = "at most"},
    {{RANK, 2, .goals = (const smp_goal[]){0, 2}},
     SMP_ERR_ARGUMENT,
     "goals",
     .words = "max or min"},
    {{.capacity = SIZE_MAX}, SMP_ERR_LIMIT, "capacity", .words = "at most"},
    {{.capacity = 1}, SMP_ERR_LIMIT, "values", .words = "capacity of 1"},
    {{.capacity = 2, .eviction = 2}, SMP_ERR_ARGUMENT, "eviction", .words = "oldest or worst"},
    {{{.base = 3}, .capacity = 2}, SMP_ERR_ARGUMENT, "base", .words = "radix"},
    {{FITNESS(SMP_SCHEME_RANK, .pressure = 3), .capacity = 2},
     SMP_ERR_ARGUMENT,
     "pressure",
     .words = "1 to 2"},
    {{RANK, .capacity = 2}, SMP_ERR_WEIGHT, "values", "nan", .values = {1, NAN}},
    {{FITNESS(.shift = true), .capacity = 2},
     SMP_ERR_WEIGHT,
     "values",
     "order",
     .values = {INFINITY}},
    {{RANK, .constrained = true}, SMP_ERR_WEIGHT, "violations", "a number", .violations = {NAN}},
    {{.table = RANK}, SMP_ERR_ARGUMENT, "violations", "must be 0", .violations = {1}},
};

START_TEST(a_bad_definition_is_refused)
{
    smp_members members = {2, refused[_i].values, .violations = refused[_i].violations};
    smp_population *population;
    smp_error error;
    smp_status status = smp_population_new(&population, &members, &refused[_i].options, &error);
    ck_assert_int_eq(status, refused[_i].status);
    ck_assert_ptr_null(population);
    if (refused[_i].argument) ck_assert_str_eq(error.argument, refused[_i].argument);
    ck_assert_msg(strstr(error.message, refused[_i].words), "%s", error.message);
}
END_TEST

START_TEST(a_bad_step_is_refused)
{
    smp_population_options options = {.capacity = 1, .eviction = SMP_EVICT_WORST};
    smp_population *population = population_from((smp_members){1, .values = &(double){5}}, options);
    smp_population_update *update = population_begin(population);
    smp_member good = {.values = &(double){1}}, bad = {.values = &(double){-1}};
    size_t index;
    bool is_better;
    ck_assert_int_eq(smp_population_update_place(update, &bad, &index, NULL), SMP_ERR_WEIGHT);
    ck_assert_int_eq(smp_population_update_compare(update, &bad, 0, &is_better, NULL),
                     SMP_ERR_WEIGHT);
    ck_assert_int_eq(smp_population_update_compare(update, &good, 1, &is_better, NULL),
                     SMP_ERR_INDEX);
    ck_assert_int_eq(smp_population_update_put(update, 0, &bad, true, NULL), SMP_ERR_WEIGHT);
    ck_assert_int_eq(smp_population_update_put(update, 1, &good, true, NULL), SMP_ERR_LIMIT);
    ck_assert_int_eq(smp_population_update_put(update, 2, &good, true, NULL), SMP_ERR_INDEX);
    smp_change append = {good.values, .append_count = 1};
    ck_assert_int_eq(smp_population_update_change(update, &append, NULL), SMP_ERR_LIMIT);
    smp_population_update_free(update);
    smp_population_free(population);
}
END_TEST

START_TEST(given_births_decide_who_leaves)
{
    smp_members members = {3, (double[]){1, 2, 3},
                           .births = (uint64_t[]){INT64_MAX - 7, 4, INT64_MAX - 8}};
    smp_population *population = population_from(members, (smp_population_options){.capacity = 3});
    smp_population_update *update = population_begin(population);
    const size_t leavers[] = {1, 2, 0, 1};
    for (size_t i = 0; i < COUNT_OF(leavers); i++) {
        ck_assert_uint_eq(population_insert(update, &(double){1}), leavers[i]);
    }
    smp_population_update_free(update);
    smp_population_free(population);
}
END_TEST

START_TEST(nsga2_evicts_and_compares_by_dominance)
{
    smp_population_options options = {FITNESS(SMP_SCHEME_NSGA2, .goal = SMP_GOAL_MIN), 2,
                                      .capacity = 3, SMP_EVICT_WORST};
    smp_population *population = population_from((smp_members){0}, options);
    smp_population_update *update = population_begin(population);
    const double rows[][2] = {{5, 5}, {0, 4}, {4, 0}, {6, 6}, {2, 2}};
    const size_t places[] = {0, 1, 2, SMP_NOWHERE, 0};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        ck_assert_uint_eq(population_insert(update, rows[i]), places[i]);
    }
    bool is_better;
    smp_member rival = {.values = (double[]){0, 3}};
    for (size_t index = 0; index < 2; index++) {
        ck_assert_int_eq(smp_population_update_compare(update, &rival, index, &is_better, NULL),
                         SMP_OK);
        ck_assert_int_eq(is_better, index == 1);
    }
    population_commit(update);

    uint32_t best[3];
    population_draw(population, (smp_request){SMP_MODE_SURVIVORS, .count = 3},
                    (smp_sample){.indices = best});
    ck_assert(best[0] == 1 && best[1] == 2 && best[2] == 0);
    ck_assert_int_eq(smp_population_probabilities(population, 0, 1, &(double){0}, NULL),
                     SMP_ERR_UNSUPPORTED);

    update = population_begin(population);
    ck_assert_uint_eq(population_insert(update, (double[]){3, 3}), SMP_NOWHERE);
    ck_assert_uint_eq(population_insert(update, (double[]){0, 3}), 1);
    ck_assert_uint_eq(population_insert(update, (double[]){3, 0}), 2);
    smp_change single = {.set = &(smp_edit){0, 1}, 1};
    ck_assert_int_eq(smp_population_update_change(update, &single, NULL), SMP_ERR_UNSUPPORTED);
    smp_population_update_free(update);
    smp_population_free(population);
}
END_TEST

/* One for each sampler, and last a plain population. */
static const smp_population_options kinds_of_population[] = {
    {{.method = SMP_METHOD_CDF}, .capacity = COUNT},
    {RANK, .capacity = COUNT, SMP_EVICT_WORST},
    {FITNESS(.scheme = SMP_SCHEME_NSGA2), 2, .constrained = true, .capacity = 40, SMP_EVICT_WORST},
    {.table = RANK},
};

static smp_status make_and_insert(const smp_population_options *options, const double *values)
{
    smp_population *population;
    smp_population_update *update = NULL;
    smp_status status =
        smp_population_new(&population, &(smp_members){39, .values = values}, options, NULL);
    if (status == SMP_OK) status = smp_population_update_new(&update, population, NULL);
    for (size_t i = 0, index; status == SMP_OK && i < 3; i++) {
        smp_member newcomer = {.values = values + 100 + i};
        status = smp_population_update_place(update, &newcomer, &index, NULL);
        if (status != SMP_OK || index == SMP_NOWHERE) continue;
        status = smp_population_update_put(update, index, &newcomer, true, NULL);
    }
    if (status == SMP_OK) status = smp_population_update_build(update, NULL);
    if (status == SMP_OK) smp_population_update_commit(update);
    smp_population_update_free(update);
    smp_population_free(population);
    return status;
}

START_TEST(memory_may_run_out)
{
    faults heap;
    faults_init(&heap);
    smp_population_options options = kinds_of_population[_i];
    options.table.allocator = &heap.allocator;
    double *values = weights_shaped(WEIGHTS_UNIFORM, COUNT, 2);
    for (size_t nth = 1; nth == 1 || heap.fired; nth++) {
        faults_arm(&heap, nth);
        smp_status status = make_and_insert(&options, values);
        ck_assert_int_eq(status, heap.fired ? SMP_ERR_NOMEM : SMP_OK);
        ck_assert_uint_eq(heap.live_bytes, 0);
    }
    free(values);
}
END_TEST

START_TEST(memory_does_not_grow_under_churn)
{
    smp_population *population = population_from((smp_members){0}, kinds_of_population[_i]);
    smp_source source = {0};
    size_t early = 0;
    for (size_t done = 0; done < 100 * COUNT; done++) {
        if (done == 10 * COUNT) early = smp_population_summary(population).bytes;
        smp_population_update *update = population_begin(population);
        population_insert(update, &(double){(double)done / COUNT + smp_source_uniform(&source)});
        population_commit(update);
    }
    ck_assert_uint_le(smp_population_summary(population).bytes, early + early / 5);

    uint32_t all[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) all[i] = COUNT - 1 - i;
    smp_population_update *update = population_begin(population);
    ck_assert_int_eq(
        smp_population_update_change(update, &(smp_change){.remove = all, COUNT}, NULL), SMP_OK);
    population_commit(update);
    ck_assert_uint_le(smp_population_summary(population).bytes, early / 10);
    smp_population_free(population);
}
END_TEST

/* The memory that a step borrows shows its work, as a clock would but without the noise. */
START_TEST(an_insert_and_a_draw_touch_little)
{
    enum { LARGE = 200000 };
    const smp_table_options kinds[] = {
        {.method = SMP_METHOD_CDF}, RANK, FITNESS(.goal = SMP_GOAL_MIN)};
    faults heap;
    faults_init(&heap);
    smp_population_options options = {kinds[_i], .capacity = LARGE, SMP_EVICT_WORST};
    options.table.allocator = &heap.allocator;
    double *values = weights_shaped(WEIGHTS_UNIFORM, LARGE, 3), importance[2];
    smp_population *population = population_from((smp_members){LARGE, .values = values}, options);
    size_t held = heap.peak_bytes = heap.live_bytes;

    smp_population_update *update = population_begin(population);
    ck_assert_uint_lt(population_insert(update, values), LARGE);
    population_commit(update);
    smp_request request = {SMP_MODE_PARENTS, 1, .mates = 2};
    smp_sample out = {(uint32_t[2]){0}, .importance = importance};
    population_draw(population, request, out);
    ck_assert_uint_lt(heap.peak_bytes - held, LARGE / 4);
    ck_assert(smp_population_draws_quickly(population, &request, &out));
    ck_assert(smp_population_updates_quickly(population, 1));
    ck_assert(!smp_population_updates_quickly(population, 1000));
    smp_population_free(population);
    free(values);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_plain_population_is_its_table, 0, COUNT_OF(tables));
    tcase_add_loop_test(tests, a_bad_change_gets_the_error_of_a_table, 0,
                        2 * COUNT_OF(bad_changes));
    tcase_add_loop_test(tests, a_bad_definition_is_refused, 0, COUNT_OF(refused));
    tcase_add_test(tests, a_bad_step_is_refused);
    tcase_add_test(tests, given_births_decide_who_leaves);
    tcase_add_test(tests, nsga2_evicts_and_compares_by_dominance);
    tcase_add_loop_test(tests, memory_may_run_out, 0, COUNT_OF(kinds_of_population));
    tcase_add_loop_test(tests, memory_does_not_grow_under_churn, 0, 2);
    tcase_add_loop_test(tests, an_insert_and_a_draw_touch_little, 0, 3);
}
