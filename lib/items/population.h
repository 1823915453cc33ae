/* The inside of a population: one store of items, and the indexes over it.
 *
 *     store.c    the items' values, violations and births, in arrays
 *     orders.c   B-trees of the items from best, worst and oldest, where those are needed
 *     a sampler  what draws come from:
 *         tabled.c     a table of the weights
 *         ranked.c     the order from best, for weights that follow from it
 *         simulated.c  fronts or lexicase's columns, for draws that have no weights
 *
 * An update is a second population that starts by sharing every part, and copies what it changes.
 * So the same code reads the staged state and the committed one. update.c stages put and remove,
 * and change.c turns an smp_change into those. */
#ifndef LIB_ITEMS_POPULATION_H
#define LIB_ITEMS_POPULATION_H

#include "lib/base/error.h"
#include "lib/draw/item_set.h"
#include "lib/draw/request.h"
#include "lib/items/orders.h"
#include "lib/select/nsga2.h"
#include "lib/table/table.h"

typedef struct smp_sampler {
    /* Builds its part of the indexes, which it does not have. The orders are up to date. */
    smp_status (*build)(smp_population *population, smp_error *error);

    /* As the public functions of the same name, for a checked request. */
    smp_status (*probabilities)(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error);
    smp_status (*draw)(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error);

    double error_bound; /* unless it has a table, which has its own */
} smp_sampler;

extern const smp_sampler smp_tabled, smp_ranked, smp_simulated;

struct smp_population {
    smp_population_options options; /* `goals` is the population's own copy */
    const smp_sampler *sampler;
    bool keeps[SMP_ORDER_COUNT];

    /* A commit replaces these, and writes nothing above. */
    smp_store items;
    smp_btree orders[SMP_ORDER_COUNT];
    smp_table table; /* not built while there is nothing to draw */

    /* The other two samplers build in the arena. A population sets the same of these pointers in
     * every build, and leaves the rest NULL. */
    smp_arena arena;
    const struct smp_envelope *envelope;
    const uint32_t *evaluated; /* the indices of the evaluated members, rising */
    const smp_nsga2 *nsga2;
    const struct smp_lexicase *lexicase;
    const smp_sorted *known; /* during a build, if an eviction has sorted the members already */
};

/* SMP_ORDER_BEST, or NULL if it is not kept. */
static inline const smp_btree *smp_population_ranks(const smp_population *population)
{
    return population->keeps[SMP_ORDER_BEST] ? &population->orders[SMP_ORDER_BEST] : NULL;
}

/* Refuses more members than a population of these options may have. */
SMP_MUST_USE smp_status smp_check_size(const smp_population_options *options, size_t size,
                                       const char *argument, smp_error *error);

/* As smp_population_check(), with the argument to blame. */
SMP_MUST_USE smp_status smp_check_drawable(const smp_population *population, const char *argument,
                                           smp_error *error);

/* Lets go of what the sampler has built, and frees it unless `kept` shares it. That may be NULL. */
void smp_drop_sampler(smp_population *population, const smp_population *kept);

/* Whether the order that the population keeps is all that a request's own selection needs. */
bool smp_selection_needs_no_build(const smp_population *population, const smp_request *request);

/* ---- Updates ---- */

struct smp_population_update {
    smp_population *population;
    smp_population next; /* after the commit, what it replaced */
    enum { SMP_UPDATE_STAGING, SMP_UPDATE_BUILT, SMP_UPDATE_COMMITTED } phase;

    smp_overlay pages; /* of the store */
    smp_btree_edit edits[SMP_ORDER_COUNT];
    bool orders_are_stale; /* so many members change that sorting anew is quicker */

    /* The writes that the sampler has not followed yet. For a table, they are listed until they are
     * so many that it is built anew. */
    size_t writes;
    uint32_t *touched;
    size_t touched_room;
    smp_transform transform;
    smp_value_stats stats;
    smp_table_draft draft;

    smp_evictor evictor; /* under NSGA-II */
    size_t heaviest;     /* without an order: a member with the largest value, or SMP_NOWHERE */
    size_t scans;        /* of all members, in search of that one */
};

/* The two changes that all others come to. The caller has checked them. The first appends if
 * `index` is the size, and the second moves the last member into the gap. False if memory runs out.
 */
SMP_MUST_USE bool smp_stage_put(smp_population_update *update, size_t index, smp_item item);
SMP_MUST_USE bool smp_stage_remove(smp_population_update *update, size_t index);

/* Says that so many of those will follow, with no look at the orders in between. False if memory
 * runs out. */
SMP_MUST_USE bool smp_stage_expect(smp_population_update *update, size_t writes);

/* One more than the youngest member's birth. So it depends on the members alone, and a copy of the
 * population goes on with the same numbers. False if memory runs out. */
SMP_MUST_USE bool smp_next_birth(smp_population_update *update, uint64_t *out);

/* ---- What the samplers share ---- */

/* Answers SMP_MODE_SURVIVORS: in O(log N) each if SMP_ORDER_BEST is kept, and else in O(N). */
SMP_MUST_USE smp_status smp_survivors(const smp_population *population, const smp_request *request,
                                      smp_sample *out, smp_error *error);

/* Makes the set of a checked request's `exclude`, among `size` members. False if memory runs out.
 */
SMP_MUST_USE bool smp_list_excluded(smp_item_set *out, const smp_request *request, size_t size,
                                    smp_arena *arena);

/* (weight / least positive weight)^-beta, from the logarithm of that ratio. */
double smp_importance(double log_ratio, double beta);

/* smp_table_sample(), and `importance` too. `order` is SMP_ORDER_BEST of the table's items, or else
 * NULL, and then finding the least positive weight takes O(N). */
SMP_MUST_USE smp_status smp_sample_with_importance(const smp_table *table, const smp_btree *order,
                                                   const smp_request *request, smp_sample *out,
                                                   smp_error *error);

#endif
