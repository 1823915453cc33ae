/* The weights of a population's members, by their position in SMP_ORDER_BEST. The weights never
 * rise from one position to the next. A ranking belongs to one request or update, and only reads
 * the members. */
#ifndef LIB_ITEMS_RANKING_H
#define LIB_ITEMS_RANKING_H

#include "lib/items/population.h"

typedef struct smp_ranking {
    smp_member_overlay members;
    const smp_btree *tree;
    size_t support;      /* how many positions have a positive weight */
    bool is_logarithmic; /* the weights here are log-weights */

    bool is_roulette;
    double best_key, worst_key; /* for a roulette */

    smp_btree_entry *listed; /* NULL, or every position's item, with its weight as the key */
} smp_ranking;

smp_ranking smp_ranking_of(smp_member_overlay members, const smp_btree *tree);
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

#endif
