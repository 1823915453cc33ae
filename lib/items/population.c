/* A population's life: its options, the choice of its indexes, its making and its release. */
#include "lib/items/population.h"

#include "lib/select/select.h"

#include <assert.h>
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

/* A plain population needs no order, and takes no more memory than its table. */
static bool is_plain(const smp_population_options *options)
{
    return options->columns == 1 && !options->constrained && options->capacity == 0;
}

/* Part of stream 1: each sampler maps seeds to draws in its own way. Among a million, a table draws
 * a hundred times as fast as the ranks do, and follows a change of rank thousands of times as
 * slowly. A shifted roulette measures from the worst, so evicting that one changes every weight. */
static const smp_sampler *choose_sampler(const smp_population_options *options)
{
    if (is_multiobjective(&options->table)) return &smp_simulated;
    const smp_selection *selection = &options->table.selection;
    bool has_ranks = options->table.scale == SMP_SCALE_FITNESS &&
                     (smp_selection_is_ordinal(selection) || smp_selection_is_shifted(selection));
    return has_ranks && !is_plain(options) ? &smp_ranked : &smp_tabled;
}

static void choose_indexes(smp_population *population)
{
    const smp_population_options *options = &population->options;
    population->sampler = choose_sampler(options);
    bool is_ordered = !is_plain(options) && population->sampler != &smp_simulated;
    bool evicts = options->capacity > 0;
    population->keeps[SMP_ORDER_BEST] = is_ordered;
    population->keeps[SMP_ORDER_WORST] =
        is_ordered && evicts && options->eviction == SMP_EVICT_WORST;
    population->keeps[SMP_ORDER_OLDEST] = evicts;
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

smp_status smp_check_size(const smp_population_options *options, size_t size, const char *argument,
                          smp_error *error)
{
    size_t limit = options->capacity > 0 ? options->capacity : SMP_MAX_ITEMS;
    if (size > limit) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, argument, "%zu items are more than %s of %zu", size,
                        options->capacity > 0 ? "the capacity" : "the limit", limit);
    }
    return is_multiobjective(&options->table) ? smp_objectives_check(options, size, error) : SMP_OK;
}

/* Gives the options their defaults, checks them, and chooses the indexes. */
static smp_status configure(smp_population *population, smp_error *error)
{
    smp_population_options *options = &population->options;
    if (options->columns == 0) options->columns = 1;
    smp_status status = check_ranges(options, error);
    if (status != SMP_OK) return status;
    if (options->goals && options->columns == 1) options->table.selection.goal = options->goals[0];
    choose_indexes(population);
    population->arena.allocator = options->table.allocator;

    /* The table checks its options even if it is never built. */
    smp_table_options table = options->table;
    if (is_multiobjective(&table)) table.selection = (smp_selection){.goal = table.selection.goal};
    status = smp_table_init(&population->table, &table, error);
    if (status == SMP_OK) status = check_scheme(options, error);
    return status == SMP_OK ? smp_check_size(options, options->capacity, "capacity", error)
                            : status;
}

/* The copy of the goals follows the struct. */
static size_t own_bytes(const smp_population_options *options)
{
    return sizeof(smp_population) + (options->goals ? options->columns * sizeof(smp_goal) : 0);
}

/* Builds the orders that it keeps, and then the sampler. */
static smp_status build_indexes(smp_population *population, smp_error *error)
{
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        if (!population->keeps[order]) continue;
        smp_btree_edit edit =
            smp_btree_edit_of(&population->orders[order], population->options.table.allocator);
        if (!smp_order_build(order, &edit, &population->items)) {
            smp_btree_discard_edit(&edit);
            return SMP_FAIL_NOMEM(error);
        }
        population->orders[order] = edit.tree;
    }
    return population->sampler->build(population, error);
}

/* The caller frees what this has made, after a failure too. */
static smp_status fill(smp_population *population, const smp_members *members, smp_error *error)
{
    const smp_population_options *options = &population->options;
    bool is_tabled = population->sampler == &smp_tabled;
    population->items =
        (smp_store){options, .page_bits = is_tabled ? population->table.method->bits : 0};
    smp_status status = smp_check_size(options, members->count, "values", error);
    if (status == SMP_OK) status = smp_members_check(options, members, error);
    if (status != SMP_OK) return status;
    if (!smp_store_fill(&population->items, members)) return SMP_FAIL_NOMEM(error);
    return build_indexes(population, error);
}

smp_status smp_population_new(smp_population **out, const smp_members *members,
                              const smp_population_options *options, smp_error *error)
{
    *out = NULL;
    smp_population blank = {0};
    if (options) blank.options = *options;
    smp_status status = configure(&blank, error);
    if (status != SMP_OK) return status;

    size_t bytes = own_bytes(&blank.options);
    smp_population *population = smp_allocate(blank.options.table.allocator, 1, bytes);
    if (!population) return SMP_FAIL_NOMEM(error);
    *population = blank;
    if (blank.options.goals) {
        population->options.goals =
            memcpy(population + 1, blank.options.goals, bytes - sizeof blank);
    }
    status = fill(population, members, error);
    if (status != SMP_OK) {
        smp_population_free(population);
        return smp_explain_stop(status, &blank.options.stop, error);
    }
    population->options.stop = (smp_stop){0};
    *out = population;
    return SMP_OK;
}

void smp_drop_sampler(smp_population *population, const smp_population *kept)
{
    if (!kept || population->table.storage != kept->table.storage) {
        smp_table_release_index(&population->table);
    }
    if (!kept || population->arena.newest != kept->arena.newest) smp_arena_free(&population->arena);
    population->table.storage = NULL;
    population->table.draft = NULL;
    population->arena = (smp_arena){.allocator = population->options.table.allocator};
}

static void free_parts(smp_population *population)
{
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        smp_btree_free(&population->orders[order], population->options.table.allocator);
    }
    smp_drop_sampler(population, NULL);
    smp_store_free(&population->items);
}

void smp_population_free(smp_population *population)
{
    if (!population) return;
    free_parts(population);
    smp_release(population->options.table.allocator, population, 1,
                own_bytes(&population->options));
}

/* ---- Reading ---- */

smp_summary smp_population_summary(const smp_population *population)
{
    size_t bytes = own_bytes(&population->options) + smp_store_bytes(&population->items) +
                   smp_table_index_bytes(&population->table) + population->arena.bytes;
    for (smp_order order = 0; order < SMP_ORDER_COUNT; order++) {
        bytes += population->orders[order].bytes;
    }
    double bound = population->table.storage ? population->table.error_bound
                                             : population->sampler->error_bound;
    return (smp_summary){population->items.count, bytes, bound};
}

smp_status smp_check_drawable(const smp_population *population, const char *argument,
                              smp_error *error)
{
    if (population->options.capacity > 0 || population->items.ranked_count > 0) return SMP_OK;
    if (population->sampler != &smp_tabled) {
        return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, argument,
                        "nothing could be drawn: at least one item needs an evaluated fitness");
    }
    smp_transform transform = smp_transform_of(&population->options.table);
    return smp_value_stats_check(&(smp_value_stats){0}, &transform, argument, error);
}

smp_status smp_population_check(const smp_population *population, smp_error *error)
{
    if (population->options.capacity > 0 || population->items.count > 0) {
        return smp_check_drawable(population, "values", error);
    }
    return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, "values",
                    "nothing could be drawn: give at least one item");
}

const smp_population_options *smp_population_options_of(const smp_population *population)
{
    return &population->options;
}

smp_members smp_population_members(const smp_population *population)
{
    return smp_store_members(&population->items);
}

smp_status smp_population_probabilities(const smp_population *population, size_t first,
                                        size_t count, double *out, smp_error *error)
{
    assert(first + count <= population->items.count);
    return population->sampler->probabilities(population, first, count, out, error);
}

/* ---- A request's own selection ----
 *
 * It draws exactly as the population would if that selection were stored. */

static smp_population_options options_for(const smp_population *population,
                                          const smp_request *request)
{
    smp_population_options options = population->options;
    options.table.selection = *request->selection;
    options.goals = request->goals;
    options.eviction = SMP_EVICT_OLDEST;
    options.stop = request->stop;
    return options;
}

static bool has_same_goals(const smp_population_options *a, const smp_population_options *b)
{
    for (size_t column = 0; column < a->columns; column++) {
        if (smp_cost_sign(a, column) != smp_cost_sign(b, column)) return false;
    }
    return true;
}

bool smp_selection_needs_no_build(const smp_population *population, const smp_request *request)
{
    smp_population_options options = options_for(population, request);
    return smp_population_ranks(population) && is_ordinal(&options.table) &&
           choose_sampler(&options) == &smp_ranked &&
           has_same_goals(&population->options, &options);
}

static smp_status draw_from_shared_ranks(const smp_population *population, smp_population *other,
                                         const smp_request *request, smp_sample *out,
                                         smp_error *error)
{
    other->items = population->items;
    other->items.options = &other->options;
    other->orders[SMP_ORDER_BEST] = population->orders[SMP_ORDER_BEST];
    smp_status status = other->sampler->build(other, error);
    if (status == SMP_OK) status = other->sampler->draw(other, request, out, error);
    smp_drop_sampler(other, NULL);
    return status;
}

/* One column marks an unevaluated member by the infinity on the bad side. When the goal is
 * reversed, the mark must change sides, or that member would be the best. NULL if memory runs out.
 */
static double *with_marks_reversed(const smp_population *population)
{
    const smp_store *items = &population->items;
    double *values =
        smp_allocate(population->options.table.allocator, items->count, sizeof *values);
    for (size_t i = 0; values && i < items->count; i++) {
        values[i] = smp_is_evaluated(items->options, &items->values[i]) ? items->values[i]
                                                                        : -items->values[i];
    }
    return values;
}

static smp_status draw_from_copy(const smp_population *population, smp_population *other,
                                 const smp_request *request, smp_sample *out, smp_error *error)
{
    smp_members members = smp_population_members(population);
    double *reversed = NULL;
    if (other->options.columns == 1 && !has_same_goals(&population->options, &other->options)) {
        members.values = reversed = with_marks_reversed(population);
        if (!reversed) return SMP_FAIL_NOMEM(error);
    }
    other->keeps[SMP_ORDER_OLDEST] = false;
    other->keeps[SMP_ORDER_BEST] = other->sampler == &smp_ranked;
    smp_status status = fill(other, &members, error);
    smp_release(other->options.table.allocator, reversed, members.count, sizeof *reversed);
    if (status == SMP_OK) status = other->sampler->draw(other, request, out, error);
    free_parts(other);
    return status;
}

static smp_status draw_by_own_selection(const smp_population *population,
                                        const smp_request *request, smp_sample *out,
                                        smp_error *error)
{
    if (population->options.table.scale != SMP_SCALE_FITNESS) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "selection",
                        "selection is for fitness, and these are weights; leave it out");
    }
    smp_population other = {.options = options_for(population, request)};
    smp_status status = configure(&other, error);
    if (status != SMP_OK) return status;
    return smp_selection_needs_no_build(population, request)
               ? draw_from_shared_ranks(population, &other, request, out, error)
               : draw_from_copy(population, &other, request, out, error);
}

/* ---- Drawing ---- */

static smp_status check_request(const smp_population *population, const smp_request *request,
                                const smp_sample *out, smp_error *error)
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
    return smp_request_check(request, population->items.count, error);
}

smp_status smp_population_draw(const smp_population *population, const smp_request *request,
                               smp_sample *out, smp_error *error)
{
    out->made = 0;
    smp_status status = check_request(population, request, out, error);
    if (status != SMP_OK) return status;
    status = request->selection ? draw_by_own_selection(population, request, out, error)
                                : population->sampler->draw(population, request, out, error);
    return smp_explain_stop(status, &request->stop, error);
}
