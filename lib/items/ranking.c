#include "lib/items/ranking.h"

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/select/select.h"

#include <assert.h>
#include <math.h>

static const smp_table_options *options_of(const smp_ranking *ranking)
{
    return &ranking->members->options->table;
}

static smp_range tie_at(const smp_ranking *ranking, size_t position)
{
    return smp_order_tie_at(ranking->tree, ranking->members, position);
}

smp_ranking smp_ranking_of(const smp_population *population)
{
    const smp_selection *selection = &population->options.table.selection;
    smp_ranking ranking = {.members = &population->items,
                           .tree = smp_population_ranks(population),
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

void smp_ranking_free(smp_ranking *ranking)
{
    smp_release(options_of(ranking)->allocator, ranking->listed, ranking->tree->count,
                sizeof *ranking->listed);
}

/* The distance from the worst fitness. All are halved if the largest would overflow. */
static double roulette_weight(const smp_ranking *ranking, double key)
{
    double span = ranking->worst_key - ranking->best_key;
    if (span == 0) return 1;
    return isinf(span) ? ranking->worst_key / 2 - key / 2 : ranking->worst_key - key;
}

static double mean_weight(const smp_ranking *ranking, smp_range positions)
{
    double count = (double)ranking->tree->count;
    smp_ranks ranks = {count - (double)positions.end, count - (double)positions.start, count};
    return smp_selection_mean_weight(&options_of(ranking)->selection, ranks);
}

bool smp_ranking_list(smp_ranking *ranking)
{
    size_t count = ranking->tree->count;
    smp_btree_entry *listed = smp_allocate(options_of(ranking)->allocator, count, sizeof *listed);
    if (!listed) return false;
    smp_btree_list(ranking->tree, listed);

    for (smp_range tie = {0, 1}; tie.start < count; tie.start = tie.end++) {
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
    ranking->listed = listed;
    return true;
}

uint32_t smp_ranking_item(const smp_ranking *ranking, size_t position)
{
    if (ranking->listed) return ranking->listed[position].item;
    return smp_btree_get(ranking->tree, position).item;
}

double smp_ranking_weight(const smp_ranking *ranking, size_t position)
{
    if (ranking->listed) return ranking->listed[position].key;
    if (!ranking->is_roulette) return mean_weight(ranking, tie_at(ranking, position));
    return roulette_weight(ranking, smp_btree_get(ranking->tree, position).key);
}

double smp_ranking_ratio(const smp_ranking *ranking, double weight, double reference)
{
    return ranking->is_logarithmic ? smp_exp(weight - reference) : weight / reference;
}

double smp_ranking_log_ratio(const smp_ranking *ranking, double weight, double reference)
{
    if (ranking->is_logarithmic) return weight - reference;
    double ratio = weight / reference;
    return isnormal(ratio) ? smp_log(ratio) : smp_log(weight) - smp_log(reference);
}

/* The mass of `count` positions that have the mean weight of the ranks in `ranks`. */
static double mass_of(const smp_ranking *ranking, size_t count, smp_range ranks, double reference)
{
    if (count == 0) return 0;
    return (double)count * smp_ranking_ratio(ranking, mean_weight(ranking, ranks), reference);
}

double smp_ranking_mass(const smp_ranking *ranking, smp_range positions, double reference)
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
