/* The weights of a population's members, by their position in SMP_ORDER_BEST. The weights never
 * rise from one position to the next. A ranking belongs to one request or update, and only reads
 * the members. */
#ifndef LIB_ITEMS_RANKING_H
#define LIB_ITEMS_RANKING_H

#include "lib/items/population.h"

#include <float.h>

typedef struct smp_ranking {
    const smp_store *members;
    const smp_btree *tree;
    size_t support;      /* how many positions have a positive weight */
    bool is_logarithmic; /* the weights here are log-weights */

    bool is_roulette;
    double best_key, worst_key; /* for a roulette */

    smp_btree_entry *listed; /* NULL, or every position's item, with its weight as the key */
} smp_ranking;

smp_ranking smp_ranking_of(const smp_population *population);
void smp_ranking_free(smp_ranking *ranking);

/* Lists all weights in O(N). Each look-up then takes O(1) and not O(log N), with the same result.
 * False if memory runs out. */
SMP_MUST_USE bool smp_ranking_list(smp_ranking *ranking);

uint32_t smp_ranking_item(const smp_ranking *ranking, size_t position);
double smp_ranking_weight(const smp_ranking *ranking, size_t position);

/* The ratio of two positive weights, or its logarithm. */
double smp_ranking_ratio(const smp_ranking *ranking, double weight, double reference);
double smp_ranking_log_ratio(const smp_ranking *ranking, double weight, double reference);

/* The sum of the ratios to `reference` of some positions within the support. It takes O(log N),
 * but a roulette must be listed, and adds them up one by one. */
double smp_ranking_mass(const smp_ranking *ranking, smp_range positions, double reference);

/* Twice the roundings that a table allows for lib/select's weights. Each of the envelope's buckets
 * adds only two. */
#define SMP_RANKED_ERROR_BOUND (2048 * (DBL_EPSILON / 2))

/* ---- Drawing positions, some of which may be taken out ---- */

/* The positions that have a positive weight and are not taken out. */
typedef struct smp_remaining {
    const smp_ranking *ranking;
    smp_btree_edit taken; /* positions as the items, in rising order */
    smp_stop stop;
    size_t drawn;
} smp_remaining;

smp_remaining smp_remaining_of(const smp_ranking *ranking);
void smp_remaining_free(smp_remaining *remaining);

size_t smp_remaining_count(const smp_remaining *remaining);

/* The position of the best that remains for `nth` = 0, of the next for 1, and so on. */
size_t smp_remaining_position(const smp_remaining *remaining, size_t nth);

/* Takes any position out, unless it does not remain. False if memory runs out. */
SMP_MUST_USE bool smp_remaining_take(smp_remaining *remaining, size_t position);

/* As smp_ranking_mass(), for all that remain. Nothing is subtracted, so nothing cancels. */
double smp_remaining_mass(const smp_remaining *remaining, double reference);

#define SMP_MAX_BUCKETS 31 /* hold SMP_MAX_ITEMS */

/* An upper bound on weights that never rise, which rank_draws.c explains. */
typedef struct smp_envelope {
    size_t count; /* of the positions that remained when it was made */
    unsigned buckets;
    double weights[SMP_MAX_BUCKETS];
    double mass_before[SMP_MAX_BUCKETS + 1]; /* in units of the first weight */
} smp_envelope;

void smp_remaining_envelope(const smp_remaining *remaining, smp_envelope *out);

typedef struct smp_groups {
    size_t count;
    size_t size;
    size_t distinct; /* the first so many of a group differ; no more than remain, and at least 1 */
} smp_groups;

/* Fills `out` with positions. Each group is a function of the seed and of its own place in the
 * stream, and a larger group extends a smaller one. What remains is the same afterwards, unless
 * memory runs out, which gives false. `of_all` is the envelope of the ranking with none taken out,
 * or NULL. */
SMP_MUST_USE bool smp_remaining_draw(smp_remaining *remaining, const smp_envelope *of_all,
                                     smp_rng rng, smp_groups groups, uint32_t *out);

#endif
