/* Random histories of updates against a brute-force model. Some updates are abandoned, and some run
 * out of memory; either must leave the population as it was. */
#include "lib/base/philox.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <string.h>

enum { MAX_SIZE = 150, MAX_COLUMNS = 2, ROUNDS = 400, MAX_EDITS = 40, DRAWS = 24 };

static const smp_goal mixed_goals[] = {SMP_GOAL_MIN, SMP_GOAL_MAX};

static const smp_population_options cases[] = {
    {.table = {.scale = SMP_SCALE_WEIGHTS}},
    {.table = {SMP_SCALE_WEIGHTS, .method = SMP_METHOD_RADIX}},
    {.table = FITNESS(.scheme = SMP_SCHEME_RANK)},
    {.table = FITNESS(.scheme = SMP_SCHEME_UNIFORM)},
    {{SMP_SCALE_WEIGHTS, SMP_METHOD_CDF, .has_exponent = true, .exponent = 0.5}, .capacity = 90},
    {{.scale = SMP_SCALE_WEIGHTS}, .capacity = 2, .eviction = SMP_EVICT_WORST},
    {{.scale = SMP_SCALE_LOG_WEIGHTS}, .capacity = 70, .eviction = SMP_EVICT_WORST},
    {FITNESS(.scheme = SMP_SCHEME_ROULETTE), .capacity = 5},
    {FITNESS(.goal = SMP_GOAL_MIN), .capacity = 40, .eviction = SMP_EVICT_WORST},
    {FITNESS(.scheme = SMP_SCHEME_SIGMA), .capacity = 40},
    {FITNESS(SMP_SCHEME_TOURNAMENT, .size = 3), .capacity = 120, .eviction = SMP_EVICT_WORST},
    {FITNESS(SMP_SCHEME_TOURNAMENT, .size = 40, .distinct_entrants = true), .capacity = 80},
    {FITNESS(SMP_SCHEME_RANK, SMP_GOAL_MIN, .pressure = 2), .constrained = true},
    {FITNESS(.scheme = SMP_SCHEME_TRUNCATION), .columns = 2, .goals = mixed_goals},
    {FITNESS(SMP_SCHEME_EXPONENTIAL_RANK, .decay = 0.5), .columns = 2, .goals = mixed_goals,
     .constrained = true, .capacity = 60, .eviction = SMP_EVICT_WORST},
};

typedef struct model {
    const smp_population_options *options;
    size_t count;
    struct individual {
        double row[MAX_COLUMNS], violation;
        uint64_t birth;
    } members[MAX_SIZE];
} model;

typedef struct individual individual;

static size_t pick(smp_source *source, size_t bound)
{
    return smp_source_below(source, bound);
}

static double sign_of(const model *truth, size_t column)
{
    const smp_population_options *options = truth->options;
    return (options->goals ? options->goals[column] : options->table.selection.goal) ? -1 : 1;
}

static bool is_evaluated(const model *truth, const individual *who)
{
    if (truth->options->table.scale == SMP_SCALE_WEIGHTS) return who->row[0] > 0;
    if (truth->options->columns == 1) return sign_of(truth, 0) * who->row[0] != -INFINITY;
    return !isnan(who->row[0]) && !isnan(who->row[1]);
}

static bool beats(const model *truth, const individual *a, const individual *b)
{
    if (!is_evaluated(truth, a) || !is_evaluated(truth, b)) return is_evaluated(truth, a);
    if (a->violation != b->violation) return a->violation < b->violation;
    size_t column = a->row[0] == b->row[0];
    return sign_of(truth, column) * a->row[column] > sign_of(truth, column) * b->row[column];
}

static bool is_ordinal(const smp_table_options *table)
{
    smp_scheme scheme = table->selection.scheme;
    return scheme != SMP_SCHEME_ROULETTE && scheme != SMP_SCHEME_SIGMA;
}

/* Many ties, and every special value that the scheme allows. */
static double random_value(const model *truth, smp_source *source)
{
    const smp_table_options *table = &truth->options->table;
    size_t kind = pick(source, 12);
    if (kind == 0 && truth->options->columns > 1) return pick(source, 2) ? NAN : -INFINITY;
    if (kind == 0) return table->scale == SMP_SCALE_WEIGHTS ? 0 : -sign_of(truth, 0) * INFINITY;
    if (kind == 1 && is_ordinal(table)) return sign_of(truth, 0) * INFINITY;
    double value = kind < 7 ? (double)pick(source, 4) : smp_source_uniform(source);
    return is_ordinal(table) && kind % 2 ? -value : value;
}

static individual random_individual(const model *truth, smp_source *source)
{
    individual made = {0};
    for (size_t i = 0; i < truth->options->columns; i++) made.row[i] = random_value(truth, source);
    if (truth->options->constrained && pick(source, 3) == 0) {
        made.violation = (double)pick(source, 3);
    }
    return made;
}

static void be_born(model *truth, size_t index, individual who)
{
    who.birth = 0;
    for (size_t i = 0; i < truth->count; i++) {
        if (truth->members[i].birth >= who.birth) who.birth = truth->members[i].birth + 1;
    }
    truth->count += index == truth->count;
    truth->members[index] = who;
}

static size_t limit_of(const model *truth)
{
    return truth->options->capacity > 0 ? truth->options->capacity : MAX_SIZE;
}

static size_t expected_place(const model *truth, const individual *newcomer)
{
    if (truth->count < limit_of(truth)) return truth->count;
    bool by_fitness = truth->options->eviction == SMP_EVICT_WORST;
    const individual *last = truth->members;
    for (const individual *who = last; who < truth->members + truth->count; who++) {
        if (by_fitness && beats(truth, who, last)) continue;
        if ((by_fitness && beats(truth, last, who)) || who->birth < last->birth) last = who;
    }
    if (by_fitness && !beats(truth, newcomer, last)) return SMP_NOWHERE;
    return (size_t)(last - truth->members);
}

/* Each step changes the model and the update alike. */
typedef smp_status step(model *truth, smp_population_update *update, smp_source *source);

static smp_status insert(model *truth, smp_population_update *update, smp_source *source)
{
    if (truth->count == MAX_SIZE) return SMP_OK;
    individual who = random_individual(truth, source);
    smp_member newcomer = {who.row, who.violation};
    size_t index;
    smp_status status = smp_population_update_place(update, &newcomer, &index, NULL);
    if (status != SMP_OK) return status;
    ck_assert_uint_eq(index, expected_place(truth, &who));
    if (index == SMP_NOWHERE) return SMP_OK;
    be_born(truth, index, who);
    return smp_population_update_put(update, index, &newcomer, true, NULL);
}

static smp_status replace(model *truth, smp_population_update *update, smp_source *source)
{
    if (truth->count == 0) return SMP_OK;
    size_t index = pick(source, truth->count);
    individual who = random_individual(truth, source);
    smp_member rival = {who.row, who.violation};
    bool is_better;
    ck_assert_int_eq(smp_population_update_compare(update, &rival, index, &is_better, NULL),
                     SMP_OK);
    ck_assert_int_eq(is_better, beats(truth, &who, &truth->members[index]));
    who.birth = truth->members[index].birth;
    truth->members[index] = who;
    return smp_population_update_put(update, index, &rival, false, NULL);
}

static smp_status change(model *truth, smp_population_update *update, smp_source *source)
{
    double append[MAX_EDITS];
    smp_edit set[MAX_EDITS], add[MAX_EDITS];
    uint32_t remove[MAX_SIZE];
    smp_change made = {.append = append, .set = set, .add = add, .remove = remove};
    size_t edits = truth->options->columns > 1 ? 0 : pick(source, 4) ? 2 : MAX_EDITS;
    for (size_t n = pick(source, edits + 1); n > 0 && truth->count < limit_of(truth); n--) {
        individual who = {.row = {append[made.append_count++] = random_value(truth, source)}};
        be_born(truth, truth->count, who);
    }
    for (size_t n = pick(source, edits + 1); n > 0 && truth->count > 0; n--) {
        smp_edit edit = {pick(source, truth->count), random_value(truth, source)};
        set[made.set_count++] = edit;
        truth->members[edit.index].row[0] = edit.value;
    }
    for (size_t n = pick(source, edits + 1); n > 0 && truth->count > 0; n--) {
        smp_edit edit = add[made.add_count++] = (smp_edit){pick(source, truth->count), 1};
        truth->members[edit.index].row[0] += edit.value;
    }
    size_t odds = pick(source, 60) ? 2 + 2 * truth->count : 1 + pick(source, 2);
    for (size_t index = truth->count; index-- > 0;) {
        if (pick(source, odds) > 0) continue;
        remove[made.remove_count++] = (uint32_t)index;
        truth->members[index] = truth->members[--truth->count];
    }
    return smp_population_update_change(update, &made, NULL);
}

static smp_status look(model *truth, smp_population_update *update, smp_source *source)
{
    ck_assert_uint_eq(smp_population_update_size(update), truth->count);
    if (truth->count > 0) {
        size_t index = pick(source, truth->count), columns = truth->options->columns;
        const individual *who = &truth->members[index];
        smp_member member = smp_population_update_member(update, index);
        ck_assert_mem_eq(member.values, who->row, columns * sizeof(double));
        ck_assert_double_eq(member.violation, who->violation);
        ck_assert(!truth->options->capacity ||
                  smp_population_update_birth(update, index) == who->birth);
    }
    if (truth->options->table.scale == SMP_SCALE_FITNESS) return SMP_OK;

    double expected = NAN, heaviest;
    for (const individual *who = truth->members; who < truth->members + truth->count; who++) {
        if (is_evaluated(truth, who)) expected = fmax(expected, who->row[0]);
    }
    if (isnan(expected)) expected = truth->options->table.scale == SMP_SCALE_WEIGHTS;
    smp_status status = smp_population_update_heaviest(update, &heaviest, NULL);
    ck_assert(status != SMP_OK || heaviest == expected);
    return status;
}

static size_t count_evaluated(const model *truth)
{
    size_t count = 0;
    for (size_t i = 0; i < truth->count; i++) count += is_evaluated(truth, &truth->members[i]);
    return count;
}

static smp_population *population_of(const model *truth)
{
    double values[MAX_SIZE * MAX_COLUMNS], violations[MAX_SIZE];
    smp_population_options options = *truth->options;
    options.table.allocator = NULL;
    for (size_t i = 0; i < truth->count; i++) {
        memcpy(values + i * options.columns, truth->members[i].row,
               options.columns * sizeof *values);
        violations[i] = truth->members[i].violation;
    }
    return population_from((smp_members){truth->count, values, .violations = violations}, options);
}

/* What is drawn from the staged state is what a new population of those members draws. */
static smp_status take(model *truth, smp_population_update *update, smp_source *source)
{
    bool is_stock = truth->options->table.scale == SMP_SCALE_WEIGHTS && pick(source, 2);
    smp_request request = {is_stock ? SMP_MODE_DECREMENT : SMP_MODE_DISTINCT,
                           pick(source, DRAWS),
                           .rng = {.seed = smp_source_bits(source)},
                           .exclude = &(uint32_t){0},
                           .exclude_count = truth->count > 0 && pick(source, 2),
                           .at_most = true};
    uint32_t got[DRAWS] = {0}, wanted[DRAWS] = {0};
    smp_status status =
        smp_population_update_draw(update, &request, &(smp_sample){.indices = got}, NULL);
    smp_population *fresh = population_of(truth);
    population_draw(fresh, request, (smp_sample){.indices = wanted});
    smp_population_free(fresh);
    ck_assert(status != SMP_OK || memcmp(got, wanted, sizeof got) == 0);
    return status;
}

/* Returns whether the update was built. */
static bool stage_and_build(model *truth, smp_population_update *update, smp_source *source)
{
    static step *const steps[] = {insert, insert, insert, insert, replace, change, look, take};
    smp_status status = SMP_OK;
    for (size_t left = pick(source, 12); status == SMP_OK && left > 0; left--) {
        status = steps[pick(source, COUNT_OF(steps))](truth, update, source);
    }
    if (status == SMP_OK) {
        bool is_usual = truth->options->capacity > 0 || count_evaluated(truth) > 0;
        ck_assert_int_eq(smp_population_update_check(update, NULL),
                         is_usual ? SMP_OK : SMP_ERR_NO_POSITIVE_WEIGHT);
        status = smp_population_update_build(update, NULL);
    }
    ck_assert(status == SMP_OK || status == SMP_ERR_NOMEM);
    return status == SMP_OK;
}

static void assert_same_members(const model *truth, const smp_population *population)
{
    smp_members held = smp_population_members(population);
    size_t columns = truth->options->columns, different = 0;
    ck_assert_uint_eq(held.count, truth->count);
    ck_assert_int_eq(held.violations != NULL, truth->options->constrained);
    ck_assert_int_eq(held.births != NULL, truth->options->capacity > 0);
    for (size_t i = 0; i < held.count; i++) {
        const individual *who = &truth->members[i];
        different += memcmp(held.values + i * columns, who->row, columns * sizeof(double)) != 0;
        different += held.violations && held.violations[i] != who->violation;
        different += held.births && held.births[i] != who->birth;
    }
    ck_assert_uint_eq(different, 0);
}

/* A plain table gives the law. Under a rank scheme, its fitness is how many a member beats. */
static void assert_same_law(const model *truth, const smp_population *population)
{
    smp_table_options options = truth->options->table;
    bool by_rank = options.scale == SMP_SCALE_FITNESS && is_ordinal(&options);
    double values[MAX_SIZE], got[MAX_SIZE];
    for (size_t i = 0; i < truth->count; i++) {
        const individual *who = &truth->members[i];
        values[i] = !by_rank ? who->row[0] : is_evaluated(truth, who) ? 0 : -INFINITY;
        for (size_t j = 0; by_rank && j < truth->count; j++) {
            values[i] += beats(truth, who, &truth->members[j]);
        }
    }
    if (by_rank) options.selection.goal = SMP_GOAL_MAX;
    smp_table *table;
    smp_status status = smp_table_new(&table, values, truth->count, &options, NULL);
    ck_assert_int_eq(status == SMP_OK, count_evaluated(truth) > 0);

    ck_assert_int_eq(smp_population_probabilities(population, 0, truth->count, got, NULL), SMP_OK);
    for (size_t i = 0; i < truth->count; i++) {
        double wanted = table ? smp_table_probability(table, i) : 0, alone;
        status = smp_population_probabilities(population, i, 1, &alone, NULL);
        if (status == SMP_OK && alone == got[i] && fabs(alone - wanted) <= 1e-11 * wanted) continue;
        ck_abort_msg("member %zu: wanted %g, got %g, and %g alone", i, wanted, got[i], alone);
    }
    smp_table_free(table);
}

static void assert_same_survivors(const model *truth, const smp_population *population)
{
    uint32_t best[MAX_SIZE + 1];
    smp_request request = {SMP_MODE_SURVIVORS, .count = count_evaluated(truth) + 1};
    smp_sample out = {.indices = best};
    ck_assert_int_eq(smp_population_draw(population, &request, &out, NULL),
                     SMP_ERR_NOT_ENOUGH_ITEMS);
    if (--request.count == 0) return;
    population_draw(population, request, out);

    size_t misplaced = !is_evaluated(truth, &truth->members[best[request.count - 1]]);
    for (size_t i = 1; i < request.count; i++) {
        const individual *a = &truth->members[best[i - 1]], *b = &truth->members[best[i]];
        misplaced += !beats(truth, a, b) && (beats(truth, b, a) || best[i - 1] >= best[i]);
    }
    ck_assert_uint_eq(misplaced, 0);
}

/* The new population gets no births, since ages must not matter either. */
static void assert_history_is_forgotten(const model *truth, const smp_population *population)
{
    smp_members members = smp_population_members(population);
    members.births = NULL;
    smp_population *fresh = population_from(members, *truth->options);
    smp_request request = {SMP_MODE_PARENTS, DRAWS / 3, {7, 1}, .mates = 3, .beta = 0.7};
    uint32_t draws[2][DRAWS] = {0};
    double importance[2][DRAWS] = {0};
    for (size_t i = 0; i < 2; i++) {
        smp_sample out = {draws[i], .importance = importance[i]};
        ck_assert_int_eq(smp_population_draw(i ? fresh : population, &request, &out, NULL),
                         count_evaluated(truth) > 0 ? SMP_OK : SMP_ERR_NOT_ENOUGH_ITEMS);
    }
    ck_assert_mem_eq(draws[0], draws[1], sizeof draws[0]);
    ck_assert_mem_eq(importance[0], importance[1], sizeof importance[0]);
    smp_population_free(fresh);
}

static void play_round(model *truth, smp_population *population, faults *heap, smp_source *source)
{
    model staged = *truth;
    smp_population_update *update;
    faults_arm(heap, pick(source, 3) ? 0 : 1 + pick(source, 1 + pick(source, 60)));
    if (smp_population_update_new(&update, population, NULL) == SMP_OK &&
        stage_and_build(&staged, update, source) && pick(source, 8) > 0) {
        assert_same_members(truth, population);
        smp_summary promised = smp_population_update_summary(update);
        faults_arm(heap, 1);
        size_t live = heap->live_bytes;
        smp_population_update_commit(update);
        ck_assert(heap->countdown == 1 && heap->live_bytes == live);
        ck_assert_uint_eq(promised.size, staged.count);
        ck_assert_uint_eq(promised.bytes, smp_population_summary(population).bytes);
        *truth = staged;
    }
    smp_population_update_free(update);
    faults_arm(heap, 0);
}

START_TEST(a_history_agrees_with_the_model)
{
    faults heap;
    faults_init(&heap);
    smp_population_options options = cases[_i];
    options.table.allocator = &heap.allocator;
    model truth = {.count = 1, .members = {{.row = {1, options.columns > 1}}}};
    smp_population *population =
        population_from((smp_members){1, .values = truth.members[0].row}, options);
    truth.options = smp_population_options_of(population);

    smp_source source = {.seed = (uint64_t)_i};
    for (size_t round = 0; round < ROUNDS; round++) {
        play_round(&truth, population, &heap, &source);
        ck_assert_uint_eq(smp_population_summary(population).bytes, heap.live_bytes);
        assert_same_members(&truth, population);
        assert_same_survivors(&truth, population);
        assert_history_is_forgotten(&truth, population);
        if (round % 4 == 0) assert_same_law(&truth, population);
    }
    smp_population_free(population);
    ck_assert_uint_eq(heap.live_bytes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_history_agrees_with_the_model, 0, COUNT_OF(cases));
}
