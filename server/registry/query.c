#include "server/registry/query.h"

#include "server/base/clock.h"
#include "server/registry/sync.h"

static void run(store_job *job, registry *owner, store_session *session)
{
    query *self = OWNER_OF(job, query, job);
    problem *why = &self->outcome->why;
    bool is_reachable = registry_is_reachable(owner, why);
    bool ok = is_reachable && self->answer(self, session, why);
    if (is_reachable && !ok) registry_report_read(owner, why);
    outcome_deliver(self->outcome, ok);
}

static void start(query *self, registry *owner)
{
    if (registry_is_reachable(owner, &self->outcome->why)) {
        job_pool_push(&owner->readers, &self->job, run);
    } else {
        outcome_deliver(self->outcome, false);
    }
}

bool query_try_describe(query *self, registry *owner, int64_t since)
{
    entry *held = cache_find(&owner->cache, &self->id);
    if (held && entry_is_current(held, since)) {
        entry_begin_reading(held);
        self->found = held->about;
        entry_end_reading(held);
    }
    cache_release(&owner->cache, held);
    return self->found.revision.version > 0;
}

static bool describe(query *self, store_session *session, problem *why)
{
    store_record record;
    if (!sync_read_record(session, &self->id, &record, why)) return false;
    self->found = record.description;
    return self->found.revision.version > 0 || fail_not_found(&self->id, why);
}

void query_describe(query *self, registry *owner)
{
    self->answer = describe;
    start(self, owner);
}

static bool list(query *self, store_session *session, problem *why)
{
    return store_list(session, &self->which, clock_wall_ms(), self->visit, self->context, why);
}

void query_list(query *self, registry *owner)
{
    self->answer = list;
    start(self, owner);
}
