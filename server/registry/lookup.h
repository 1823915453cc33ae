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

/* Starts the thread that checks revisions, if the store is shared. While idle, it checks that the
 * store still answers. */
bool checker_start(registry *owner, problem *why);

/* ---- Questions that the store's records answer, with no table loaded ---- */

typedef struct record_query record_query;

/* The caller sets `outcome`, and the members that its question names. */
struct record_query {
    outcome *outcome;

    ident id;
    description found;

    listing which;
    store_description_visitor *visit;
    void *context;

    store_job job;
    bool (*answer)(record_query *self, store_session *session, problem *why);
};

/* Sets `found` at once, if `id` is in memory and was confirmed at `since` or later. */
bool query_try_describe(record_query *self, registry *owner, int64_t since);

/* Sets `found` to the description of `id`, or fails with PROBLEM_NOT_FOUND. */
void query_describe(record_query *self, registry *owner);

/* Has `visit` see the descriptions that `which` picks. */
void query_list(record_query *self, registry *owner);

#endif
