/* The one way in which the items of a finite distribution change.
 *
 * Every change is a redo record. A client's patch is decided into records, and catching up and
 * loading read them from the log. All go through the same staging, which only the commit shows to
 * readers:
 *
 *   decision.c  turns a patch into records, each staged at once so that the next decision sees it
 *   take.c      the part of that for takes
 *   staging.c   stages records, builds and commits
 *   arrays.c    the numbers while they have no sampler
 *   overlay.c   the labels and data */
#ifndef SERVER_ITEMS_STAGING_H
#define SERVER_ITEMS_STAGING_H

#include "server/items/finite.h"
#include "server/items/overlay.h"
#include "server/items/redo.h"

/* Where the staged numbers are.
 *
 *   IN_SAMPLER -> IN_ARRAYS  when the options change, or a log changes so many items that building
 *                            anew is quicker. A load starts here.
 *   IN_ARRAYS -> IN_SAMPLER  by one build, once a decision or the commit needs the sampler.
 *   any -> LOST              when memory runs out while a refused patch is undone. */
typedef enum numbers_state { NUMBERS_IN_SAMPLER, NUMBERS_IN_ARRAYS, NUMBERS_LOST } numbers_state;

typedef struct staging {
    finite_distribution *target; /* has no population while it is loaded */
    const smp_allocator *allocator;
    overlay items;

    numbers_state state;
    smp_population_update *members; /* in the sampler: of `rebuilt`, or else of the target's */
    smp_population *rebuilt;
    buffer stored_definition; /* of that */
    definition arrays;

    size_t logged_changes; /* items that entries of the log have changed */
    buffer entries;        /* redo_entry: the records of each patch that was decided */
    redo_entry entry;      /* those of the present one */

    smp_status status; /* of the library, after the last record */
    smp_error error;
} staging;

/* ---- staging.c, for decisions ---- */

/* Sets update->staging, unless it is set already. The target must be finite. */
bool staging_begin(staged_update *update, problem *why);

const smp_population_options *staging_options(const staging *self);

/* Finds items as they are staged. */
item_finder staging_finder(const staging *self);

/* These add a record to the present patch, and stage it. */
bool staging_add(staging *self, const redo_record *record, problem *why);
bool staging_add_options(staging *self, const smp_population_options *options, problem *why);

/* One of these ends each patch. *logged is its entry for the log. */
bool staging_keep(staging *self, store_patch *logged, problem *why);
void staging_undo(staging *self);

/* Whether so many changes take little time. `may_resize` says that items may come or go. */
bool staging_is_quick(const distribution *target, size_t changes, bool may_resize,
                      size_t data_bytes);

/* ---- take.c ---- */

/* Draws, stages what the draws use up, and writes the whole reply. */
bool take_decide(staging *self, const patch *asked, staged_patch *out, problem *why);

/* ---- arrays.c ---- */

/* Copies the staged members. False means out of memory. The caller frees *out in any case. */
bool arrays_copy(definition *out, const smp_population_update *members,
                 const smp_population_options *options);

/* Applies a record that fits the arrays. */
bool arrays_apply(definition *self, const redo_record *record, problem *why);

#endif
