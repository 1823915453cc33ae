/* The store of a population's items, and how items compare. The options are a population's own, so
 * `columns` is at least 1. */
#ifndef LIB_ITEMS_STORE_H
#define LIB_ITEMS_STORE_H

#include "lib/base/overlay.h"
#include "lib/select/objectives.h"

#include <math.h>

/* The factor, 1 or -1, that makes a larger value in this column the better one. */
static inline double smp_column_sign(const smp_population_options *options, size_t column)
{
    return options->table.scale == SMP_SCALE_FITNESS ? -smp_cost_sign(options, column) : 1;
}

/* Whether a row is an evaluated fitness or a positive weight. Only such members have a rank, and
 * there is something to draw exactly if there is one. */
static inline bool smp_row_is_ranked(const smp_population_options *options, const double *row)
{
    if (options->table.scale == SMP_SCALE_WEIGHTS) return *row > 0;
    if (options->table.scale == SMP_SCALE_LOG_WEIGHTS) return *row > -INFINITY;
    return smp_is_evaluated(options, row);
}

/* Negative if `a` is the better, positive if `b` is, and else 0. Members without a rank are equal,
 * and worse than all others. Then the violation decides, and then each column in turn. */
int smp_member_compare(const smp_population_options *options, smp_member a, smp_member b);

/* Checks the values, violations and births. */
SMP_MUST_USE smp_status smp_members_check(const smp_population_options *options,
                                          const smp_members *members, smp_error *error);

typedef struct smp_item {
    smp_member member; /* its violation is not negative */
    uint64_t birth;
} smp_item;

/* One allocation holds an array of `room` rows of values, then one of violations if the population
 * is constrained, and one of births if it has a capacity.
 *
 * An update's store shares that allocation and never writes to it. It writes to copies of pages,
 * which are laid out in the same way. A page is a block of the table if there is one, so that the
 * table can weigh it where it lies, and else a single item. */
typedef struct smp_store {
    const smp_population_options *options;
    size_t count, ranked_count;
    size_t room;
    double *values;
    unsigned page_bits;
    smp_overlay *pages; /* NULL but in an update */
    bool is_private;    /* the update has made these arrays, so it may write to them */
} smp_store;

/* Fills a store that has only its options and page_bits with a copy of checked `members`. False if
 * memory runs out. */
SMP_MUST_USE bool smp_store_fill(smp_store *store, const smp_members *members);
void smp_store_free(smp_store *store);
size_t smp_store_bytes(const smp_store *store);

/* The arrays, which must have no changed pages beside them. */
smp_members smp_store_members(const smp_store *store);

/* The row's pointer holds until the store is flattened. */
smp_item smp_store_get(const smp_store *store, size_t index);

/* ---- In an update ---- */

smp_overlay smp_store_no_pages(const smp_store *store);

/* Leaves the counts to the caller. False if memory runs out. */
SMP_MUST_USE bool smp_store_set(smp_store *store, size_t index, smp_item item);

/* The room that the arrays should have for the count. */
size_t smp_store_wanted_room(const smp_store *store);

/* Writes the pages over the arrays, which must have room. It neither allocates nor frees. */
void smp_store_write_back(const smp_store *store);

/* Gives the store private arrays of the wanted room, and moves the pages into them. False if memory
 * runs out. */
SMP_MUST_USE bool smp_store_flatten(smp_store *store);

#endif
