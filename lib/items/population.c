/* A population's life: its options, the choice of its holder, its making and its release. */
#include "lib/items/population.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/select/select.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Keeps the size of a row far from overflowing. */
#define MAX_COLUMNS ((size_t)1 << 24)

static bool is_multiobjective(const smp_table_options *table)
{
    smp_scheme scheme = table->selection.scheme;
    return table->scale == SMP_SCALE_FITNESS &&
           (scheme == SMP_SCHEME_NSGA2 || scheme == SMP_SCHEME_LEXICASE);
}

static bool is_ordinal(const smp_table_options *table)
{
    return table->scale == SMP_SCALE_FITNESS && smp_selection_is_ordinal(&table->selection);
}

/* Such a roulette measures from the worst fitness, so evicting the worst changes every weight. */
static bool is_shifted_roulette(const smp_table_options *table)
{
    return table->scale == SMP_SCALE_FITNESS && smp_selection_is_shifted(&table->selection);
}

/* Part of stream 1: each holder maps seeds to draws in its own way. */
static const smp_holder *choose_holder(const smp_population_options *options)
{
    if (is_multiobjective(&options->table)) return &smp_holder_multiobjective;
    if (options->columns == 1 && !options->constrained && options->capacity == 0) {
        return &smp_holder_plain;
    }
    bool is_ranked = is_ordinal(&options->table) || is_shifted_roulette(&options->table);
    return is_ranked ? &smp_holder_ranked : &smp_holder_weighted;
}

bool smp_population_keeps(const smp_population *population, smp_order order)
{
    const smp_population_options *options = &population->options;
    if (order == SMP_ORDER_OLDEST) return options->capacity > 0;
    if (population->holder == &smp_holder_plain) return false;
    if (population->holder->compares_by_dominance) return false;
    return order == SMP_ORDER_BEST ||
           (options->capacity > 0 && options->eviction == SMP_EVICT_WORST);
}

const smp_btree *smp_population_ranks(const smp_population *population)
{
    bool is_kept = smp_population_keeps(population, SMP_ORDER_BEST);
    return is_kept ? &population->contents.orders[SMP_ORDER_BEST] : NULL;
}

static smp_status check_ranges(const smp_population_options *options, smp_error *error)
{
    if (options->columns > MAX_COLUMNS) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "columns", "a row has at most %zu columns, not %zu",
                        MAX_COLUMNS, options->columns);
    }
    if (options->capacity > SMP_MAX_ITEMS) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "capacity", "capacity must be at most %zu, not %zu",
                        SMP_MAX_ITEMS, options->capacity);
    }
    if ((unsigned)options->eviction > SMP_EVICT_WORST) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "eviction", "eviction must be oldest or worst");
    }
    for (size_t column = 0; options->goals && column < options->columns; column++) {
        if ((unsigned)options->goals[column] <= SMP_GOAL_MIN) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "goals", column, "a goal must be max or min");
    }
    return SMP_OK;
}

static smp_status check_scheme(const smp_population_options *options, smp_error *error)
{
    if (is_ordinal(&options->table)) return SMP_OK;
    if (options->columns > 1) {
        return SMP_FAIL(
            error, SMP_ERR_UNSUPPORTED, "scheme",
            "rows of %zu numbers must be fitness, under a scheme that compares rows: "
            "nsga2, lexicase, tournament, rank, exponential_rank, truncation or uniform",
            options->columns);
    }
    if (!options->constrained) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "violations",
                    "violations need fitness, under nsga2 or a scheme that uses only order: "
                    "tournament, rank, exponential_rank, truncation or uniform");
}

/* A population may have no table, or none yet. A table of one item shows whether its options hold.
 */
static smp_status check_table_options(smp_table_options options, smp_error *error)
{
    if (is_multiobjective(&options)) {
        options.selection = (smp_selection){.goal = options.selection.goal};
    }
    smp_table *table;
    smp_status status = smp_table_new(&table, &(double){1}, 1, &options, error);
    smp_table_free(table);
    return status;
}

smp_status smp_population_check_size(const smp_population *population, size_t size,
                                     const char *argument, smp_error *error)
{
    const smp_population_options *options = &population->options;
    size_t limit = options->capacity > 0 ? options->capacity : SMP_MAX_ITEMS;
    if (size > limit) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, argument, "%zu items are more than %s of %zu", size,
                        options->capacity > 0 ? "the capacity" : "the limit", limit);
    }
    return is_multiobjective(&options->table) ? smp_objectives_check(options, size, error) : SMP_OK;
}

/* Gives the options their defaults, and checks what a table would not. */
static smp_status configure(smp_population *population, smp_error *error)
{
    smp_population_options *options = &population->options;
    if (options->columns == 0) options->columns = 1;
    smp_status status = check_ranges(options, error);
    if (status != SMP_OK) return status;
    if (options->goals && options->columns == 1) options->table.selection.goal = options->goals[0];

    population->holder = choose_holder(options);
    if (population->holder == &smp_holder_plain) return SMP_OK;
    status = check_table_options(options->table, error);
    if (status == SMP_OK) status = check_scheme(options, error);
    if (status != SMP_OK) return status;
    return smp_population_check_size(population, options->capacity, "capacity", error);
}

/* The copy of the goals follows the struct. */
static size_t own_bytes(const smp_population_options *options)
{
    return sizeof(smp_population) + (options->goals ? options->columns * sizeof(smp_goal) : 0);
}

smp_status smp_population_new(smp_population **out, const smp_members *members,
                              const smp_population_options *options, smp_error *error)
{
    *out = NULL;
    smp_population draft = {0};
    if (options) draft.options = *options;
    smp_status status = configure(&draft, error);
    if (status != SMP_OK) return status;

    size_t bytes = own_bytes(&draft.options);
    smp_population *population = smp_allocate(draft.options.table.allocator, 1, bytes);
    if (!population) return SMP_FAIL_NOMEM(error);
    *population = draft;
    if (draft.options.goals) {
        population->options.goals =
            memcpy(population + 1, draft.options.goals, bytes - sizeof draft);
    }
    status = population->holder->staging->create(population, members, error);
    if (status != SMP_OK) {
        smp_population_free(population);
        return smp_explain_stop(status, &draft.options.stop, error);
    }
    population->options.stop = (smp_stop){0};
    *out = population;
    return SMP_OK;
}

void smp_contents_free_unshared(smp_contents *contents, const smp_contents *kept,
                                const smp_population_options *options)
{
    if (contents->arrays.values != kept->arrays.values) {
        smp_member_arrays_free(&contents->arrays, options);
    }
    if (contents->envelope != kept->envelope) {
        smp_release(options->table.allocator, contents->envelope, 1, sizeof *contents->envelope);
    }
    if (contents->table != kept->table) smp_table_free(contents->table);
    if (contents->objectives != kept->objectives) smp_objectives_free(contents->objectives);
}

void smp_population_free(smp_population *population)
{
    if (!population) return;
    const smp_allocator *allocator = population->options.table.allocator;
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        smp_btree_free(&population->contents.orders[order], allocator);
    }
    smp_contents_free_unshared(&population->contents, &(smp_contents){0}, &population->options);
    smp_release(allocator, population, 1, own_bytes(&population->options));
}

smp_summary smp_contents_summary(const smp_population *population, const smp_contents *contents,
                                 smp_summary table)
{
    const smp_population_options *options = &population->options;
    size_t bytes = own_bytes(options) + smp_member_arrays_bytes(&contents->arrays, options);
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        bytes += contents->orders[order].bytes;
    }
    if (contents->envelope) bytes += sizeof *contents->envelope;
    if (contents->objectives) bytes += smp_objectives_bytes(contents->objectives);
    if (contents->table) return (smp_summary){table.size, bytes + table.bytes, table.error_bound};
    return (smp_summary){contents->members.count, bytes, population->holder->error_bound};
}

smp_summary smp_population_summary(const smp_population *population)
{
    const smp_contents *contents = &population->contents;
    smp_summary table = contents->table ? smp_table_summary(contents->table) : (smp_summary){0};
    return smp_contents_summary(population, contents, table);
}

smp_status smp_population_check(const smp_population *population, smp_error *error)
{
    (void)population, (void)error;
    return SMP_OK;
}

const smp_population_options *smp_population_options_of(const smp_population *population)
{
    return &population->options;
}

smp_members smp_population_members(const smp_population *population)
{
    return population->contents.members;
}

smp_status smp_population_probabilities(const smp_population *population, size_t first,
                                        size_t count, double *out, smp_error *error)
{
    assert(first + count <= population->contents.members.count);
    return population->holder->probabilities(population, first, count, out, error);
}

static bool has_same_goals(const smp_population_options *a, const smp_population_options *b)
{
    for (size_t column = 0; column < a->columns; column++) {
        if (smp_cost_sign(a, column) != smp_cost_sign(b, column)) return false;
    }
    return true;
}

static smp_population under_own_selection(const smp_population *population,
                                          const smp_request *request)
{
    smp_population view = *population;
    view.options.table.selection = *request->selection;
    view.options.goals = request->goals;
    view.options.eviction = SMP_EVICT_OLDEST;
    view.options.stop = request->stop;
    view.contents.envelope = NULL;
    view.contents.table = NULL;
    return view;
}

/* Whether the population's order of its members is all that the view needs. */
static bool shares_ranks(const smp_population *population, const smp_population *view)
{
    return smp_population_ranks(population) &&
           choose_holder(&view->options) == &smp_holder_ranked &&
           is_ordinal(&view->options.table) && has_same_goals(&population->options, &view->options);
}

static smp_status draw_from_copy(const smp_population *population, const smp_population *view,
                                 const smp_request *request, smp_sample *out, smp_error *error)
{
    const smp_allocator *allocator = population->options.table.allocator;
    smp_members members = population->contents.members;
    double *values = NULL;
    if (view->options.columns == 1 && !has_same_goals(&population->options, &view->options)) {
        values = smp_allocate(allocator, members.count, sizeof *values);
        if (!values) return SMP_FAIL_NOMEM(error);
        for (size_t i = 0; i < members.count; i++) {
            bool is_evaluated = smp_is_evaluated(&population->options, &members.values[i]);
            values[i] = is_evaluated ? members.values[i] : -members.values[i];
        }
        members.values = values;
    }
    smp_population *copy;
    smp_status status = smp_population_new(&copy, &members, &view->options, error);
    if (status == SMP_OK) status = copy->holder->draw(copy, request, out, error);
    smp_population_free(copy);
    smp_release(allocator, values, members.count, sizeof *values);
    return status;
}

static smp_status draw(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error)
{
    if (!request->selection) return population->holder->draw(population, request, out, error);
    if (population->options.table.scale != SMP_SCALE_FITNESS) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "selection",
                        "selection is for fitness, and these are weights; leave it out");
    }
    smp_population view = under_own_selection(population, request);
    if (!shares_ranks(population, &view))
        return draw_from_copy(population, &view, request, out, error);
    smp_status status = configure(&view, error);
    return status == SMP_OK ? view.holder->draw(&view, request, out, error) : status;
}

smp_status smp_population_draw(const smp_population *population, const smp_request *request,
                               smp_sample *out, smp_error *error)
{
    smp_mode mode = request->mode;
    if (out->importance && (mode == SMP_MODE_COUNTS || mode == SMP_MODE_SURVIVORS)) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "beta",
                        "beta gives an importance for each draw, so it goes with neither counts "
                        "nor survivors; leave it out");
    }
    if (mode == SMP_MODE_DECREMENT && population->options.table.scale != SMP_SCALE_WEIGHTS) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "by",
                        "decrement counts weights as stock, so it needs the scale weights; take "
                        "by remove instead");
    }
    return smp_explain_stop(draw(population, request, out, error), &request->stop, error);
}

double smp_population_cost(const smp_population *population, const smp_request *request,
                           const smp_sample *wanted)
{
    if (request->selection) {
        smp_population view = under_own_selection(population, request);
        return shares_ranks(population, &view) ? smp_holder_ranked.cost(&view, request, wanted)
                                               : INFINITY;
    }
    return population->holder->cost(population, request, wanted);
}
