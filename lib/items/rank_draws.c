/* Rejection sampling for weights that never rise, over intervals that double in length as in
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
#include "lib/items/ranking.h"

#include "lib/base/error.h"
#include "lib/base/size.h"
#include "lib/base/source.h"

#include <assert.h>

/* Part of stream 1: other values change seeded draws. */
enum {
    PURPOSE_GROUP = SMP_PURPOSES_POPULATION,
    MAX_REJECTIONS = 4, /* by an old envelope, in a row */
};

smp_remaining smp_remaining_of(const smp_ranking *ranking)
{
    const smp_allocator *allocator = ranking->members->options->table.allocator;
    return (smp_remaining){ranking, .taken = smp_btree_edit_of(&(smp_btree){0}, allocator)};
}

void smp_remaining_free(smp_remaining *remaining)
{
    smp_btree_discard_edit(&remaining->taken);
}

size_t smp_remaining_count(const smp_remaining *remaining)
{
    return remaining->ranking->support - remaining->taken.tree.count;
}

static bool is_before_nth(const void *nth, smp_btree_entry taken, size_t taken_before)
{
    return taken.item - taken_before <= *(const size_t *)nth;
}

size_t smp_remaining_position(const smp_remaining *remaining, size_t nth)
{
    assert(nth < smp_remaining_count(remaining));
    return nth + smp_btree_search(&remaining->taken.tree, is_before_nth, &nth);
}

static bool is_before(const void *position, smp_btree_entry taken, size_t taken_before)
{
    (void)taken_before;
    return taken.item < *(const size_t *)position;
}

bool smp_remaining_take(smp_remaining *remaining, size_t position)
{
    if (position >= remaining->ranking->support) return true;
    const smp_btree *taken = &remaining->taken.tree;
    size_t before = smp_btree_search(taken, is_before, &position);
    if (before < taken->count && smp_btree_get(taken, before).item == position) return true;
    return smp_btree_insert(&remaining->taken, before,
                            (smp_btree_entry){.item = (uint32_t)position});
}

static bool put_back(smp_remaining *remaining, size_t position)
{
    size_t before = smp_btree_search(&remaining->taken.tree, is_before, &position);
    return smp_btree_remove(&remaining->taken, before);
}

double smp_remaining_mass(const smp_remaining *remaining, double reference)
{
    const smp_btree *taken = &remaining->taken.tree;
    double mass = 0;
    size_t end = remaining->ranking->support;
    for (size_t i = taken->count; i > 0; i--) {
        size_t position = smp_btree_get(taken, i - 1).item;
        mass += smp_ranking_mass(remaining->ranking, (smp_range){position + 1, end}, reference);
        end = position;
    }
    return mass + smp_ranking_mass(remaining->ranking, (smp_range){0, end}, reference);
}

static smp_range bucket_range(const smp_envelope *over, unsigned bucket)
{
    size_t start = ((size_t)1 << bucket) - 1;
    return (smp_range){start, smp_smaller(2 * start + 1, over->count)};
}

void smp_remaining_envelope(const smp_remaining *remaining, smp_envelope *out)
{
    const smp_ranking *ranking = remaining->ranking;
    out->count = smp_remaining_count(remaining);
    out->mass_before[0] = 0;
    for (out->buckets = 0; out->count >> out->buckets > 0; out->buckets++) {
        unsigned bucket = out->buckets;
        smp_range range = bucket_range(out, bucket);
        double weight = smp_ranking_weight(ranking, smp_remaining_position(remaining, range.start));
        out->weights[bucket] = weight;
        double height = smp_ranking_ratio(ranking, weight, out->weights[0]);
        if (height == 0) break;
        double mass = height * (double)(range.end - range.start);
        out->mass_before[bucket + 1] = out->mass_before[bucket] + mass;
    }
}

/* A position, or SMP_NOWHERE for a rejection. */
static size_t try_draw(const smp_remaining *remaining, const smp_envelope *over, smp_source *source)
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
    if (nth >= smp_remaining_count(remaining)) return SMP_NOWHERE;

    size_t position = smp_remaining_position(remaining, nth);
    double weight = smp_ranking_weight(remaining->ranking, position);
    double acceptance = smp_ranking_ratio(remaining->ranking, weight, over->weights[bucket]);
    return smp_source_uniform(source) < acceptance ? position : SMP_NOWHERE;
}

/* Draws from **over. If that is too old, points it to `spare`, made anew. */
static uint32_t draw(const smp_remaining *remaining, const smp_envelope **over, smp_envelope *spare,
                     smp_source *source)
{
    for (size_t rejections = 0;; rejections++) {
        if (rejections == MAX_REJECTIONS && (*over)->count != smp_remaining_count(remaining)) {
            smp_remaining_envelope(remaining, spare);
            *over = spare;
        }
        size_t position = try_draw(remaining, *over, source);
        if (position != SMP_NOWHERE) return (uint32_t)position;
    }
}

static bool draw_group(smp_remaining *remaining, const smp_envelope *first, smp_source source,
                       smp_groups groups, uint32_t *out)
{
    const smp_envelope *over = first;
    smp_envelope spare;
    for (size_t i = 0; i < groups.distinct; i++) {
        if (i > 0 && !smp_remaining_take(remaining, out[i - 1])) return false;
        if (smp_must_stop_at(&remaining->stop, remaining->drawn++)) return false;
        out[i] = draw(remaining, &over, &spare, &source);
    }
    for (size_t i = 1; i < groups.distinct; i++) {
        if (!put_back(remaining, out[i - 1])) return false;
    }
    for (size_t i = groups.distinct; i < groups.size; i++) {
        if (smp_must_stop_at(&remaining->stop, remaining->drawn++)) return false;
        out[i] = draw(remaining, &first, &spare, &source);
    }
    return true;
}

bool smp_remaining_draw(smp_remaining *remaining, const smp_envelope *of_all, smp_rng rng,
                        smp_groups groups, uint32_t *out)
{
    assert(groups.distinct >= 1 && groups.distinct <= smp_remaining_count(remaining));
    smp_envelope of_rest;
    const smp_envelope *first = remaining->taken.tree.count > 0 ? &of_rest : of_all;
    if (first == &of_rest) smp_remaining_envelope(remaining, &of_rest);
    for (size_t group = 0; group < groups.count; group++, out += groups.size) {
        smp_source source = {rng.seed, rng.position + group, .purpose = PURPOSE_GROUP};
        if (!draw_group(remaining, first, source, groups, out)) return false;
    }
    return true;
}
