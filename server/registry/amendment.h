/* A run of changes to an entry's table and labels, prepared while others go on drawing from it.
 * The caller holds the entry's `editing` lock from start to end. */
#ifndef SERVER_REGISTRY_AMENDMENT_H
#define SERVER_REGISTRY_AMENDMENT_H

#include "proto/decode/patch.h"
#include "server/registry/entry.h"

/* Start from `{.target = entry}`. */
typedef struct amendment {
    entry *target;
    smp_update *update; /* NULL until something is staged */
    size_t appended;    /* items, by the changes staged */
} amendment;

/* The items there will be. */
size_t amendment_size(const amendment *self);

/* Stages a client's patch, and describes it in *logged but for the revision. Its labels are left
 * out too, since staging more can move them. A refused patch leaves no trace. */
bool amendment_stage_patch(amendment *self, patch *asked, store_patch *logged, problem *why);

/* Stages a patch from the store's log. After a failure, only amendment_end() may follow. */
bool amendment_stage_logged(amendment *self, const store_patch *logged, problem *why);

/* Does the work, once something is staged, and says what the distribution will be like. */
bool amendment_build(amendment *self, smp_summary *summary, problem *why);

/* Shows the built changes to readers, as the version `about`. */
void amendment_commit(amendment *self, const description *about);

/* Undoes whatever was not committed. */
void amendment_end(amendment *self);

#endif
