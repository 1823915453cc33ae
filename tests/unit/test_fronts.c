/* Fronts, crowding, survivors and eviction, against their definitions. */
#include "lib/select/nsga2.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/rows.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ROWS = 1100, MAX_COLUMNS = 14 };

typedef struct instance {
    smp_members members;
    smp_population_options options;
    smp_goal goals[MAX_COLUMNS];
    double *values, violations[MAX_ROWS];
    uint32_t fronts[MAX_ROWS]; /* by brute force, as is the crowding */
    double crowding[MAX_ROWS];
} instance;

static double value_at(const instance *self, size_t row, size_t column)
{
    return self->values[row * self->options.columns + column];
}

static bool is_evaluated(const instance *self, size_t row)
{
    for (size_t column = 0; column < self->options.columns; column++) {
        if (isnan(value_at(self, row, column))) return false;
    }
    double worst = self->goals[0] == SMP_GOAL_MIN ? INFINITY : -INFINITY;
    return self->options.columns > 1 || value_at(self, row, 0) != worst;
}

static bool dominates(const instance *self, size_t a, size_t b)
{
    const double *violations = self->violations;
    if (violations[a] != violations[b]) return violations[a] < violations[b];
    bool is_better = false;
    for (size_t column = 0; column < self->options.columns; column++) {
        double own = value_at(self, a, column), other = value_at(self, b, column);
        if (self->goals[column] == SMP_GOAL_MIN ? own > other : own < other) return false;
        is_better |= own != other;
    }
    return is_better;
}

/* Deb's sort: count each row's dominators, and take off those that have none left. */
static void peel_fronts(instance *self)
{
    size_t count = self->members.count, queue[MAX_ROWS], queued = 0, dominators[MAX_ROWS] = {0};
    bool evaluated[MAX_ROWS];
    for (size_t row = 0; row < count; row++) evaluated[row] = is_evaluated(self, row);
    for (size_t b = 0; b < count; b++) {
        self->fronts[b] = evaluated[b] ? 0 : SMP_NO_FRONT;
        for (size_t a = 0; a < count; a++) dominators[b] += evaluated[a] && dominates(self, a, b);
        if (evaluated[b] && dominators[b] == 0) queue[queued++] = b;
    }
    for (size_t next = 0; next < queued; next++) {
        for (size_t b = 0; b < count; b++) {
            if (!evaluated[b] || !dominates(self, queue[next], b) || --dominators[b] > 0) continue;
            self->fronts[b] = self->fronts[queue[next]] + 1;
            queue[queued++] = b;
        }
    }
}

/* Replaces the infinities by numbers so large that the finite ones vanish beside them. */
static long double widened(double value)
{
    return isinf(value) ? copysignl(0x1p2000L, value) : value;
}

static double crowding_of(const instance *self, size_t row)
{
    double sum = 0;
    for (size_t column = 0; column < self->options.columns; column++) {
        long double own = widened(value_at(self, row, column)), min = own, max = own;
        long double previous = -INFINITY, next = INFINITY;
        size_t size = 1;
        for (size_t other = 0; other < self->members.count; other++) {
            if (other == row || self->fronts[other] != self->fronts[row]) continue;
            long double value = widened(value_at(self, other, column));
            bool is_before = value < own || (value == own && other < row);
            if (is_before && value > previous) previous = value;
            if (!is_before && value < next) next = value;
            if (value < min) min = value;
            if (value > max) max = value;
            size++;
        }
        if (size <= 2 || (min < max && (isinf(previous) || isinf(next)))) return INFINITY;
        if (min < max) sum += (double)((next - previous) / (max - min));
    }
    return sum / (double)self->options.columns;
}

/* The seed also chooses whether there are violations, and whether the goals differ. */
static void make_instance(instance *self, row_shape shape, size_t count, size_t columns,
                          uint64_t seed)
{
    self->values = rows_shaped(shape, count, columns, seed);
    self->members = (smp_members){count, self->values, .violations = self->violations};
    self->options = row_options(SMP_SCHEME_NSGA2, columns);
    self->options.goals = self->goals;
    self->options.constrained = true;
    for (size_t i = 0; i < columns; i++) self->goals[i] = seed % 3 == 2 ? i % 2 : seed % 3;
    const double levels[] = {0, 0, -0.0, 0.5, 0.5, 3, INFINITY};
    for (size_t i = 0; i < count; i++) self->violations[i] = seed % 4 == 1 ? levels[i % 7] : 0;

    peel_fronts(self);
    for (size_t i = 0; i < count; i++) {
        self->crowding[i] = self->fronts[i] == SMP_NO_FRONT ? NAN : crowding_of(self, i);
    }
}

static bool is_close(double a, double b)
{
    return a == b || fabs(a - b) < 1e-14 || (isnan(a) && isnan(b));
}

static void assert_sorted_as_defined(row_shape shape, size_t count, size_t columns, uint64_t seed)
{
    instance self;
    make_instance(&self, shape, count, columns, seed);
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; kernel <= SMP_KERNEL_AVX512; kernel++) {
        if (!smp_kernel_available(kernel)) continue;
        self.options.table.kernel = kernel;
        uint32_t fronts[MAX_ROWS];
        double crowding[MAX_ROWS];
        ck_assert(smp_sort_into_fronts(&self.members, &self.options, fronts, crowding, NULL) ==
                  SMP_OK);
        for (size_t i = 0; i < count; i++) {
            if (fronts[i] == self.fronts[i] && is_close(crowding[i], self.crowding[i])) continue;
            ck_abort_msg("row %zu of %zu x %zu: front %u and %g, not %u and %g", i, count, columns,
                         fronts[i], crowding[i], self.fronts[i], self.crowding[i]);
        }
    }
    free(self.values);
}

START_TEST(small_populations_sort_as_defined)
{
    const size_t counts[] = {0, 1, 2, 3, 9, 40, 65}, widths[] = {1, 2, 3, 5, 6, MAX_COLUMNS};
    uint64_t seed = 0;
    for (size_t i = 0; i < COUNT_OF(counts) * COUNT_OF(widths); i++) {
        for (int repeat = 0; repeat < 12; repeat++) {
            assert_sorted_as_defined((row_shape)_i, counts[i % COUNT_OF(counts)],
                                     widths[i / COUNT_OF(counts)], seed++);
        }
    }
}
END_TEST

START_TEST(populations_of_several_blocks_sort_as_defined)
{
    row_shape shape = (row_shape)_i;
    assert_sorted_as_defined(shape, 512, 4, (uint64_t)_i);
    assert_sorted_as_defined(shape, 513, 2, (uint64_t)_i + 1);
    assert_sorted_as_defined(shape, MAX_ROWS, 3, (uint64_t)_i + 2);
    assert_sorted_as_defined(shape, MAX_ROWS, 11, 4);
}
END_TEST

START_TEST(crowding_has_its_defined_value_at_the_extremes)
{
    const struct {
        double rows[4][2], crowding[2];
    } cases[] = {
        {{{0, 4}, {1, 2}, {3, 1}, {4, 0}}, {0.75, 0.625}},
        {{{-DBL_MAX, 4}, {0, 2}, {0, 2}, {DBL_MAX, 0}}, {0.5, 0.5}},
        {{{0, 4}, {1, 2}, {3, 1}, {INFINITY, 0}}, {0.375, 0.75}},
        {{{-INFINITY, 4}, {1, 2}, {3, 1}, {INFINITY, 0}}, {0.625, 0.5}},
        {{{1, INFINITY}, {1, INFINITY}, {1, INFINITY}, {1, INFINITY}}, {0, 0}},
    };
    smp_population_options options = row_options(SMP_SCHEME_NSGA2, 2);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint32_t fronts[4];
        double crowding[4];
        smp_members members = {4, .values = (const double *)cases[i].rows};
        ck_assert(smp_sort_into_fronts(&members, &options, fronts, crowding, NULL) == SMP_OK);
        ck_assert_mem_eq(crowding + 1, cases[i].crowding, sizeof cases[i].crowding);
    }
}
END_TEST

START_TEST(survivors_go_by_front_then_crowding_then_index)
{
    enum { COUNT = 150 };
    instance self;
    make_instance(&self, (row_shape)_i, COUNT, 3, (uint64_t)_i);
    uint32_t indices[COUNT], fronts[COUNT], excluded = 5;
    double crowding[COUNT];
    smp_request request = {SMP_MODE_SURVIVORS, .exclude = &excluded, .exclude_count = 1};
    for (size_t i = 0; i < COUNT; i++) request.count += i != excluded && is_evaluated(&self, i);
    smp_sample out = {indices, .fronts = fronts, .crowding = crowding};
    smp_population *population = population_from(self.members, self.options);
    ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_OK);
    ck_assert_uint_eq(out.made, request.count);

    for (size_t i = 0; i < out.made; i++) {
        ck_assert(indices[i] != excluded && fronts[i] == self.fronts[indices[i]]);
        ck_assert(is_close(crowding[i], self.crowding[indices[i]]));
        if (i == 0 || fronts[i - 1] < fronts[i]) continue;
        ck_assert(fronts[i - 1] == fronts[i] && crowding[i - 1] >= crowding[i]);
        ck_assert(crowding[i - 1] > crowding[i] || indices[i - 1] < indices[i]);
    }
    request.count++;
    ck_assert(smp_population_draw(population, &request, &out, NULL) == SMP_ERR_NOT_ENOUGH_ITEMS);
    smp_population_free(population);
    free(self.values);
}
END_TEST

static smp_member member_at(const instance *self, size_t row)
{
    return (smp_member){self->values + row * self->options.columns, self->violations[row]};
}

START_TEST(better_means_dominating)
{
    instance self;
    make_instance(&self, (row_shape)_i, 30, 1 + (size_t)_i % 4, (uint64_t)_i + 3);
    smp_population *population = population_from(self.members, self.options);
    smp_population_update *update = population_begin(population);
    for (size_t pair = 0; pair < 900; pair++) {
        size_t a = pair / 30, b = pair % 30;
        smp_member rival = member_at(&self, a);
        bool found,
            wanted = is_evaluated(&self, a) && (!is_evaluated(&self, b) || dominates(&self, a, b));
        ck_assert(smp_population_update_compare(update, &rival, b, &found, NULL) == SMP_OK &&
                  found == wanted);
    }
    smp_population_update_free(update);
    smp_population_free(population);
    free(self.values);
}
END_TEST

/* By sorting everyone. The newcomer is the last row, and has the birth that leaves first. */
static size_t last_survivor(instance *self, const uint64_t *births)
{
    size_t count = self->members.count, worst = 0;
    if (smp_sort_into_fronts(&self->members, &self->options, self->fronts, self->crowding, NULL)) {
        ck_abort();
    }
    for (size_t i = 1; i < count; i++) {
        if (self->fronts[i] < self->fronts[worst]) continue;
        if (self->fronts[i] > self->fronts[worst] || self->crowding[i] < self->crowding[worst] ||
            (!(self->crowding[i] > self->crowding[worst]) && births[i] < births[worst])) {
            worst = i;
        }
    }
    return worst < count - 1 ? worst : SMP_NOWHERE;
}

/* Now and then the caller ignores the answer, or changes another member. */
static void assert_evictions(row_shape shape, size_t capacity, size_t columns, uint64_t seed)
{
    enum { NEWCOMERS = 150 };
    instance self;
    make_instance(&self, shape, capacity + 1, columns, seed);
    double *arrivals = rows_shaped(shape, NEWCOMERS, columns, seed + 1000);
    uint64_t births[MAX_ROWS] = {0};
    for (size_t i = 0; i < capacity; i++) births[i] = 1 + (i + capacity / 2) % capacity;
    smp_members members = {capacity, self.values, self.violations, births};
    smp_arena arena = {0};
    smp_sorted sorted = smp_sorted_in(&arena, capacity, columns);
    ck_assert(smp_sort_members(&members, &self.options, &sorted, NULL) == SMP_OK);
    smp_evictor evictor = {0};

    for (size_t i = 0; i < NEWCOMERS; i++) {
        smp_member newcomer = {arrivals + i * columns, self.violations[i % capacity]};
        memcpy(self.values + capacity * columns, newcomer.values, columns * sizeof(double));
        self.violations[capacity] = newcomer.violation;
        size_t index;
        if (smp_evictor_find_worst(&evictor, &self.options, &members, i == 0 ? &sorted : NULL,
                                   &newcomer, &index, NULL) != SMP_OK ||
            index != last_survivor(&self, births)) {
            ck_abort_msg("newcomer %zu to %zu x %zu: %zu leaves", i, capacity, columns, index);
        }
        if (i % 40 == 39) index = i % capacity;
        if (index == SMP_NOWHERE || i % 50 == 49) continue;
        memcpy(self.values + index * columns, newcomer.values, columns * sizeof(double));
        self.violations[index] = newcomer.violation;
        births[index] = capacity + 1 + i;
    }
    smp_evictor_clear(&evictor);
    smp_arena_free(&arena);
    free(arrivals);
    free(self.values);
}

START_TEST(the_last_survivor_is_evicted)
{
    for (size_t capacity = 1; capacity < 200; capacity += 1 + capacity / 2) {
        assert_evictions((row_shape)_i, capacity, 1 + capacity % 5, capacity);
    }
}
END_TEST

static void assert_sorted_as_if_anew(const smp_population *population)
{
    smp_members members = smp_population_members(population);
    uint32_t indices[MAX_ROWS], fronts[2][MAX_ROWS];
    double crowding[2][MAX_ROWS];
    smp_request request = {.mode = SMP_MODE_SURVIVORS, .count = MAX_ROWS, .at_most = true};
    smp_sample sample = {.indices = indices, .fronts = fronts[0], .crowding = crowding[0]};
    ck_assert(smp_population_draw(population, &request, &sample, NULL) == SMP_OK);
    ck_assert(smp_sort_into_fronts(&members, smp_population_options_of(population), fronts[1],
                                   crowding[1], NULL) == SMP_OK);
    for (size_t i = 0; i < sample.made; i++) {
        if (fronts[0][i] != fronts[1][indices[i]] || crowding[0][i] != crowding[1][indices[i]]) {
            ck_abort_msg("member %u", indices[i]);
        }
    }
}

/* A build takes over the orders and fronts of the last eviction, unless a member has changed since,
 * and hands them to the next. */
START_TEST(fronts_and_crowding_stay_right_through_evictions)
{
    enum { CAPACITY = 60, NEWCOMERS = 120, COLUMNS = 3 };
    double *rows = rows_shaped((row_shape)_i, CAPACITY + NEWCOMERS, COLUMNS, 5);
    smp_population_options options = row_options(SMP_SCHEME_NSGA2, COLUMNS);
    options.goals = (smp_goal[]){SMP_GOAL_MIN, SMP_GOAL_MAX, SMP_GOAL_MIN};
    options.capacity = CAPACITY;
    options.eviction = SMP_EVICT_WORST;
    smp_population *population;
    ck_assert(smp_population_new(&population, &(smp_members){CAPACITY, .values = rows}, &options,
                                 NULL) == SMP_OK);
    for (size_t i = CAPACITY; i < CAPACITY + NEWCOMERS; i++) {
        smp_member newcomer = {.values = rows + i * COLUMNS};
        smp_population_update *update;
        size_t index;
        ck_assert(smp_population_update_new(&update, population, NULL) == SMP_OK &&
                  smp_population_update_place(update, &newcomer, &index, NULL) == SMP_OK);
        if (i % 7 == 0) index = i % CAPACITY;
        ck_assert(index == SMP_NOWHERE ||
                  smp_population_update_put(update, index, &newcomer, true, NULL) == SMP_OK);
        ck_assert(smp_population_update_build(update, NULL) == SMP_OK);
        smp_population_update_commit(update);
        smp_population_update_free(update);
        assert_sorted_as_if_anew(population);
    }
    smp_population_free(population);
    free(rows);
}
END_TEST

/* The newcomer dominates most of two long fronts, which is too much to push one by one. */
START_TEST(a_newcomer_that_moves_long_fronts_evicts_from_the_new_last_one)
{
    enum { HALF = 400 };
    double rows[2 * HALF][2];
    for (int i = 0; i < HALF; i++) {
        rows[i][0] = rows[HALF + i][0] = i * i;
        rows[i][1] = -i * i;
        rows[HALF + i][1] = 0.5 - i * i;
    }
    smp_population_options options = row_options(SMP_SCHEME_NSGA2, 2);
    smp_members members = {COUNT_OF(rows), .values = (const double *)rows};
    smp_member newcomer = {.values = (double[]){100 * 100, -HALF * HALF}};
    smp_evictor evictor = {0};
    size_t index;
    ck_assert(smp_evictor_find_worst(&evictor, &options, &members, NULL, &newcomer, &index, NULL) ==
              SMP_OK);
    ck_assert_uint_eq(index, HALF + 101);
    smp_evictor_clear(&evictor);
}
END_TEST

START_TEST(a_run_of_evictions_is_refused_once_it_passes_its_share_of_the_work)
{
    smp_population_options options = row_options(SMP_SCHEME_NSGA2, 2);
    smp_members members = {3, .values = (double[]){0, 2, 1, 1, 2, 0}};
    smp_evictor evictor = {.work = 1e10};
    ck_assert(smp_evictor_pace(&evictor, &options, 40, 100, NULL) == SMP_OK);
    ck_assert(smp_evictor_pace(&evictor, &options, 30, 100, NULL) == SMP_ERR_LIMIT);
    ck_assert(smp_evictor_pace(&evictor, &options, 0, 100, NULL) == SMP_OK && evictor.work == 0);

    /* The first search sorts the members, and the second does not. */
    double work[2];
    for (size_t i = 0; i < 2; i++) {
        size_t index;
        ck_assert(smp_evictor_find_worst(&evictor, &options, &members, NULL,
                                         &(smp_member){.values = (double[]){3, 3}}, &index,
                                         NULL) == SMP_OK);
        work[i] = evictor.work;
    }
    ck_assert(work[1] > work[0] && work[1] < 2 * work[0]);
    smp_evictor_clear(&evictor);
}
END_TEST

START_TEST(bad_input_to_the_sort_is_refused)
{
    smp_population_options options = row_options(SMP_SCHEME_ROULETTE, 1);
    smp_members members = {2, (const double[]){1, 2}, .violations = (const double[]){0, NAN}};
    uint32_t fronts[2];
    smp_error error;
    ck_assert(smp_sort_into_fronts(&members, &options, fronts, NULL, &error) == SMP_ERR_WEIGHT);
    ck_assert_uint_eq(error.index, 1);
    options.table.selection.goal = (smp_goal)2;
    ck_assert(smp_sort_into_fronts(&members, &options, fronts, NULL, &error) == SMP_ERR_ARGUMENT);
    members.count = SMP_MAX_ITEMS;
    ck_assert(smp_sort_into_fronts(&members, &options, fronts, NULL, &error) == SMP_ERR_LIMIT);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, small_populations_sort_as_defined, 0, ROW_SHAPE_COUNT);
    tcase_add_loop_test(tests, populations_of_several_blocks_sort_as_defined, 0, ROW_SHAPE_COUNT);
    tcase_add_test(tests, crowding_has_its_defined_value_at_the_extremes);
    tcase_add_loop_test(tests, survivors_go_by_front_then_crowding_then_index, 0, ROW_SHAPE_COUNT);
    tcase_add_loop_test(tests, better_means_dominating, 0, ROW_SHAPE_COUNT);
    tcase_add_loop_test(tests, the_last_survivor_is_evicted, 0, ROW_SHAPE_COUNT);
    tcase_add_loop_test(tests, fronts_and_crowding_stay_right_through_evictions, 0,
                        ROW_SHAPE_COUNT);
    tcase_add_test(tests, a_newcomer_that_moves_long_fronts_evicts_from_the_new_last_one);
    tcase_add_test(tests, a_run_of_evictions_is_refused_once_it_passes_its_share_of_the_work);
    tcase_add_test(tests, bad_input_to_the_sort_is_refused);
}
