/* The inside of an update. Until its commit, it writes only to memory of its own. */
#ifndef LIB_TABLE_UPDATE_H
#define LIB_TABLE_UPDATE_H

#include "lib/table/overlay.h"

typedef enum smp_update_phase {
    SMP_UPDATE_STAGING,
    SMP_UPDATE_BUILT,
    SMP_UPDATE_COMMITTED
} smp_update_phase;

struct smp_update {
    smp_table *table;
    smp_update_phase phase;

    /* The values as the staged changes leave them. */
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

#endif
