/* A patched table is the one that would be built afresh, at a cost in proportion to the change,
 * and a refused change leaves no trace. */
#include "lib/items/population.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <float.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_ITEMS 12000
#define MAX_EDITS 40

static const smp_table_options scales[] = {
    {.scale = SMP_SCALE_WEIGHTS},
    {.scale = SMP_SCALE_LOG_WEIGHTS},
    {.scale = SMP_SCALE_WEIGHTS, .has_exponent = true, .exponent = 0.6},
    {.scale = SMP_SCALE_FITNESS},
    {.scale = SMP_SCALE_FITNESS, .selection = {.shift = true}},
    {.scale = SMP_SCALE_FITNESS, .selection = {.goal = SMP_GOAL_MIN}},
    {.scale = SMP_SCALE_FITNESS,
     .selection = {SMP_SCHEME_BOLTZMANN, SMP_GOAL_MIN, .temperature = 3}},
    {.scale = SMP_SCALE_FITNESS, .selection = {.scheme = SMP_SCHEME_TOURNAMENT}},
    {.scale = SMP_SCALE_FITNESS, .selection = {.scheme = SMP_SCHEME_EXPONENTIAL_RANK}},
};

/* The values that a table should hold. */
typedef struct model {
    smp_table_options options;
    double values[MAX_ITEMS];
    size_t count;
} model;

typedef struct owned_change {
    smp_change change;
    double append[MAX_ITEMS];
    smp_edit set[MAX_EDITS], add[MAX_EDITS];
    uint32_t remove[MAX_ITEMS];
} owned_change;

/* Few distinct values, so that floors are shared and populations converge. Some are not allowed. */
static double random_value(smp_source *source)
{
    static const double rare[] = {0, 0, 0, -0.0, 1e18, 1e-300, -INFINITY, INFINITY, -2, NAN};
    uint64_t pick = smp_source_below(source, 60);
    return pick < COUNT_OF(rare) ? rare[pick] : (double)(pick % 4) / 3;
}

static void random_edits(smp_source *source, size_t items, smp_edit *edits, size_t *count)
{
    *count = smp_source_below(source, smp_source_below(source, 8) == 0 ? MAX_EDITS : 3);
    for (size_t i = 0; i < *count; i++) {
        size_t reach = smp_source_below(source, 4) == 0 ? 3 : items;
        edits[i] = (smp_edit){smp_source_below(source, reach), random_value(source)};
    }
}

/* Mostly none or a few, and now and then half of all items. */
static void random_removals(smp_source *source, size_t items, uint32_t *indices, size_t *count)
{
    uint64_t kind = smp_source_below(source, 24), wanted = kind == 0 ? items / 2 : kind < 7 ? 2 : 0;
    *count = 0;
    for (size_t index = items; wanted > 0 && index-- > 0;) {
        if (smp_source_below(source, items) < wanted) indices[(*count)++] = (uint32_t)index;
    }
}

static void random_change(smp_source *source, size_t items, owned_change *out)
{
    smp_change *change = &out->change;
    *change = (smp_change){
        .append = out->append, .set = out->set, .add = out->add, .remove = out->remove};
    uint64_t kind = smp_source_below(source, 12);
    size_t wanted = kind == 0 ? items / 3 : kind < 3 ? kind : 0;
    change->append_count = items + wanted <= MAX_ITEMS ? wanted : 0;
    for (size_t i = 0; i < change->append_count; i++) out->append[i] = (double)(i % 5);
    random_edits(source, items + change->append_count, out->set, &change->set_count);
    random_edits(source, items + change->append_count, out->add, &change->add_count);
    random_removals(source, items + change->append_count, out->remove, &change->remove_count);
}

static bool allows(const smp_table_options *options, double value)
{
    smp_table *table;
    smp_status status = smp_table_new(&table, (double[]){1, value}, 2, options, NULL);
    smp_table_free(table);
    return status == SMP_OK;
}

/* Applies the change if a new table would take the result, and says whether it did. */
static bool model_apply(model *state, const smp_change *change)
{
    static model next;
    next = *state;
    for (size_t i = 0; i < change->append_count; i++) next.values[next.count++] = change->append[i];
    for (size_t i = 0; i < change->set_count; i++) {
        if (change->set[i].index >= next.count || !allows(&next.options, change->set[i].value)) {
            return false;
        }
        next.values[change->set[i].index] = change->set[i].value;
    }
    for (size_t i = 0; i < change->add_count; i++) {
        if (change->add[i].index >= next.count) return false;
        next.values[change->add[i].index] += change->add[i].value;
    }
    for (size_t i = 0; i < change->add_count; i++) {
        if (!allows(&next.options, next.values[change->add[i].index])) return false;
    }
    for (size_t i = 0; i < change->remove_count; i++) {
        next.values[change->remove[i]] = next.values[--next.count];
    }

    smp_table *table;
    if (smp_table_new(&table, next.values, next.count, &next.options, NULL) != SMP_OK) return false;
    smp_table_free(table);
    *state = next;
    return true;
}

static void assert_fresh(const smp_table *table, const double *values, size_t count,
                         smp_table_options options)
{
    smp_table *fresh = table_from(values, count, options);
    assert_same_table(table, fresh);
    smp_table_free(fresh);
}

/* Stages up to three changes in one update, and looks at the draft after some of them. */
static void take_a_step(smp_population *population, model *state, smp_source *source)
{
    static owned_change next;
    smp_population_update *update = population_begin(population);
    for (uint64_t left = smp_source_below(source, 4); left > 0;) {
        random_change(source, state->count, &next);
        if (!model_apply(state, &next.change)) continue;
        ck_assert_int_eq(smp_population_update_change(update, &next.change, NULL), SMP_OK);
        left--;
        if (smp_source_below(source, 2) == 0) continue;
        smp_request none = {.mode = SMP_MODE_DISTINCT};
        ck_assert(smp_population_update_draw(update, &none, &(smp_sample){0}, NULL) == SMP_OK);
        smp_table draft = update->next.table;
        draft.values = state->values;
        assert_fresh(&draft, state->values, state->count, state->options);
    }
    ck_assert_int_eq(smp_population_update_build(update, NULL), SMP_OK);
    smp_summary promised = smp_population_update_summary(update);
    population_commit(update);

    smp_summary actual = smp_population_summary(population);
    ck_assert(promised.size == actual.size && promised.bytes == actual.bytes);
    ck_assert(promised.error_bound == actual.error_bound);
}

START_TEST(any_history_ends_in_the_fresh_table)
{
    static const size_t first_counts[] = {1, 3, 250, 1020, 2040};
    static model state;
    smp_source source = {.seed = (uint64_t)_i};
    for (size_t run = 0; run < COUNT_OF(first_counts); run++) {
        state.options = scales[_i / METHOD_COUNT];
        state.options.method = (smp_method)(_i % METHOD_COUNT);
        state.count = first_counts[run];
        for (size_t i = 0; i < state.count; i++) state.values[i] = (double)(1 + i % 3);

        faults memory;
        faults_init(&memory);
        smp_table_options counted = state.options;
        counted.allocator = &memory.allocator;
        smp_population *population =
            population_from((smp_members){state.count, .values = state.values},
                            (smp_population_options){.table = counted});
        for (int step = 0; step < 25; step++) {
            take_a_step(population, &state, &source);
            assert_fresh(&population->table, state.values, state.count, state.options);
            ck_assert_uint_eq(smp_population_summary(population).bytes, memory.live_bytes);
        }
        smp_population_free(population);
        ck_assert_uint_eq(memory.live_bytes, 0);
    }
}
END_TEST

/* smp_table_update() makes most of these edits in place. */
START_TEST(edits_in_place_end_in_the_fresh_table)
{
    static const size_t counts[] = {1, 3, 17, 300, 4200};
    static model state;
    static owned_change next;
    smp_source source = {.seed = (uint64_t)_i};
    state.options = scales[_i / METHOD_COUNT];
    state.options.method = (smp_method)(_i % METHOD_COUNT);
    for (size_t run = 0; run < COUNT_OF(counts); run++) {
        state.count = counts[run];
        for (size_t i = 0; i < state.count; i++) state.values[i] = (double)(1 + i % 3);
        smp_table *table = table_from(state.values, state.count, state.options);
        for (int step = 0; step < (state.count > 1000 ? 8 : 40); step++) {
            smp_change change = {.set = next.set, .add = next.add};
            random_edits(&source, state.count, next.set, &change.set_count);
            random_edits(&source, state.count, next.add, &change.add_count);
            bool applied = smp_table_update(table, &change, NULL) == SMP_OK;
            ck_assert(applied == model_apply(&state, &change));
            assert_fresh(table, state.values, state.count, state.options);
        }
        smp_table_free(table);
    }
}
END_TEST

START_TEST(up_to_1024_edits_allocate_nothing)
{
    enum { COUNT = 70001, MOST = 1024 };
    static const size_t edit_counts[] = {1, 2, 9, 17, 256, MOST, MOST + 1};
    static smp_edit edits[MOST + 1];
    double *weights = weights_shaped(WEIGHTS_SPARSE, COUNT, 7);
    smp_table_options options = {.method = _i ? SMP_METHOD_CDF : SMP_METHOD_ALIAS},
                      counted = options;
    faults memory;
    faults_init(&memory);
    counted.allocator = &memory.allocator;
    smp_table *table = table_from(weights, COUNT, counted);

    smp_source source = {.seed = 8};
    for (size_t run = 0; run < COUNT_OF(edit_counts); run++) {
        size_t count = edit_counts[run];
        for (size_t i = 0; i < count; i++) {
            edits[i] = (smp_edit){smp_source_below(&source, COUNT), (double)(i % 4)};
            if (count <= MOST) weights[edits[i].index] = edits[i].value;
        }
        faults_arm(&memory, 1);
        ck_assert_int_eq(
            smp_table_update(table, &(smp_change){.set = edits, .set_count = count}, NULL),
            count <= MOST ? SMP_OK : SMP_ERR_NOMEM);
        assert_fresh(table, weights, COUNT, options);
    }
    smp_table_free(table);
    free(weights);
}
END_TEST

static void assert_refused(smp_table *table, smp_change change, smp_status status,
                           const char *argument, size_t index)
{
    smp_table *before = table_from(table->values, table->count, table->options);
    smp_error error;
    ck_assert_int_eq(smp_table_update(table, &change, &error), status);
    ck_assert_pstr_eq(error.argument, argument);
    ck_assert_uint_eq(error.index, index);
    assert_same_table(table, before);
    smp_table_free(before);
}

#define SET(...)                                                                                   \
    .set = (smp_edit[]){__VA_ARGS__}, .set_count = COUNT_OF(((smp_edit[]){__VA_ARGS__}))
#define ADD(...)                                                                                   \
    .add = (smp_edit[]){__VA_ARGS__}, .add_count = COUNT_OF(((smp_edit[]){__VA_ARGS__}))
#define REMOVE(...)                                                                                \
    .remove = (uint32_t[]){__VA_ARGS__}, .remove_count = COUNT_OF(((uint32_t[]){__VA_ARGS__}))

START_TEST(a_refusal_names_its_cause)
{
    smp_table *table = table_from((double[]){1, 1, DBL_MAX}, 3, (smp_table_options){0});
    assert_refused(table, (smp_change){SET({0, 50}, {2, -1})}, SMP_ERR_WEIGHT, "set", 1);
    assert_refused(table, (smp_change){SET({0, 50}, {3, 1})}, SMP_ERR_INDEX, "set", 1);
    assert_refused(table, (smp_change){ADD({SIZE_MAX, 1})}, SMP_ERR_INDEX, "add", 0);
    assert_refused(table, (smp_change){ADD({0, 1}, {1, -2})}, SMP_ERR_WEIGHT, "add", 1);
    assert_refused(table, (smp_change){ADD({2, DBL_MAX})}, SMP_ERR_WEIGHT, "add", 0);
    assert_refused(table, (smp_change){.append = (double[]){1, NAN}, .append_count = 2},
                   SMP_ERR_WEIGHT, "append", 1);
    assert_refused(table, (smp_change){.append_count = SMP_MAX_ITEMS - 2}, SMP_ERR_LIMIT, "append",
                   SMP_NOWHERE);
    assert_refused(table, (smp_change){SET({0, 0}, {2, 0}), ADD({1, -1})},
                   SMP_ERR_NO_POSITIVE_WEIGHT, NULL, SMP_NOWHERE);
    assert_refused(table, (smp_change){REMOVE(3)}, SMP_ERR_INDEX, "remove", 0);
    assert_refused(table, (smp_change){REMOVE(0, 1)}, SMP_ERR_ARGUMENT, "remove", 1);
    assert_refused(table, (smp_change){REMOVE(1, 1)}, SMP_ERR_ARGUMENT, "remove", 1);
    assert_refused(table, (smp_change){REMOVE(2, 1, 0)}, SMP_ERR_NO_POSITIVE_WEIGHT, NULL,
                   SMP_NOWHERE);
    assert_refused(table, (smp_change){SET({1, 0}), REMOVE(2, 0)}, SMP_ERR_NO_POSITIVE_WEIGHT, NULL,
                   SMP_NOWHERE);
    smp_table_free(table);

    table =
        table_from((double[]){0, -DBL_MAX}, 2, (smp_table_options){.scale = SMP_SCALE_LOG_WEIGHTS});
    assert_refused(table, (smp_change){ADD({1, -DBL_MAX})}, SMP_ERR_WEIGHT, "add", 0);
    smp_table_free(table);
}
END_TEST

START_TEST(the_order_is_append_set_add_remove)
{
    smp_table *table = table_from((double[]){1, 1, 2}, 3, (smp_table_options){0});
    smp_change change = {(double[]){4}, 1, SET({0, 9}, {0, 5}), ADD({3, -6}, {3, 8}, {0, 1})};
    ck_assert_int_eq(smp_table_update(table, &change, NULL), SMP_OK);
    ck_assert_mem_eq(smp_table_values(table), ((double[]){6, 1, 2, 6}), 4 * sizeof(double));

    change = (smp_change){(double[]){7, 8}, 2, SET({5, 9}), REMOVE(4, 1, 0)};
    ck_assert_int_eq(smp_table_update(table, &change, NULL), SMP_OK);
    ck_assert_uint_eq(smp_table_summary(table).size, 3);
    ck_assert_mem_eq(smp_table_values(table), ((double[]){6, 9, 2}), 3 * sizeof(double));
    smp_table_free(table);
}
END_TEST

/* Case 0 commits before the build, and 1 commits twice. */
START_TEST(a_misused_commit_stops_the_program)
{
    smp_population_update *update =
        population_begin(population_from((smp_members){0}, (smp_population_options){0}));
    if (_i == 1) {
        ck_assert_int_eq(smp_population_update_build(update, NULL), SMP_OK);
        smp_population_update_commit(update);
    }
    fclose(stderr); /* the assertion's message is expected */
    smp_population_update_commit(update);
}
END_TEST

START_TEST(only_the_commit_changes_the_table)
{
    double *weights = weights_shaped(WEIGHTS_UNIFORM, 3000, 1);
    smp_table_options options = {.method = (smp_method)(_i % METHOD_COUNT)};
    smp_population *population = population_from((smp_members){3000, .values = weights},
                                                 (smp_population_options){.table = options});
    smp_change change = {weights, _i < METHOD_COUNT ? 1 : 3000, SET({5, 99})};

    smp_population_update *update = population_begin(population);
    ck_assert_int_eq(smp_population_update_change(update, &change, NULL), SMP_OK);
    ck_assert_int_eq(smp_population_update_build(update, NULL), SMP_OK);
    smp_population_update_free(update);

    assert_fresh(&population->table, weights, 3000, options);
    smp_population_free(population);
    free(weights);
}
END_TEST

/* Updates the table, and says whether that built a whole new one. */
static bool rebuilds(smp_table *table, smp_change change)
{
    const void *storage = table->storage;
    if (smp_table_update(table, &change, NULL) != SMP_OK) ck_abort();
    return table->storage != storage;
}

START_TEST(one_value_that_moves_one_weight_is_patched_in)
{
    double *values = weights_shaped(WEIGHTS_UNIFORM, 5000, 2);
    smp_table *table = table_from(values, 5000, scales[_i]);
    bool collective = smp_transform_of(&scales[_i]).rule == SMP_RULE_GLOBAL;
    ck_assert(rebuilds(table, (smp_change){(double[]){0.5}, 1, SET({77, 0.5})}) == collective);
    smp_table_free(table);
    free(values);
}
END_TEST

START_TEST(a_wide_update_is_swapped_in)
{
    enum { COUNT = 100000, EDITS = 5000 };
    static smp_edit edits[EDITS];
    double *weights = weights_shaped(WEIGHTS_UNIFORM, COUNT, 3);
    smp_table_options options = {.method = (smp_method)_i};
    smp_table *table = table_from(weights, COUNT, options);
    for (size_t i = 0; i < EDITS; i++) {
        edits[i] = (smp_edit){i * (COUNT / EDITS), 2};
        weights[edits[i].index] = 2;
    }
    ck_assert(rebuilds(table, (smp_change){.set = edits, .set_count = EDITS}));

    assert_fresh(table, weights, COUNT, options);
    smp_table_free(table);
    free(weights);
}
END_TEST

START_TEST(appends_are_amortised_within_18_bytes_an_item)
{
    smp_table *table = table_from((double[]){1}, 1, (smp_table_options){0});
    size_t rebuilt_items = 0, count = 1;
    while (count++ < 10000) {
        if (rebuilds(table, (smp_change){.append = (double[]){1}, .append_count = 1})) {
            rebuilt_items += count;
        }
        if (count > 2000 && smp_table_summary(table).bytes > 18 * count) ck_abort_msg("%zu", count);
    }
    ck_assert_uint_lt(rebuilt_items, 8 * count);
    smp_table_free(table);
}
END_TEST

/* Just above a power of two, the top block is wider or there is one more tier. */
START_TEST(crossing_a_change_of_shape_is_incremental)
{
    static const size_t edges[] = {8, 16, 128, 256, 2048, 4096, 65536};
    smp_table_options options = {.method = (smp_method)_i};
    for (size_t i = 0; i < COUNT_OF(edges); i++) {
        double *weights = weights_shaped(WEIGHTS_UNIFORM, edges[i] + 1, i);
        smp_table *table = table_from(weights, edges[i] + 1, options);
        for (int step = 0; step < 4; step++) {
            smp_change append = {weights, .append_count = 1};
            ck_assert(!rebuilds(table, step % 2 ? append : (smp_change){REMOVE(3)}));
            assert_fresh(table, table->values, table->count, options);
        }
        smp_table_free(table);
        free(weights);
    }
}
END_TEST

START_TEST(removals_are_amortised_and_give_memory_back)
{
    enum { COUNT = 10000 };
    double *weights = weights_shaped(WEIGHTS_UNIFORM, COUNT, 5);
    smp_table *table = table_from(weights, COUNT, (smp_table_options){0});
    size_t rebuilt_items = 0;
    for (size_t count = COUNT - 1; count > 0; count--) {
        if (rebuilds(table, (smp_change){REMOVE((uint32_t)count / 3)})) rebuilt_items += count;
        if (smp_table_summary(table).bytes > 25 * count + 2000) ck_abort_msg("%zu", count);
    }
    ck_assert_uint_lt(rebuilt_items, 2 * COUNT);
    smp_table_free(table);
    free(weights);
}
END_TEST

/* Whatever was accepted under a memory limit can then be loaded again under it. */
START_TEST(a_new_table_needs_no_more_memory_than_its_history)
{
    enum { COUNT = 40000 };
    double *values = weights_shaped(WEIGHTS_UNIFORM, COUNT, 6);
    smp_table_options options = scales[_i / METHOD_COUNT];
    options.method = (smp_method)(_i % METHOD_COUNT);
    for (size_t first = 1; first < COUNT / 2; first = first * 7 + 2) {
        faults history, loading;
        faults_init(&history);
        options.allocator = &history.allocator;
        smp_table *table = table_from(values, first, options);
        options.allocator = &loading.allocator;
        for (int step = 0; step < 12; step++) {
            size_t more = 1 + first / (step < 8 ? 150 : 8);
            rebuilds(table, (smp_change){&values[table->count], .append_count = more});
            faults_init(&loading);
            smp_table_free(table_from(values, table->count, options));
            ck_assert_uint_le(loading.peak_bytes, history.peak_bytes);
        }
        smp_table_free(table);
    }
    free(values);
}
END_TEST

/* Fails each allocation of an update in turn, until it gets through. */
static void update_through_faults(smp_table *table, faults *memory, const smp_change *change)
{
    smp_table_options plain = table->options;
    plain.allocator = NULL;
    smp_table *other = table_from(table->values, table->count, plain);
    for (size_t nth = 1;; nth++) {
        faults_arm(memory, nth);
        smp_status status = smp_table_update(table, change, NULL);
        ck_assert_uint_eq(memory->live_bytes, smp_table_summary(table).bytes);
        ck_assert_int_eq(status, memory->fired ? SMP_ERR_NOMEM : SMP_OK);
        if (!memory->fired) break;
        assert_same_table(table, other);
    }
    ck_assert_int_eq(smp_table_update(other, change, NULL), SMP_OK);
    assert_same_table(table, other);
    smp_table_free(other);
}

START_TEST(every_allocation_may_fail)
{
    enum { COUNT = 2100 };
    double *values = weights_shaped(WEIGHTS_UNIFORM, COUNT, 4);
    faults memory;
    faults_init(&memory);
    smp_table_options options = scales[_i / METHOD_COUNT];
    options.method = (smp_method)(_i % METHOD_COUNT);
    options.allocator = &memory.allocator;

    smp_table *table;
    for (size_t nth = 1;; nth++) {
        faults_arm(&memory, nth);
        smp_status status = smp_table_new(&table, values, COUNT, &options, NULL);
        ck_assert_int_eq(status, memory.fired ? SMP_ERR_NOMEM : SMP_OK);
        if (!memory.fired) break;
        ck_assert(table == NULL && memory.live_bytes == 0);
    }
    update_through_faults(table, &memory,
                          &(smp_change){values, 40, SET({1, 0.5}), ADD({1500, 1e-9})});
    update_through_faults(table, &memory, &(smp_change){values, COUNT, SET({1, 7})});
    update_through_faults(table, &memory, &(smp_change){REMOVE(4000, 900, 2)});
    smp_table_free(table);
    ck_assert_uint_eq(memory.live_bytes, 0);
    free(values);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, any_history_ends_in_the_fresh_table, 0,
                        METHOD_COUNT * COUNT_OF(scales));
    tcase_add_loop_test(tests, edits_in_place_end_in_the_fresh_table, 0,
                        METHOD_COUNT * COUNT_OF(scales));
    tcase_add_loop_test(tests, up_to_1024_edits_allocate_nothing, 0, 2);
    tcase_add_test(tests, a_refusal_names_its_cause);
    tcase_add_test(tests, the_order_is_append_set_add_remove);
    tcase_add_loop_test_raise_signal(tests, a_misused_commit_stops_the_program, SIGABRT, 0, 2);
    tcase_add_loop_test(tests, crossing_a_change_of_shape_is_incremental, 0, METHOD_COUNT);
    tcase_add_test(tests, removals_are_amortised_and_give_memory_back);
    tcase_add_loop_test(tests, a_new_table_needs_no_more_memory_than_its_history, 0,
                        METHOD_COUNT * COUNT_OF(scales));
    tcase_add_loop_test(tests, only_the_commit_changes_the_table, 0, 2 * METHOD_COUNT);
    tcase_add_loop_test(tests, one_value_that_moves_one_weight_is_patched_in, 0, COUNT_OF(scales));
    tcase_add_loop_test(tests, a_wide_update_is_swapped_in, 0, METHOD_COUNT);
    tcase_add_test(tests, appends_are_amortised_within_18_bytes_an_item);
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, METHOD_COUNT * COUNT_OF(scales));
}
