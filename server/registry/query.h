/* Questions that the store's records answer, with no table loaded. */
#ifndef SERVER_REGISTRY_QUERY_H
#define SERVER_REGISTRY_QUERY_H

#include "server/registry/registry.h"

typedef struct query query;

/* The caller sets `outcome`, and the members that its question names. */
struct query {
    outcome *outcome;

    ident id;
    description found;

    listing which;
    store_description_visitor *visit;
    void *context;

    store_job job;
    bool (*answer)(query *self, store_session *session, problem *why);
};

/* Sets `found` at once, if `id` is in memory and was confirmed at `since` or later. */
bool query_try_describe(query *self, registry *owner, int64_t since);

/* Sets `found` to the description of `id`, or fails with PROBLEM_NOT_FOUND. */
void query_describe(query *self, registry *owner);

/* Has `visit` see the descriptions that `which` picks. */
void query_list(query *self, registry *owner);

#endif
