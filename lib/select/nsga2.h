/* NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002).
 *
 *     fronts.c      sorts the columns, and the members into fronts
 *     dominators.c  its part for four or more columns
 *     nsga2.c       crowding distances
 *     eviction.c    the fronts of one more member, and who then leaves
 *
 * A build and an eviction hand each other their smp_sorted, so a steady state never sorts. */
#ifndef LIB_SELECT_NSGA2_H
#define LIB_SELECT_NSGA2_H

#include "lib/base/memory.h"
#include "lib/select/objectives.h"

/* Negative if `a` dominates `b`, positive if `b` dominates `a`, else 0. Both are evaluated, and
 * neither violation is negative. */
static inline int smp_dominance(const smp_population_options *options, smp_member a, smp_member b)
{
    if (a.violation != b.violation) return a.violation < b.violation ? -1 : 1;
    bool is_better = false, is_worse = false;
    for (size_t column = 0; column < options->columns; column++) {
        double sign = smp_cost_sign(options, column);
        is_better |= sign * a.values[column] < sign * b.values[column];
        is_worse |= sign * a.values[column] > sign * b.values[column];
    }
    return is_worse - is_better;
}

/* One column by itself fits the cache better, for reading it in sorted order. */
static inline void smp_copy_column(const smp_members *members, size_t columns, size_t column,
                                   double *out)
{
    for (size_t i = 0; i < members->count; i++) out[i] = members->values[i * columns + column];
}

/* ---- Non-dominated sorting ---- */

typedef struct smp_sorted {
    size_t rows, room; /* the evaluated members, and the places that each order has */
    uint32_t *orders;  /* for each column, those by rising value and then by rising index */
    uint32_t *fronts;  /* of each member; SMP_NO_FRONT if it is not evaluated */
} smp_sorted;

static inline uint32_t *smp_order_of(const smp_sorted *sorted, size_t column)
{
    return sorted->orders + column * sorted->room;
}

/* Empty arrays for up to `room` members. */
smp_sorted smp_sorted_in(smp_arena *arena, size_t room, size_t columns);

/* For members that are all evaluated. */
void smp_sorted_copy(smp_sorted *to, const smp_sorted *from, size_t columns);

/* Fills the arrays of `out`. The members and options have been checked. */
SMP_MUST_USE smp_status smp_sort_members(const smp_members *members,
                                         const smp_population_options *options, smp_sorted *out,
                                         smp_error *error);

/* Point a dominates point b if a comes before b and has the smaller key in every column. */
typedef struct smp_points {
    size_t count, columns;
    const uint32_t *keys; /* column after column; distinct within a column */
    size_t key_bound;     /* above every key */
    const smp_stop *stop;
} smp_points;

/* Stores the front of each point, in O(count^2 * columns / 512) time and O(count) space. False if
 * memory runs out, or it is stopped. */
SMP_MUST_USE bool smp_fronts_of_points(const smp_points *points, smp_kernel kernel,
                                       smp_arena *scratch, uint32_t *fronts);

/* ---- Crowding distance ---- */

/* Adds what one of `columns` columns gives to one front, whose `size` members are sorted by that
 * column. The value of member i is values[i * stride]. */
void smp_add_crowding(const uint32_t *front, size_t size, const double *values, size_t stride,
                      size_t columns, double *crowding);

/* Lists the `count` members in `from` by front, stably, and returns one more than their last front.
 * No front reaches `bound`. `ends` has that many elements, and then says where each front ends. */
size_t smp_group_by_front(const uint32_t *from, size_t count, const uint32_t *fronts, size_t bound,
                          uint32_t *ends, uint32_t *to);

typedef struct smp_nsga2 {
    smp_sorted sorted;
    double *crowding; /* of each member; NAN if it is not evaluated */
} smp_nsga2;

/* Keeps no pointer but into `arena`. `known` is NULL, or from smp_evictor_sorted(). */
SMP_MUST_USE smp_status smp_nsga2_init(smp_nsga2 *self, const smp_members *members,
                                       const smp_sorted *known,
                                       const smp_population_options *options, smp_arena *arena,
                                       smp_error *error);

/* ---- Eviction ---- */

/* What one search for the worst member leaves for the next. It starts as zeros. */
typedef struct smp_evictor {
    /* A sorted copy of the members, so that a run of newcomers needs no sort for each. A search
     * notices by itself if they have changed in another way than by the last answer. */
    struct smp_member_copy *copy;
    smp_arena arena; /* holds the copy */
    double work;     /* of all searches, in the units of SMP_MAX_WORK */
} smp_evictor;

/* Sets *index to the last in survivor order of the members and the newcomer together, or to
 * SMP_NOWHERE if that is the newcomer. Of equally bad ones, the newcomer is the last, and otherwise
 * the oldest. `known` is of exactly these members, or NULL. The options must outlive the evictor.
 */
SMP_MUST_USE smp_status smp_evictor_find_worst(smp_evictor *evictor,
                                               const smp_population_options *options,
                                               const smp_members *members, const smp_sorted *known,
                                               const smp_member *newcomer, size_t *index,
                                               smp_error *error);

/* These members sorted, if the last search has that; or else NULL. */
const smp_sorted *smp_evictor_sorted(smp_evictor *evictor, const smp_members *members);

/* As smp_population_update_pace(). */
SMP_MUST_USE smp_status smp_evictor_pace(smp_evictor *evictor,
                                         const smp_population_options *options, size_t done,
                                         size_t total, smp_error *error);

/* Frees what it holds. It can still be used. */
void smp_evictor_clear(smp_evictor *evictor);

#endif
