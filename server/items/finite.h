/* The finite kind, for its own files:
 *
 *   finite.c           building, saving and restoring, and the table of operations
 *   finite_draw.c      drawing
 *   finite_decision.c  turning a client's patch into redo records
 *   finite_weights.c   the part of that for PATCH .../weights
 *   finite_items.c     the part of that for POST .../items
 *   finite_update.c    staging, building and committing redo records */
#ifndef SERVER_ITEMS_FINITE_H
#define SERVER_ITEMS_FINITE_H

#include "sampler_work.h"
#include "server/items/kind.h"
#include "server/items/label_overlay.h"
#include "server/items/redo.h"

typedef struct finite_distribution {
    distribution base;
    smp_population *population;
    labels *labels; /* or NULL. One with a capacity always has them. */
    strings data;
} finite_distribution;

static inline const finite_distribution *finite_of(const distribution *self)
{
    return (const finite_distribution *)self;
}

/* About 100 microseconds, as the library's estimates count. */
#define MAX_QUICK_NS 100000

/* 80 random bits, so that a label is never given twice, by any replica or after any restore. */
typedef struct generated_label {
    char text[16];
} generated_label;

generated_label label_generate(void);

item_view finite_view(const distribution *base);

/* ---- finite_draw.c ---- */

bool finite_draws_quickly(const distribution *base, const draw_options *asked);
bool finite_draw(const distribution *base, drawn *out, const limits *bounds, problem *why);

/* ---- finite_update.c ---- */

typedef struct update_state {
    finite_distribution *target;
    size_t initial_size;
    buffer entries; /* buffer: the log entry of each patch that is staged */
    bool is_broken; /* memory ran out while going back to those entries */

    /* What the entries and the present patch have staged. */
    smp_population *redefined; /* takes the population's place, if the options have changed */
    buffer stored_definition;  /* then too */
    smp_population_update *members;
    label_overlay labels;
    string_room label_room, data_room;
    size_t records; /* of the present patch */

    /* Larger or smaller copies, with the entries applied, that take the originals' place. */
    labels *new_labels;
    strings new_data;
    bool has_new_data;
} update_state;

/* Sets self->state, unless it is set already. */
bool finite_begin_update(staged_update *self, problem *why);

/* The options as the staged records leave them. */
const smp_population_options *finite_staged_options(const update_state *self);

/* Stages one record. If the library refuses a change or a put, *status and *error say why, as does
 * the problem. After any failure, finite_abandon_entry() must follow. */
bool finite_stage_record(update_state *self, const redo_record *record, smp_status *status,
                         smp_error *error, problem *why);

/* One of these ends each patch. Keeping takes over `entry`, which has the patch's records. */
bool finite_keep_entry(update_state *self, buffer *entry, problem *why);
void finite_abandon_entry(update_state *self);

bool finite_stage_logged(staged_update *update, span logged, problem *why);
bool finite_build_update(staged_update *update, smp_summary *summary, problem *why);
void finite_commit(staged_update *update);
void finite_end_update(staged_update *update);

/* ---- finite_decision.c ---- */

bool finite_stages_quickly(const distribution *self, const patch *asked);
bool finite_stages_logged_quickly(const distribution *self, span logged);
bool finite_stage(staged_update *update, patch *asked, staged_patch *out, problem *why);

#endif
