/* Selection on several objectives, for smp_population: SMP_SCHEME_NSGA2 and SMP_SCHEME_LEXICASE.
 * Neither has a table of weights. Each draw is simulated from its own Philox counters.
 *
 * All functions read `columns` (0 means 1), `goals`, `table.selection`, `table.kernel` and
 * `table.allocator` of the options. The caller has checked that the goals are valid, and that no
 * violation is negative or NaN. */
#ifndef LIB_OBJECTIVES_OBJECTIVES_H
#define LIB_OBJECTIVES_OBJECTIVES_H

#include "sampler.h"

/* Immutable once built, so any number of threads may draw from it. */
typedef struct smp_objectives smp_objectives;

/* Checks the scheme's own options, and that `count` members are within the limits. Takes O(1), so
 * call it with the capacity too, and before a member is appended. */
SMP_MUST_USE smp_status smp_objectives_check(const smp_population_options *options, size_t count,
                                             smp_error *error);

/* Keeps no pointer into `members` or `options`, except the allocator. There may be no members, or
 * none that is evaluated; a draw is then SMP_ERR_NOT_ENOUGH_ITEMS. */
SMP_MUST_USE smp_status smp_objectives_new(smp_objectives **out, const smp_members *members,
                                           const smp_population_options *options, smp_error *error);
void smp_objectives_free(smp_objectives *objectives);

size_t smp_objectives_bytes(const smp_objectives *objectives);

/* As smp_population_draw(), with all checks of the request. It answers independent and distinct
 * draws, parents, and survivors under NSGA-II. All else is SMP_ERR_UNSUPPORTED. */
SMP_MUST_USE smp_status smp_objectives_draw(const smp_objectives *objectives,
                                            const smp_request *request, smp_sample *out,
                                            smp_error *error);

/* Rough upper estimates in nanoseconds. The first also bounds smp_evictor_find_worst(). */
double smp_objectives_build_cost(const smp_population_options *options, size_t count);
double smp_objectives_draw_cost(const smp_objectives *objectives, const smp_request *request);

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

/* As smp_population_update_pace(). */
SMP_MUST_USE smp_status smp_evictor_pace(smp_evictor *evictor,
                                         const smp_population_options *options, size_t done,
                                         size_t total, smp_error *error);

/* Frees what it holds. It can still be used. */
void smp_evictor_clear(smp_evictor *evictor);

#endif
