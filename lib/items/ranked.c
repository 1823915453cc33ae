/* A population whose weights follow from the order of its members, so that one insert changes them
 * all. No weight is stored: a draw works out the few that it needs. */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/draw/request.h"
#include "lib/items/ranking.h"

#define LISTED_PER_LOOKUP 16 /* listing so many weights takes about as long as looking one up */

static bool is_listing_quicker(const smp_btree *order, double lookups)
{
    return lookups * LISTED_PER_LOOKUP >= (double)order->count;
}

/* A request for a few draws would spend most of its time on the envelope, so that is kept. */
static smp_status build(smp_population *population, smp_error *error)
{
    population->envelope =
        smp_allocate(population->options.table.allocator, 1, sizeof(smp_envelope));
    if (!population->envelope) return SMP_FAIL_NOMEM(error);
    smp_ranking ranking = smp_ranking_of(population);
    smp_remaining all = smp_remaining_of(&ranking);
    smp_remaining_envelope(&all, population->envelope);
    return SMP_OK;
}

static size_t position_of(const smp_ranking *ranking, size_t index)
{
    return smp_order_position(SMP_ORDER_BEST, ranking->tree, ranking->members, index);
}

/* Turns weights into probabilities among the positions that remain, of which there must be one. */
typedef struct normaliser {
    const smp_ranking *ranking;
    double heaviest, mass;
} normaliser;

static normaliser normaliser_of(const smp_remaining *remaining)
{
    double heaviest = smp_ranking_weight(remaining->ranking, smp_remaining_position(remaining, 0));
    return (normaliser){remaining->ranking, heaviest, smp_remaining_mass(remaining, heaviest)};
}

static double probability_at(const normaliser *by, size_t position)
{
    double weight = smp_ranking_weight(by->ranking, position);
    return smp_ranking_ratio(by->ranking, weight, by->heaviest) / by->mass;
}

static smp_status probabilities(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error)
{
    for (size_t i = 0; i < count; i++) out[i] = 0;
    smp_ranking ranking = smp_ranking_of(population);
    if (ranking.support == 0) return SMP_OK;
    bool lists = ranking.is_roulette || is_listing_quicker(ranking.tree, (double)count);
    if (lists && !smp_ranking_list(&ranking)) return SMP_FAIL_NOMEM(error);

    smp_remaining all = smp_remaining_of(&ranking);
    normaliser by = normaliser_of(&all);
    for (size_t i = 0; i < (lists ? ranking.support : count); i++) {
        size_t position = lists ? i : position_of(&ranking, first + i);
        if (position >= ranking.support) continue;
        size_t index = smp_ranking_item(&ranking, position);
        if (index >= first && index - first < count) {
            out[index - first] = probability_at(&by, position);
        }
    }
    smp_ranking_free(&ranking);
    return SMP_OK;
}

/* ---- Requests that need every weight at once ---- */

static smp_status make_table(smp_ranking *ranking, smp_table **out, smp_error *error)
{
    smp_table_options options = ranking->members->options->table;
    options.scale = ranking->is_logarithmic ? SMP_SCALE_LOG_WEIGHTS : SMP_SCALE_WEIGHTS;
    size_t count = ranking->members->count;
    if (!smp_ranking_list(ranking)) return SMP_FAIL_NOMEM(error);
    double *weights = smp_allocate(options.allocator, count, sizeof *weights);
    if (!weights) return SMP_FAIL_NOMEM(error);

    for (size_t i = 0; i < count; i++) weights[i] = ranking->is_logarithmic ? -INFINITY : 0;
    for (size_t position = 0; position < ranking->support; position++) {
        weights[smp_ranking_item(ranking, position)] = smp_ranking_weight(ranking, position);
    }
    smp_status status = smp_table_new(out, weights, count, &options, error);
    smp_release(options.allocator, weights, count, sizeof *weights);
    return status;
}

static smp_status draw_from_table(smp_ranking *ranking, const smp_request *request, smp_sample *out,
                                  smp_error *error)
{
    if (ranking->support == 0)
        return smp_sample_nothing(request, ranking->members->count, out, error);
    smp_table *table = NULL;
    smp_status status = make_table(ranking, &table, error);
    if (status == SMP_OK) status = smp_sample_with_importance(table, NULL, request, out, error);
    smp_table_free(table);
    return status;
}

/* ---- Requests that are drawn one by one ---- */

static smp_groups groups_of(const smp_request *request, size_t support)
{
    if (request->mode == SMP_MODE_DISTINCT) return (smp_groups){1, request->count, request->count};
    if (request->mode != SMP_MODE_PARENTS) return (smp_groups){request->count, 1, 1};
    size_t distinct = request->distinct == SMP_DISTINCT_IGNORED ? 1 : request->mates;
    return (smp_groups){request->count, request->mates, smp_smaller(distinct, support)};
}

/* Fills in what is wanted about the positions in out->indices, and replaces them by their items. */
static void describe_draws(const smp_remaining *remaining, double beta, smp_sample *out)
{
    const smp_ranking *ranking = remaining->ranking;
    if (out->probabilities) {
        normaliser by = normaliser_of(remaining);
        for (size_t i = 0; i < out->made; i++) {
            out->probabilities[i] = probability_at(&by, out->indices[i]);
        }
    }
    if (out->importance) {
        size_t last = smp_remaining_position(remaining, smp_remaining_count(remaining) - 1);
        double least = smp_ranking_weight(ranking, last);
        for (size_t i = 0; i < out->made; i++) {
            double weight = smp_ranking_weight(ranking, out->indices[i]);
            out->importance[i] =
                smp_importance(smp_ranking_log_ratio(ranking, weight, least), beta);
        }
    }
    for (size_t i = 0; i < out->made; i++) {
        out->indices[i] = smp_ranking_item(ranking, out->indices[i]);
    }
}

static smp_status draw_remaining(smp_remaining *remaining, const smp_envelope *envelope,
                                 const smp_request *request, smp_sample *out, smp_error *error)
{
    for (size_t i = 0; i < request->exclude_count; i++) {
        size_t position = position_of(remaining->ranking, request->exclude[i]);
        if (!smp_remaining_take(remaining, position)) return SMP_FAIL_NOMEM(error);
    }
    smp_request fitted = *request;
    smp_status status = smp_request_fit(&fitted, smp_remaining_count(remaining), error);
    if (status != SMP_OK) return status;

    smp_groups groups = groups_of(&fitted, smp_remaining_count(remaining));
    remaining->stop = request->stop;
    out->made = groups.count * groups.size;
    if (out->made == 0) return SMP_OK;
    bool has_position = request->mode == SMP_MODE_INDEPENDENT || request->mode == SMP_MODE_PARENTS;
    smp_rng rng = {request->rng.seed, has_position ? request->rng.position : 0};
    if (!smp_remaining_draw(remaining, envelope, rng, groups, out->indices))
        return SMP_FAIL_NOMEM(error);
    describe_draws(remaining, request->beta, out);
    return SMP_OK;
}

static smp_status draw_one_by_one(smp_ranking *ranking, const smp_envelope *envelope,
                                  const smp_request *request, smp_sample *out, smp_error *error)
{
    double mates = request->mode == SMP_MODE_PARENTS ? (double)request->mates : 1;
    bool lists = (ranking->is_roulette && out->probabilities) ||
                 is_listing_quicker(ranking->tree, (double)request->count * mates);
    if (lists && !smp_ranking_list(ranking)) {
        return SMP_FAIL_NOMEM(error);
    }
    smp_remaining remaining = smp_remaining_of(ranking);
    smp_status status = draw_remaining(&remaining, envelope, request, out, error);
    smp_remaining_free(&remaining);
    return status;
}

static smp_status draw(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error)
{
    if (request->mode == SMP_MODE_SURVIVORS) return smp_survivors(population, request, out, error);
    smp_ranking ranking = smp_ranking_of(population);
    smp_status status = smp_is_drawn_one_by_one(request)
                            ? draw_one_by_one(&ranking, population->envelope, request, out, error)
                            : draw_from_table(&ranking, request, out, error);
    smp_ranking_free(&ranking);
    return status;
}

const smp_sampler smp_ranked = {build, probabilities, draw};
