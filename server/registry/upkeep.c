/* Keeping the store small. */
#include "server/base/clock.h"
#include "server/registry/write_queue.h"

/* ---- Sweeping ---- */

static bool sweep_step(registry *owner, store_session *session)
{
    bool more = false;
    problem why;
    if (!registry_is_reachable(owner, &why)) return false;
    if (store_sweep(session, clock_wall_ms(), &more, &why)) return more;
    registry_report(owner, &why);
    return false;
}

static void sweep(store_job *job, registry *owner, store_session *session)
{
    cache_drop_expired(&owner->cache);
    if (!atomic_load(&owner->is_stopping) && sweep_step(owner, session)) {
        job_pool_push(&owner->slow_writers, job, sweep);
    } else {
        atomic_store(&owner->is_sweeping, false);
    }
}

void sweep_start(registry *owner)
{
    if (!atomic_exchange(&owner->is_sweeping, true))
        job_pool_push(&owner->slow_writers, &owner->sweep, sweep);
}

void sweep_for_room(registry *owner, store_session *session)
{
    for (bool more = store_fault_time(owner->store) != 0; more;) more = sweep_step(owner, session);
}

/* ---- Compacting ---- */

/* A draft that took many steps is worth waiting for another replica's commits. */
#define LOCK_TRIES_FOR_DRAFT 25

/* Always false. */
static bool end_compaction(write_queue *writes, registry *owner, store_session *session,
                           bool is_stored, const problem *why)
{
    if (why) registry_report(owner, why);
    if (!is_stored) store_discard_draft(session, &writes->draft);
    counter_add(&owner->counters->compactions, is_stored);
    snapshot_free(&writes->saved);
    writes->is_compacting = false;
    return false;
}

static bool begin_compaction(write_queue *writes, registry *owner, store_session *session)
{
    problem why;
    writes->is_compacting = true;
    writes->saved = (snapshot){0};
    writes->draft = (store_draft){0};
    if (!distribution_save(writes->entry->contents, &writes->saved, &why))
        return end_compaction(writes, owner, session, false, &why);
    writes->draft = store_compaction_of(&writes->record, &writes->saved.contents);
    return true;
}

static bool switch_snapshot(write_queue *writes, store_session *session, bool *is_stored,
                            problem *why)
{
    bool ok = true, is_busy = true;
    for (int tries = writes->draft.is_started ? LOCK_TRIES_FOR_DRAFT : 1;
         ok && is_busy && tries > 0; tries--) {
        ok = store_try_begin_write(session, &writes->entry->id, 1, &is_busy, why) &&
             (is_busy || store_compact(session, &writes->record, &writes->draft, is_stored, why)) &&
             (!*is_stored || store_commit(session, why));
        store_rollback(session);
    }
    *is_stored &= ok;
    return ok;
}

bool compaction_step(write_queue *writes, registry *owner, store_session *session)
{
    if (!writes->is_compacting) return begin_compaction(writes, owner, session);
    problem why;
    if (atomic_load(&owner->is_stopping) && writes->draft.is_started)
        return end_compaction(writes, owner, session, false, NULL);
    if (store_draft_needs_step(&writes->draft)) {
        return store_write_step(session, &writes->draft, &why) ||
               end_compaction(writes, owner, session, false, &why);
    }
    bool is_stored = false;
    bool ok = switch_snapshot(writes, session, &is_stored, &why);
    return end_compaction(writes, owner, session, is_stored, ok ? NULL : &why);
}
