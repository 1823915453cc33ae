/* The finite kind: a store of items. The library holds their numbers and the sampler over them, and
 * their labels and data lie here. staging.h says how they change. */
#ifndef SERVER_ITEMS_FINITE_H
#define SERVER_ITEMS_FINITE_H

#include "sampler_work.h"
#include "server/items/kind.h"

typedef struct finite_distribution {
    distribution base;
    smp_population *population;
    labels *labels; /* or NULL. One with a capacity always has them. */
    data_array data;
} finite_distribution;

static inline const finite_distribution *finite_of(const distribution *self)
{
    return (const finite_distribution *)self;
}

/* That a quick request may bring or ask for. */
#define MAX_QUICK_DATA_BYTES ((size_t)256 << 10)

/* 80 random bits, so that a label is never given twice, by any replica or after any restore. */
typedef struct generated_label {
    char text[16];
} generated_label;

generated_label label_generate(void);

/* Moves a snapshot's labels to `self`, which has its data, and its numbers to `numbers`, which is
 * the snapshot's definition. */
bool finite_restore(finite_distribution *self, definition *numbers, buffer parts[SNAPSHOT_PARTS],
                    problem *why);

item_view finite_view(const distribution *base);

/* ---- finite_draw.c ---- */

bool finite_draws_quickly(const distribution *base, const draw_options *asked);
bool finite_draw(const distribution *base, drawn *out, const limits *bounds, problem *why);

#endif
