/* Finding a distribution that is in memory and fresh enough to draw from.
 *
 * A lookup that cannot be answered at once has its revision checked, if the store is shared, by one
 * query for all that are waiting. Those that find their entry missing or behind then share one
 * reading of it. */
#ifndef SERVER_REGISTRY_LOOKUP_H
#define SERVER_REGISTRY_LOOKUP_H

#include "server/registry/registry.h"

typedef struct id_list {
    const ident *ids;
    size_t count;
} id_list;

/* The caller fills in the first four members and zeros the rest. */
typedef struct lookup {
    ident id;
    int64_t since; /* by clock_ns(): writes that were answered before this must show */
    outcome *outcome;
    id_list upcoming; /* wanted next, so a check of the revision may as well confirm them too */

    entry *found; /* in use until lookup_end() */
    store_job job;
    bool is_editing; /* it was parked with the entry's `editing` */
} lookup;

/* Succeeds if no waiting is needed. */
bool lookup_try(lookup *self, registry *owner);

/* After a failed try. */
void lookup_start(lookup *self, registry *owner);

void lookup_end(lookup *self, registry *owner);

/* The thread that checks revisions. While idle, it checks that the store still answers. */
pool_main checker_main;

#endif
