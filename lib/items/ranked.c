/* A population whose weights follow from the order of its members, so that one insert changes them
 * all. No weight is stored: a draw works out the few that it needs. */
#include "lib/items/population.h"
#include "lib/select/select.h"

#include <assert.h>
#include <float.h>

/* ---- Weights by position ----
 *
 * A position is a place in SMP_ORDER_BEST, and the weights never rise from one to the next. A
 * ranking belongs to one request or update, and only reads the members. */

typedef struct rank_weights {
    const smp_store *members;
    const smp_btree *tree;
    size_t support;      /* how many positions have a positive weight */
    bool is_logarithmic; /* the weights here are log-weights */

    bool is_roulette;
    double best_key, worst_key; /* for a roulette */

    smp_btree_entry *listed; /* NULL, or every position's item, with its weight as the key */
} rank_weights;

static const smp_table_options *options_of(const rank_weights *ranking)
{
    return &ranking->members->options->table;
}

static smp_range tie_at(const rank_weights *ranking, size_t position)
{
    return smp_order_tie_at(ranking->tree, ranking->members, position);
}

static rank_weights ranking_of(const smp_population *population)
{
    const smp_selection *selection = &population->options.table.selection;
    rank_weights ranking = {.members = &population->items,
                            .tree = &population->orders[SMP_ORDER_BEST],
                            .is_logarithmic = smp_selection_scale(selection) != SMP_SCALE_WEIGHTS,
                            .is_roulette = selection->scheme == SMP_SCHEME_ROULETTE};
    size_t count = ranking.tree->count;
    if (count == 0) return ranking;

    if (ranking.is_roulette) {
        ranking.best_key = smp_btree_get(ranking.tree, 0).key;
        ranking.worst_key = smp_btree_get(ranking.tree, count - 1).key;
        bool is_uniform = ranking.best_key == ranking.worst_key;
        ranking.support = is_uniform ? count : tie_at(&ranking, count - 1).start;
    } else {
        size_t positive = smp_selection_positive_ranks(selection, count);
        ranking.support = positive < count ? tie_at(&ranking, positive - 1).end : count;
    }
    return ranking;
}

static void ranking_free(rank_weights *ranking)
{
    smp_release(options_of(ranking)->allocator, ranking->listed, ranking->tree->count,
                sizeof *ranking->listed);
}

/* The distance from the worst fitness. All are halved if the largest would overflow. */
static double roulette_weight(const rank_weights *ranking, double key)
{
    double span = ranking->worst_key - ranking->best_key;
    if (span == 0) return 1;
    return isinf(span) ? ranking->worst_key / 2 - key / 2 : ranking->worst_key - key;
}

static double mean_weight(const rank_weights *ranking, smp_range positions)
{
    double count = (double)ranking->tree->count;
    smp_ranks ranks = {count - (double)positions.end, count - (double)positions.start, count};
    return smp_selection_mean_weight(&options_of(ranking)->selection, ranks);
}

/* Lists all weights in O(N). Each look-up then takes O(1) and not O(log N), with the same result.
 * False if memory runs out, or it is stopped. */
static bool ranking_list(rank_weights *ranking, const smp_stop *stop)
{
    size_t count = ranking->tree->count;
    smp_btree_entry *listed = smp_allocate(options_of(ranking)->allocator, count, sizeof *listed);
    if (!listed) return false;
    ranking->listed = listed;
    smp_btree_list(ranking->tree, listed);

    size_t ties = 0;
    for (smp_range tie = {0, 1}; tie.start < count; tie.start = tie.end++) {
        if (smp_must_stop_at(stop, ties++)) return false;
        smp_btree_entry first = listed[tie.start];
        while (tie.end < count && smp_order_is_tie(ranking->members, first, listed[tie.end])) {
            tie.end++;
        }
        double weight =
            ranking->is_roulette ? roulette_weight(ranking, first.key) : mean_weight(ranking, tie);
        for (size_t position = tie.start; position < tie.end; position++) {
            listed[position].key = weight;
        }
    }
    return true;
}

static uint32_t ranking_item(const rank_weights *ranking, size_t position)
{
    if (ranking->listed) return ranking->listed[position].item;
    return smp_btree_get(ranking->tree, position).item;
}

static double ranking_weight(const rank_weights *ranking, size_t position)
{
    if (ranking->listed) return ranking->listed[position].key;
    if (!ranking->is_roulette) return mean_weight(ranking, tie_at(ranking, position));
    return roulette_weight(ranking, smp_btree_get(ranking->tree, position).key);
}

/* The ratio of two positive weights. */
static double ranking_ratio(const rank_weights *ranking, double weight, double reference)
{
    return ranking->is_logarithmic ? smp_exp(weight - reference) : weight / reference;
}

static double ranking_log_ratio(const rank_weights *ranking, double weight, double reference)
{
    if (ranking->is_logarithmic) return weight - reference;
    double ratio = weight / reference;
    return isnormal(ratio) ? smp_log(ratio) : smp_log(weight) - smp_log(reference);
}

/* The mass of `count` positions that have the mean weight of the ranks in `ranks`. */
static double mass_of(const rank_weights *ranking, size_t count, smp_range ranks, double reference)
{
    if (count == 0) return 0;
    return (double)count * ranking_ratio(ranking, mean_weight(ranking, ranks), reference);
}

/* The sum of the ratios to `reference` of some positions within the support. It takes O(log N),
 * but a roulette must be listed, and adds them up one by one. */
static double ranking_mass(const rank_weights *ranking, smp_range positions, double reference)
{
    assert(positions.end <= ranking->support);
    size_t start = positions.start, end = positions.end;
    if (ranking->is_roulette) {
        double sum = 0;
        while (end > start) sum += ranking->listed[--end].key / reference;
        return sum;
    }
    if (start == end) return 0;

    /* A tie may be cut at either end. The ties between those two keep all their ranks' weight. */
    smp_range first = tie_at(ranking, start), last = tie_at(ranking, end - 1);
    double mass = mass_of(ranking, smp_smaller(first.end, end) - start, first, reference);
    if (first.end >= end) return mass;
    smp_range between = {first.end, last.start};
    return mass + mass_of(ranking, between.end - between.start, between, reference) +
           mass_of(ranking, end - last.start, last, reference);
}

/* ---- The positions that have a positive weight and are not taken out ---- */

typedef struct position_set {
    const rank_weights *ranking;
    smp_btree_edit taken; /* positions as the items, in rising order */
    smp_stop stop;
    size_t drawn;
} position_set;

static position_set remaining_of(const rank_weights *ranking)
{
    const smp_allocator *allocator = options_of(ranking)->allocator;
    return (position_set){ranking, .taken = smp_btree_edit_of(&(smp_btree){0}, allocator)};
}

static size_t remaining_count(const position_set *remaining)
{
    return remaining->ranking->support - remaining->taken.tree.count;
}

static bool is_before_nth(const void *nth, smp_btree_entry taken, size_t taken_before)
{
    return taken.item - taken_before <= *(const size_t *)nth;
}

/* The position of the best that remains for `nth` = 0, of the next for 1, and so on. */
static size_t remaining_position(const position_set *remaining, size_t nth)
{
    assert(nth < remaining_count(remaining));
    return nth + smp_btree_search(&remaining->taken.tree, is_before_nth, &nth);
}

static bool is_before(const void *position, smp_btree_entry taken, size_t taken_before)
{
    (void)taken_before;
    return taken.item < *(const size_t *)position;
}

/* Takes any position out, unless it does not remain. False if memory runs out. */
static bool remaining_take(position_set *remaining, size_t position)
{
    if (position >= remaining->ranking->support) return true;
    const smp_btree *taken = &remaining->taken.tree;
    size_t before = smp_btree_search(taken, is_before, &position);
    if (before < taken->count && smp_btree_get(taken, before).item == position) return true;
    return smp_btree_insert(&remaining->taken, before,
                            (smp_btree_entry){.item = (uint32_t)position});
}

static bool put_back(position_set *remaining, size_t position)
{
    size_t before = smp_btree_search(&remaining->taken.tree, is_before, &position);
    return smp_btree_remove(&remaining->taken, before);
}

/* As ranking_mass(), for all that remain. Nothing is subtracted, so nothing cancels. */
static double remaining_mass(const position_set *remaining, double reference)
{
    const smp_btree *taken = &remaining->taken.tree;
    double mass = 0;
    size_t end = remaining->ranking->support;
    for (size_t i = taken->count; i > 0; i--) {
        size_t position = smp_btree_get(taken, i - 1).item;
        mass += ranking_mass(remaining->ranking, (smp_range){position + 1, end}, reference);
        end = position;
    }
    return mass + ranking_mass(remaining->ranking, (smp_range){0, end}, reference);
}

/* ---- Drawing positions ----
 *
 * Rejection sampling for weights that never rise, over intervals that double in length as in
 * Devroye's (1986) methods for monotone densities.
 *
 * Number the remaining positions from the best, and cut them into buckets of 1, 2, 4, 8, ... The
 * envelope gives each position the weight of its bucket's first. A trial draws a position from the
 * envelope, and accepts it with the probability of its true weight over the envelope's. A bucket is
 * twice as long as the one before, and no heavier anywhere than that one's last. So the envelope
 * has at most twice the true mass, and a draw takes two trials or fewer on average: under any
 * scheme however steep, with any ties, and whatever is taken out. Setting up reads log2(N) weights.
 *
 * Taking a position out moves lighter ones forward, so an old envelope still lies above the weights
 * and its trials are still exact. It is only made anew when they keep failing. */

/* Part of stream 1: other values change seeded draws. */
enum {
    PURPOSE_GROUP = SMP_PURPOSES_POPULATION,
    MAX_REJECTIONS = 4, /* by an old envelope, in a row */
};

#define MAX_BUCKETS 31 /* hold SMP_MAX_ITEMS */

typedef struct smp_envelope {
    size_t count; /* of the positions that remained when it was made */
    unsigned buckets;
    double weights[MAX_BUCKETS];
    double mass_before[MAX_BUCKETS + 1]; /* in units of the first weight */
} smp_envelope;

static smp_range bucket_range(const smp_envelope *over, unsigned bucket)
{
    size_t start = ((size_t)1 << bucket) - 1;
    return (smp_range){start, smp_smaller(2 * start + 1, over->count)};
}

static void remaining_envelope(const position_set *remaining, smp_envelope *out)
{
    const rank_weights *ranking = remaining->ranking;
    out->count = remaining_count(remaining);
    out->mass_before[0] = 0;
    for (out->buckets = 0; out->count >> out->buckets > 0; out->buckets++) {
        unsigned bucket = out->buckets;
        smp_range range = bucket_range(out, bucket);
        double weight = ranking_weight(ranking, remaining_position(remaining, range.start));
        out->weights[bucket] = weight;
        double height = ranking_ratio(ranking, weight, out->weights[0]);
        if (height == 0) break;
        double mass = height * (double)(range.end - range.start);
        out->mass_before[bucket + 1] = out->mass_before[bucket] + mass;
    }
}

/* A position, or SMP_NOWHERE for a rejection. */
static size_t try_draw(const position_set *remaining, const smp_envelope *over, smp_source *source)
{
    double point = smp_source_uniform(source) * over->mass_before[over->buckets];
    unsigned bucket = 0;
    for (unsigned next = 1; next < over->buckets; next++) {
        bucket += point >= over->mass_before[next];
    }

    smp_range range = bucket_range(over, bucket);
    size_t length = range.end - range.start;
    assert(length > 0);
    size_t nth = range.start + smp_source_below(source, length);
    if (nth >= remaining_count(remaining)) return SMP_NOWHERE;

    size_t position = remaining_position(remaining, nth);
    double weight = ranking_weight(remaining->ranking, position);
    double acceptance = ranking_ratio(remaining->ranking, weight, over->weights[bucket]);
    return smp_source_uniform(source) < acceptance ? position : SMP_NOWHERE;
}

/* Draws from **over. If that is too old, points it to `spare`, made anew. */
static uint32_t draw_position(const position_set *remaining, const smp_envelope **over,
                              smp_envelope *spare, smp_source *source)
{
    for (size_t rejections = 0;; rejections++) {
        if (rejections == MAX_REJECTIONS && (*over)->count != remaining_count(remaining)) {
            remaining_envelope(remaining, spare);
            *over = spare;
        }
        size_t position = try_draw(remaining, *over, source);
        if (position != SMP_NOWHERE) return (uint32_t)position;
    }
}

static bool draw_group(position_set *remaining, const smp_envelope *first, smp_source source,
                       smp_groups groups, uint32_t *out)
{
    const smp_envelope *over = first;
    smp_envelope spare;
    for (size_t i = 0; i < groups.distinct; i++) {
        if (i > 0 && !remaining_take(remaining, out[i - 1])) return false;
        if (smp_must_stop_at(&remaining->stop, remaining->drawn++)) return false;
        out[i] = draw_position(remaining, &over, &spare, &source);
    }
    for (size_t i = 1; i < groups.distinct; i++) {
        if (!put_back(remaining, out[i - 1])) return false;
    }
    for (size_t i = groups.distinct; i < groups.size; i++) {
        if (smp_must_stop_at(&remaining->stop, remaining->drawn++)) return false;
        out[i] = draw_position(remaining, &first, &spare, &source);
    }
    return true;
}

/* Fills `out` with positions. Each group is a function of the seed and of its own place in the
 * stream, and a larger group extends a smaller one. What remains is the same afterwards, unless
 * memory runs out, which gives false. `of_all` is the envelope with none taken out. */
static bool remaining_draw(position_set *remaining, const smp_envelope *of_all, smp_groups groups,
                           uint32_t *out)
{
    assert(groups.distinct >= 1 && groups.distinct <= remaining_count(remaining));
    smp_envelope of_rest;
    const smp_envelope *first = remaining->taken.tree.count > 0 ? &of_rest : of_all;
    if (first == &of_rest) remaining_envelope(remaining, &of_rest);
    for (size_t group = 0; group < groups.count; group++, out += groups.size) {
        smp_source source = {groups.rng.seed, groups.rng.position + group,
                             .purpose = PURPOSE_GROUP};
        if (!draw_group(remaining, first, source, groups, out)) return false;
    }
    return true;
}

/* ---- The sampler ---- */

#define LISTED_PER_LOOKUP 16 /* listing so many weights takes about as long as looking one up */

static bool is_listing_quicker(const smp_btree *order, double lookups)
{
    return lookups * LISTED_PER_LOOKUP >= (double)order->count;
}

/* A request for a few draws would spend most of its time on the envelope, so that is kept. */
static smp_status build(smp_population *population, smp_error *error)
{
    smp_envelope *envelope = smp_arena_allocate(&population->arena, 1, sizeof *envelope);
    if (!envelope) return SMP_FAIL_NOMEM(error);
    rank_weights ranking = ranking_of(population);
    position_set all = remaining_of(&ranking);
    remaining_envelope(&all, envelope);
    population->envelope = envelope;
    return SMP_OK;
}

static size_t position_of(const rank_weights *ranking, size_t index)
{
    return smp_order_position(SMP_ORDER_BEST, ranking->tree, ranking->members, index);
}

/* Turns weights into probabilities among the positions that remain, of which there must be one. */
typedef struct normaliser {
    const rank_weights *ranking;
    double heaviest, mass;
} normaliser;

static normaliser normaliser_of(const position_set *remaining)
{
    double heaviest = ranking_weight(remaining->ranking, remaining_position(remaining, 0));
    return (normaliser){remaining->ranking, heaviest, remaining_mass(remaining, heaviest)};
}

static double probability_at(const normaliser *by, size_t position)
{
    double weight = ranking_weight(by->ranking, position);
    return ranking_ratio(by->ranking, weight, by->heaviest) / by->mass;
}

static smp_status probabilities(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error)
{
    for (size_t i = 0; i < count; i++) out[i] = 0;
    rank_weights ranking = ranking_of(population);
    if (ranking.support == 0) return SMP_OK;
    bool lists = ranking.is_roulette || is_listing_quicker(ranking.tree, (double)count);
    if (lists && !ranking_list(&ranking, &(smp_stop){0})) return SMP_FAIL_NOMEM(error);

    position_set all = remaining_of(&ranking);
    normaliser by = normaliser_of(&all);
    for (size_t i = 0; i < (lists ? ranking.support : count); i++) {
        size_t position = lists ? i : position_of(&ranking, first + i);
        if (position >= ranking.support) continue;
        size_t index = ranking_item(&ranking, position);
        if (index >= first && index - first < count) {
            out[index - first] = probability_at(&by, position);
        }
    }
    ranking_free(&ranking);
    return SMP_OK;
}

/* ---- Requests that need every weight at once ---- */

static smp_status draw_from_table(rank_weights *ranking, const smp_request *request,
                                  smp_sample *out, smp_error *error)
{
    size_t count = ranking->members->count;
    if (ranking->support == 0) return smp_sample_nothing(request, count, out, error);
    smp_table_options options = *options_of(ranking);
    options.scale = ranking->is_logarithmic ? SMP_SCALE_LOG_WEIGHTS : SMP_SCALE_WEIGHTS;
    if (!ranking_list(ranking, &request->stop)) return SMP_FAIL_NOMEM(error);
    double *weights = smp_allocate(options.allocator, count, sizeof *weights);
    if (!weights) return SMP_FAIL_NOMEM(error);

    for (size_t i = 0; i < count; i++) weights[i] = ranking->is_logarithmic ? -INFINITY : 0;
    for (size_t position = 0; position < ranking->support; position++) {
        weights[ranking_item(ranking, position)] = ranking_weight(ranking, position);
    }
    smp_table table;
    smp_status status = smp_table_init(&table, &options, error);
    if (status == SMP_OK)
        status = smp_table_build(&table, weights, count, count, &request->stop, error);
    if (status == SMP_OK) status = smp_sample_with_importance(&table, NULL, request, out, error);
    smp_table_release_index(&table);
    smp_release(options.allocator, weights, count, sizeof *weights);
    return status;
}

/* ---- Requests that are drawn one by one ---- */

/* Fills in what is wanted about the positions in out->indices, and replaces them by their items. */
static void describe_draws(const position_set *remaining, double beta, smp_sample *out)
{
    const rank_weights *ranking = remaining->ranking;
    if (out->probabilities) {
        normaliser by = normaliser_of(remaining);
        for (size_t i = 0; i < out->made; i++) {
            out->probabilities[i] = probability_at(&by, out->indices[i]);
        }
    }
    if (out->importance) {
        size_t last = remaining_position(remaining, remaining_count(remaining) - 1);
        double least = ranking_weight(ranking, last);
        for (size_t i = 0; i < out->made; i++) {
            double weight = ranking_weight(ranking, out->indices[i]);
            out->importance[i] = smp_importance(ranking_log_ratio(ranking, weight, least), beta);
        }
    }
    for (size_t i = 0; i < out->made; i++) {
        out->indices[i] = ranking_item(ranking, out->indices[i]);
    }
}

static smp_status draw_remaining(position_set *remaining, const smp_envelope *envelope,
                                 const smp_request *request, smp_sample *out, smp_error *error)
{
    for (size_t i = 0; i < request->exclude_count; i++) {
        size_t position = position_of(remaining->ranking, request->exclude[i]);
        if (!remaining_take(remaining, position)) return SMP_FAIL_NOMEM(error);
    }
    smp_request fitted = *request;
    smp_status status = smp_request_fit(&fitted, remaining_count(remaining), error);
    if (status != SMP_OK) return status;

    smp_groups groups = smp_groups_of(&fitted, remaining_count(remaining));
    remaining->stop = request->stop;
    out->made = groups.count * groups.size;
    if (out->made == 0) return SMP_OK;
    if (!remaining_draw(remaining, envelope, groups, out->indices)) return SMP_FAIL_NOMEM(error);
    describe_draws(remaining, request->beta, out);
    return SMP_OK;
}

static smp_status draw_one_by_one(rank_weights *ranking, const smp_envelope *envelope,
                                  const smp_request *request, smp_sample *out, smp_error *error)
{
    double mates = request->mode == SMP_MODE_PARENTS ? (double)request->mates : 1;
    bool lists = (ranking->is_roulette && out->probabilities) ||
                 is_listing_quicker(ranking->tree, (double)request->count * mates);
    if (lists && !ranking_list(ranking, &request->stop)) return SMP_FAIL_NOMEM(error);
    position_set remaining = remaining_of(ranking);
    smp_status status = draw_remaining(&remaining, envelope, request, out, error);
    smp_btree_discard_edit(&remaining.taken);
    return status;
}

static smp_status draw(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error)
{
    if (request->mode == SMP_MODE_SURVIVORS) return smp_survivors(population, request, out, error);
    rank_weights ranking = ranking_of(population);
    smp_status status = smp_is_drawn_one_by_one(request)
                            ? draw_one_by_one(&ranking, population->envelope, request, out, error)
                            : draw_from_table(&ranking, request, out, error);
    ranking_free(&ranking);
    return status;
}

/* The bound is twice the roundings that a table allows for lib/select's weights. Each of the
 * envelope's buckets adds only two. */
const smp_sampler smp_ranked = {build, probabilities, draw, 2048 * (DBL_EPSILON / 2)};
