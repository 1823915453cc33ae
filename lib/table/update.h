/* The inside of an update. Until its commit, it writes only to memory of its own. */
#ifndef LIB_TABLE_UPDATE_H
#define LIB_TABLE_UPDATE_H

#include "lib/table/change.h"
#include "lib/table/overlay.h"

typedef enum smp_update_phase {
    SMP_UPDATE_STAGING,
    SMP_UPDATE_BUILT,
    SMP_UPDATE_COMMITTED
} smp_update_phase;

struct smp_update {
    smp_table *table;
    uint32_t revision; /* the table's when the update began. It must stay so until the commit. */
    smp_update_phase phase;

    /* These describe the values as the staged changes leave them. */
    smp_transform transform;
    smp_value_stats stats;
    size_t count;

    smp_overlay overlays[SMP_MAX_HEIGHT];
    char *slots[SMP_MAX_HEIGHT]; /* one for each copy of the tier's overlay */
    unsigned slot_sizes[SMP_MAX_HEIGHT];

    /* What the table will be; after the commit, what it was. It shares the table's storage unless
     * it was rebuilt. */
    smp_table other;
    bool rebuilt;
    smp_summary summary;
};

/* The number of items, and the value of one that exists, as the staged changes leave them. */
size_t smp_update_size(const smp_update *update);
double smp_update_value(const smp_update *update, size_t index);

/* How many of those items have a positive weight. Under a scheme that measures each fitness against
 * the others this is an upper bound, which is 0 exactly when the true number is. */
size_t smp_update_support(const smp_update *update);

/* As smp_update_stage(), but the change may leave no positive weight, and even no item. */
SMP_MUST_USE smp_status smp_update_stage_unchecked(smp_update *update, const smp_change *change,
                                                   smp_error *error);

/* Fails with SMP_ERR_NO_POSITIVE_WEIGHT if none is left. So does smp_update_build(). */
SMP_MUST_USE smp_status smp_update_check(const smp_update *update, smp_error *error);

/* Applies the change as smp_table_update() does, or returns false and leaves the table as it is. */
bool smp_table_update_in_place(smp_table *table, const smp_change *change);

#endif
