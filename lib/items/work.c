/* Telling quick calls from long ones. A call is quick if each kind of step in it stays below a
 * threshold, at which those steps take some 50 to 100 microseconds. */
#include "lib/items/population.h"
#include "lib/select/kernels.h"
#include "sampler_work.h"

enum {
    MAX_BATCHED = 4096, /* draws from a table's cells */
    MAX_PASS = 2048,    /* values in a pass over all of them, or in a sort */
    MAX_SPLIT = 512,    /* items in a pass with exact sums or a binomial variate for each */
    MAX_NARROW = 256,   /* searches of a cdf table, of a small table, or of a listed order */
    MAX_WIDE = 32,      /* searches of another table, or of an order's tree */
    MAX_WRITES = 16,
    MAX_FILTERED = 1 << 19, /* values that lexicase may read, mostly 64 at a time */
};

#define SCAN_WORK 4.0 /* for each member, in the units of SMP_MAX_WORK */

/* How many draws must differ from each other. */
static double group_size(const smp_request *request)
{
    return (double)smp_groups_of(request, SIZE_MAX).distinct;
}

/* Whether so many items cannot hold most of the mass, so that skipping repeats finds distinct ones.
 * An item's amount is below 2 at the level of the total. */
static bool repeats_are_rare(const smp_table *table, double items)
{
    return table->options.method != SMP_METHOD_RADIX && 4 * items <= table->total.amount;
}

static bool table_draws_quickly(const smp_table *table, const smp_request *request, double draws)
{
    size_t size = table->count, excluded = request->exclude_count;
    bool is_narrow = table->options.method == SMP_METHOD_CDF || size <= MAX_NARROW;
    double searches = is_narrow ? MAX_NARROW : MAX_WIDE;
    if (excluded > (is_narrow ? MAX_WIDE : MAX_WRITES)) return false;
    if (request->mode == SMP_MODE_COUNTS) return size <= MAX_SPLIT;
    if (request->mode == SMP_MODE_UNIFORMS) return size <= MAX_SPLIT && draws <= searches;
    if (request->mode == SMP_MODE_FLIPS) {
        return size <= MAX_SPLIT && request->flips &&
               draws + (double)request->flips->length <= MAX_NARROW;
    }
    bool removes = request->mode == SMP_MODE_DECREMENT ||
                   (request->mode == SMP_MODE_INCLUSION && !repeats_are_rare(table, draws));
    if (removes) return draws <= searches / 2;
    if (!smp_is_drawn_one_by_one(request)) {
        return draws <= searches || (double)size + draws <= MAX_PASS;
    }

    double batched = excluded > 0 ? MAX_NARROW : MAX_BATCHED, group = group_size(request);
    if (group <= 1) return draws <= batched;
    return draws <=
           (repeats_are_rare(table, group + (double)excluded) ? batched / 4 : searches / 2);
}

static bool ranks_draw_quickly(const smp_population *population, const smp_request *request,
                               const smp_sample *wanted, double draws)
{
    bool is_small = population->items.count <= MAX_SPLIT;
    bool is_roulette = population->options.table.selection.scheme == SMP_SCHEME_ROULETTE;
    bool weighs_all = !smp_is_drawn_one_by_one(request) || (is_roulette && wanted->probabilities);
    if ((weighs_all && !is_small) || request->exclude_count > MAX_WIDE) return false;
    if (request->mode == SMP_MODE_COUNTS) return true;
    if (request->mode == SMP_MODE_FLIPS) return false;
    return draws <= (group_size(request) > 1 ? MAX_WIDE : is_small ? MAX_NARROW : 2 * MAX_WIDE);
}

static bool simulates_quickly(const smp_population *population, const smp_request *request,
                              double draws)
{
    const smp_selection *selection = &population->options.table.selection;
    double rows = (double)population->items.count, columns = (double)population->options.columns;
    if (request->exclude_count > MAX_SPLIT || draws > MAX_SPLIT) return false;
    if (request->mode == SMP_MODE_SURVIVORS) return rows <= MAX_PASS;
    if (selection->scheme == SMP_SCHEME_NSGA2) {
        return rows + SMP_POOL_WORD_BITS * draws * columns <= 8 * MAX_FILTERED;
    }
    double most = selection->epsilon_rule == SMP_EPSILON_DYNAMIC ? MAX_FILTERED / 16 : MAX_FILTERED;
    return draws * (rows + SMP_POOL_WORD_BITS) * columns <= most;
}

/* Too many keys are refused at once. */
static bool keys_draw_quickly(const smp_keys *keys, double size, double choices)
{
    double count = keys ? (double)keys->count : 0;
    return count * size > SMP_MAX_KEY_WORK || (size <= MAX_SPLIT && count * choices <= MAX_WIDE);
}

bool smp_population_draws_quickly(const smp_population *population, const smp_request *request,
                                  const smp_sample *wanted)
{
    double draws = (double)request->count, size = (double)population->items.count;
    if (request->mode == SMP_MODE_PARENTS) draws *= (double)request->mates;
    if (request->at_most && request->mode != SMP_MODE_DECREMENT) draws = fmin(draws, size);
    if (request->selection && !smp_selection_needs_no_build(population, request)) return false;
    if (population->sampler == &smp_simulated) return simulates_quickly(population, request, draws);
    if (request->mode == SMP_MODE_KEYS) return keys_draw_quickly(request->keys, size, draws);

    bool scans = !smp_population_ranks(population) && size > MAX_PASS;
    if (request->mode == SMP_MODE_SURVIVORS) {
        return !scans && draws + (double)request->exclude_count <= MAX_SPLIT;
    }
    if (population->sampler == &smp_ranked || request->selection) {
        return ranks_draw_quickly(population, request, wanted, draws);
    }
    if (wanted->importance && (scans || draws > MAX_SPLIT)) return false;
    if (!population->table.storage) return size + (double)request->exclude_count <= MAX_BATCHED;
    return table_draws_quickly(&population->table, request, draws);
}

bool smp_population_updates_quickly(const smp_population *population, size_t changes)
{
    const smp_population_options *options = &population->options;
    if (changes > MAX_WRITES || changes * options->columns > MAX_PASS) return false;
    size_t count = population->items.count + changes, values = count * options->columns;
    if (population->sampler == &smp_simulated) {
        bool evicts = options->eviction == SMP_EVICT_WORST && count > options->capacity;
        return values * (1 + (evicts ? changes : 0)) <= MAX_SPLIT;
    }
    smp_rule rule = smp_transform_of(&options->table).rule;
    bool rebuilds =
        population->sampler == &smp_tabled &&
        (!population->table.storage || rule == SMP_RULE_GLOBAL || rule == SMP_RULE_SHIFTED);
    bool may_grow = population->items.room < smp_smaller(count, options->capacity);
    return !(rebuilds || may_grow) || values <= (rule == SMP_RULE_GLOBAL ? MAX_PASS : MAX_BATCHED);
}

smp_status smp_population_update_pace(smp_population_update *update, size_t done, size_t total,
                                      smp_error *error)
{
    if (done == 0) update->scans = 0;
    double work = SCAN_WORK * (double)update->scans * (double)update->next.items.count;
    if (update->scans > 1 && smp_is_too_much_work(work, done, total)) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, NULL,
                        "finding the largest weight again and again for %zu items is too much work "
                        "for one request; give each item a value, or set a capacity",
                        total);
    }
    return smp_evictor_pace(&update->evictor, &update->population->options, done, total, error);
}
