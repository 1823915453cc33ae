/* A population's members: how they compare, the arrays that hold them, and staged changes to those.
 * The options are a population's own, so `columns` is at least 1. */
#ifndef LIB_ITEMS_MEMBERS_H
#define LIB_ITEMS_MEMBERS_H

#include "lib/select/costs.h"

/* The factor, 1 or -1, that makes a larger value in this column the better one. */
static inline double smp_column_sign(const smp_population_options *options, size_t column)
{
    return options->table.scale == SMP_SCALE_FITNESS ? -smp_cost_sign(options, column) : 1;
}

/* Whether a row is an evaluated fitness or a positive weight. Only such members have a rank. */
bool smp_row_is_ranked(const smp_population_options *options, const double *row);

/* Negative if `a` is the better, positive if `b` is, and else 0. Members without a rank are equal,
 * and worse than all others. Then the violation decides, and then each column in turn. */
int smp_member_compare(const smp_population_options *options, smp_member a, smp_member b);

/* Checks the values and violations. */
SMP_MUST_USE smp_status smp_members_check(const smp_population_options *options,
                                          const smp_members *members, smp_error *error);

/* A member with its birth number. */
typedef struct smp_record {
    smp_member member;
    uint64_t birth;
} smp_record;

/* One allocation with `room` for so many members. All zeros has none. */
typedef struct smp_member_arrays {
    size_t room;
    double *values;
    double *violations; /* if the population is constrained */
    uint64_t *births;   /* if it has a capacity */
} smp_member_arrays;

size_t smp_member_arrays_bytes(const smp_member_arrays *arrays,
                               const smp_population_options *options);
void smp_member_arrays_free(smp_member_arrays *arrays, const smp_population_options *options);

static inline smp_members smp_members_in(const smp_member_arrays *arrays, size_t count)
{
    return (smp_members){count, arrays->values, arrays->violations, arrays->births};
}

/* The members as staged changes leave them: `base`, and copies of those that were written. */
typedef struct smp_member_overlay {
    const smp_population_options *options;
    smp_members base;
    size_t count; /* the caller raises it to append, and lowers it to remove the last */

    size_t copy_count;
    smp_member_arrays copies;
    uint32_t *indices; /* the member that each copy is of; at or past `count` if it was removed */
    uint32_t *buckets; /* a hash table from an index to its copy's number plus one */
} smp_member_overlay;

/* An overlay without changes. It needs freeing only once it is written to. */
static inline smp_member_overlay smp_member_overlay_of(const smp_population_options *options,
                                                       smp_members base)
{
    return (smp_member_overlay){.options = options, .base = base, .count = base.count};
}

void smp_member_overlay_free(smp_member_overlay *overlay);

/* The row's pointer holds until the next write. */
smp_record smp_member_overlay_read(const smp_member_overlay *overlay, size_t index);

/* The record may be one that was read from this overlay. False if memory runs out. */
SMP_MUST_USE bool smp_member_overlay_write(smp_member_overlay *overlay, size_t index,
                                           smp_record record);

/* Writes the changes to the arrays of the base, which must have room for `count` members. */
void smp_member_overlay_apply(const smp_member_overlay *overlay, smp_member_arrays *arrays);

/* Makes new arrays of all members, with `room` for at least that many. False if memory runs out. */
SMP_MUST_USE bool smp_member_overlay_copy(const smp_member_overlay *overlay, size_t room,
                                          smp_member_arrays *out);

#endif
