/* A built distribution of any kind: drawing from it, storing it and changing it. */
#ifndef SERVER_ITEMS_DISTRIBUTION_H
#define SERVER_ITEMS_DISTRIBUTION_H

#include "proto/reply/draws.h"
#include "proto/request/patch.h"
#include "server/store/store.h"

typedef struct kind_operations kind_operations;

typedef struct distribution {
    const kind_operations *kind;
    buffer stored_definition; /* empty in one shot. Its allocator is the distribution's. */
} distribution;

/* The functions named "quickly" say whether the work takes under about 100 microseconds, so that a
 * thread which serves many requests may do it. */

bool distribution_builds_quickly(const definition *from);

/* On success it has taken the definition's labels and data, and freed its values. The caller frees
 * *out in any case. */
bool distribution_build(distribution **out, definition *from, smp_kernel kernel, problem *why);

/* `self` may be NULL. */
void distribution_free(distribution *self);

/* Labels and data count towards the bytes. */
smp_summary distribution_summary(const distribution *self);

/* Drawing and printing together. */
bool distribution_draws_quickly(const distribution *self, const draw_options *asked);

/* Carries out out->asked. */
bool distribution_draw(const distribution *self, drawn *out, const limits *bounds, problem *why);

/* Refuses a distribution that has no items. The view holds until the distribution is changed. */
bool distribution_items(const distribution *self, item_view *out, problem *why);

/* ---- Saving ---- */

/* Start from all zeros, and release with snapshot_free(). */
typedef struct snapshot {
    store_contents contents;        /* holds until the distribution is changed */
    buffer scratch[SNAPSHOT_PARTS]; /* for the parts that had to be copied */
} snapshot;

bool distribution_save(const distribution *self, snapshot *out, problem *why);
void snapshot_free(snapshot *self);

/* ---- Changing and loading ----
 *
 * Patches are staged and built beside the distribution, while other threads go on drawing from it.
 * Only update_commit() writes to it. One update at a time may exist for a distribution. */

/* Start from `{.target = distribution}`. */
typedef struct staged_update {
    distribution *target;
    struct staging *staging; /* once built, NULL unless an item or an option has changed */
} staged_update;

typedef struct staged_patch {
    description *about; /* in: of the patch's version; gets what else the patch changes there */
    buffer *reply; /* in: gets a take's whole reply, or else more members for the description */
    format format; /* in: of a take's reply */
    store_patch logged; /* out: the entry for the patch log. It holds until update_end(). */
    size_t draw_count;  /* out: of a take */
} staged_patch;

/* Begins the update that loads a distribution, with a new target from a snapshot. Stage the later
 * entries of the log, build, commit and end, as for any update: the sampler is built only once.
 * This takes over the snapshot's memory. The caller frees `parts`, `data` and the target in any
 * case. */
bool update_begin_load(staged_update *out, buffer parts[SNAPSHOT_PARTS], data_array *data,
                       smp_kernel kernel, problem *why);

/* Staging and building together. */
bool update_stages_quickly(const distribution *target, const patch *asked);
bool update_stages_logged_quickly(const distribution *target, const store_patch *logged);

/* Decides what a client's patch does, after those staged before it. A refused one leaves no trace.
 * The patch may be staged again in another update. */
bool update_stage(staged_update *self, patch *asked, staged_patch *out, problem *why);

/* Stages an entry of the patch log. After a failure, only update_end() may follow. */
bool update_stage_logged(staged_update *self, const store_patch *logged, problem *why);

/* Does all the work that can fail or take long, and says what the distribution will be like.
 * It refuses growth after which the distribution might not be loaded again under memory_limit. */
bool update_build(staged_update *self, smp_summary *summary, problem *why);

/* Installs a built update. It is short and cannot fail. Nobody may read the target meanwhile. */
void update_commit(staged_update *self);

/* Releases the update, committed or not, and leaves it as at its start. */
void update_end(staged_update *self);

#endif
