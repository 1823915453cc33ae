/* The inside of a population and of its update.
 *
 * A holder is one way to hold the members and to draw from them:
 *
 *     plain.c           a table and nothing else: one column, no violations, no capacity
 *     weighted.c        arrays of members, and a table of their weights
 *     ranked.c          arrays of members, and a B-tree of them from best to worst
 *     multiobjective.c  arrays of members, and what lib/objectives makes of them
 *
 * The three with arrays stage their changes in the same way, in staging.c. An update works on its
 * own copy of the population's `contents`, which shares every part that has not changed. */
#ifndef LIB_ITEMS_POPULATION_H
#define LIB_ITEMS_POPULATION_H

#include "lib/items/envelope.h"
#include "lib/items/orders.h"
#include "lib/select/objectives.h"
#include "sampler_work.h"

/* A part that the holder does not use is all zeros. */
typedef struct smp_contents {
    smp_members members; /* in the arrays, or else in the table */
    smp_member_arrays arrays;
    size_t ranked_count; /* of the members in the arrays; see smp_row_is_ranked() */
    smp_btree orders[SMP_ORDER_COUNT];
    smp_envelope *envelope;
    smp_table *table;
    smp_objectives *objectives;
} smp_contents;

struct smp_population {
    smp_population_options options; /* `goals` is the population's own copy */
    const struct smp_holder *holder;
    smp_contents contents;
};

struct smp_population_update {
    smp_population *population;
    enum { SMP_POPULATION_STAGING, SMP_POPULATION_BUILT, SMP_POPULATION_COMMITTED } phase;
    smp_contents next;        /* after the commit, what it replaced */
    smp_update *table_update; /* of a table that both contents share */
    smp_summary summary;      /* once built */

    /* With arrays. */
    smp_member_overlay overlay;
    smp_btree_edit edits[SMP_ORDER_COUNT];
    bool orders_are_stale; /* so many members have changed that sorting anew is quicker */
    smp_evictor evictor;   /* under NSGA-II */

    /* Without arrays. */
    size_t heaviest; /* a member with the largest value, or SMP_NOWHERE if none is known */
    size_t scans;    /* of all members, in search of that one */
};

/* How a holder's changes are staged. The caller has checked each index and member. */
typedef struct smp_staging {
    /* Fills the contents, which start as zeros, and which the caller frees after a failure too. */
    smp_status (*create)(smp_population *population, const smp_members *members, smp_error *error);
    smp_status (*begin)(smp_population_update *update, smp_error *error); /* or NULL */
    size_t (*size)(const smp_population_update *update);
    smp_record (*read)(const smp_population_update *update, size_t index);

    /* The largest value, but it may be NAN if no member has a positive weight. */
    smp_status (*heaviest)(smp_population_update *update, double *out, smp_error *error);
    smp_status (*put)(smp_population_update *update, size_t index, const smp_member *member,
                      bool is_newborn, smp_error *error);
    smp_status (*change)(smp_population_update *update, const smp_change *change, smp_error *error);
    smp_status (*check)(const smp_population_update *update, smp_error *error);
    smp_status (*build)(smp_population_update *update, smp_error *error);
} smp_staging;

/* Most of these are the public functions of the same name. */
typedef struct smp_holder {
    const smp_staging *staging;
    bool compares_by_dominance; /* so the members have no order of their own, best to worst */
    double error_bound;         /* if there is no table to say it */

    /* Brings the rest of update->next up to date with the arrays and the orders. NULL if there are
     * no arrays. */
    smp_status (*build)(smp_population_update *update, smp_error *error);
    double (*update_cost)(const smp_population *population, size_t changes);

    smp_status (*probabilities)(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error);
    smp_status (*draw)(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error);
    double (*cost)(const smp_population *population, const smp_request *request,
                   const smp_sample *wanted);
} smp_holder;

extern const smp_holder smp_holder_plain, smp_holder_weighted, smp_holder_ranked,
    smp_holder_multiobjective;

/* Frees each part of `contents` except the orders, unless `kept` shares them. */
void smp_contents_free_unshared(smp_contents *contents, const smp_contents *kept,
                                const smp_population_options *options);

/* With `table` standing for the summary of the contents' table, if they have one. */
smp_summary smp_contents_summary(const smp_population *population, const smp_contents *contents,
                                 smp_summary table);

/* Refuses more members than the population may have. */
SMP_MUST_USE smp_status smp_population_check_size(const smp_population *population, size_t size,
                                                  const char *argument, smp_error *error);

/* Whether the population keeps its members in this order. */
bool smp_population_keeps(const smp_population *population, smp_order order);

/* SMP_ORDER_BEST, or NULL if it is not kept. */
const smp_btree *smp_population_ranks(const smp_population *population);

/* The committed members, for reading. */
static inline smp_member_overlay smp_population_view(const smp_population *population)
{
    return smp_member_overlay_of(&population->options, population->contents.members);
}

#endif
