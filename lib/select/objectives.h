/* Selection on several objectives, for smp_population: SMP_SCHEME_NSGA2 and SMP_SCHEME_LEXICASE.
 * Neither has a table of weights. Each draw is simulated from its own Philox counters.
 *
 * All functions read `columns` (0 means 1), `goals`, `table.selection`, `table.kernel` and
 * `table.allocator` of the options. The caller has checked that the goals are valid, and that no
 * violation is negative or NaN. */
#ifndef LIB_SELECT_OBJECTIVES_H
#define LIB_SELECT_OBJECTIVES_H

#include "lib/select/lexicase.h"
#include "lib/select/nsga2.h"
#include "sampler.h"

#include <stdbool.h>
#include <stddef.h>

/* Immutable once built, so any number of threads may draw from it. */
typedef struct smp_objectives smp_objectives;

/* Checks the scheme's own options, and that `count` members are within the limits. Takes O(1), so
 * call it with the capacity too, and before a member is appended. */
SMP_MUST_USE smp_status smp_objectives_check(const smp_population_options *options, size_t count,
                                             smp_error *error);

/* Keeps no pointer into `members` or `options`, except the allocator. There may be no members, or
 * none that is evaluated; a draw is then SMP_ERR_NOT_ENOUGH_ITEMS. `fronts` is NULL, or from
 * smp_evictor_fronts(). */
SMP_MUST_USE smp_status smp_objectives_new(smp_objectives **out, const smp_members *members,
                                           const uint32_t *fronts,
                                           const smp_population_options *options, smp_error *error);
void smp_objectives_free(smp_objectives *objectives);

size_t smp_objectives_bytes(const smp_objectives *objectives);

/* As smp_population_draw(), with all checks of the request. It answers independent and distinct
 * draws, parents, and survivors under NSGA-II. All else is SMP_ERR_UNSUPPORTED. */
SMP_MUST_USE smp_status smp_objectives_draw(const smp_objectives *objectives,
                                            const smp_request *request, smp_sample *out,
                                            smp_error *error);

/* The work of a build, in the units of SMP_MAX_WORK. It also bounds smp_evictor_find_worst(). */
double smp_objectives_build_cost(const smp_population_options *options, size_t count);

/* Sets *dominates to whether `a` dominates `b`. An evaluated member dominates an unevaluated one.
 * SMP_ERR_UNSUPPORTED under lexicase. */
SMP_MUST_USE smp_status smp_objectives_compare(const smp_population_options *options,
                                               const smp_member *a, const smp_member *b,
                                               bool *dominates, smp_error *error);

/* What one search for the worst member leaves for the next. It starts as zeros. */
typedef struct smp_evictor {
    /* The members in their fronts, so that a run of newcomers needs no sort for each. A search
     * notices by itself if they have changed in another way than by the last answer. */
    struct smp_sorted_members *sorted;
    double work; /* of all searches, as work.h counts it */
} smp_evictor;

/* Sets *index to the last in survivor order of the members and the newcomer together, or to
 * SMP_NOWHERE if that is the newcomer. Of equally bad ones, the newcomer is the last, and otherwise
 * the oldest. `built` is of exactly these members, or NULL. The options must outlive the evictor.
 * SMP_ERR_UNSUPPORTED under lexicase. */
SMP_MUST_USE smp_status smp_evictor_find_worst(
    smp_evictor *evictor, const smp_population_options *options, const smp_members *members,
    const smp_objectives *built, const smp_member *newcomer, size_t *index, smp_error *error);

/* The fronts of these members if the last search has found them, or else NULL. */
const uint32_t *smp_evictor_fronts(smp_evictor *evictor, const smp_members *members);

/* As smp_population_update_pace(). */
SMP_MUST_USE smp_status smp_evictor_pace(smp_evictor *evictor,
                                         const smp_population_options *options, size_t done,
                                         size_t total, smp_error *error);

/* Frees what it holds. It can still be used. */
void smp_evictor_clear(smp_evictor *evictor);

/* ---- The limit on the work of one request ----
 *
 * What a selection or an eviction costs depends on the fitness, by a factor of thousands, so work
 * is counted while it is done. A unit takes a nanosecond or a few, and the count is the same on
 * every CPU. A request is refused as soon as it has used a head start and more than its share of
 * the limit for the steps that it has made. So one that is far too large is refused early. */

#define SMP_MAX_WORK 3e10
#define SMP_HEAD_START 2e8

static inline bool smp_is_too_much_work(double work, size_t made, size_t wanted)
{
    return (work - SMP_HEAD_START) * (double)wanted > SMP_MAX_WORK * (double)made;
}

/* How many steps a request like the refused one can make with room to spare. */
static inline size_t smp_advised_steps(double work, size_t made)
{
    return 1 + (size_t)(SMP_MAX_WORK / 2 / work * (double)made);
}

/* ---- The inside ---- */

struct smp_objectives {
    smp_arena arena; /* holds this struct too */
    smp_scheme scheme;
    size_t size, rows;       /* all members, and the evaluated ones */
    const uint32_t *members; /* as in smp_costs */
    union {
        smp_nsga2 nsga2;
        smp_lexicase lexicase;
    };
};

/* Refuses `argument` under lexicase, because it needs the members in an order. */
SMP_MUST_USE smp_status smp_refuse_order(const char *argument, smp_error *error);

/* As smp_sort_into_fronts(), for input that has been checked. */
SMP_MUST_USE smp_status smp_sort_members(const smp_members *members,
                                         const smp_population_options *options, uint32_t *fronts,
                                         double *crowding, smp_error *error);

#endif
