/* Bringing an entry up to what the store holds, by the one staging of server/items. */
#include "proto/json/print.h"
#include "server/base/log.h"
#include "server/registry/registry.h"

#include <inttypes.h>

#define MAX_SMALL_BYTES ((size_t)1 << 20)

/* Of the log that a large distribution catches up on at a quick pace. */
#define MAX_QUICK_LOG_BYTES ((size_t)64 << 10)

bool record_is_small(const store_record *record)
{
    return record->description.summary.bytes + record->log_bytes <= MAX_SMALL_BYTES;
}

bool sync_read_record(store_session *session, const ident *id, store_record *out, problem *why)
{
    if (!store_read_record(session, id, out, why)) return false;
    if (description_has_expired(&out->description)) *out = (store_record){0};
    return true;
}

/* ---- Reading the patch log ---- */

typedef struct log_reader {
    staged_update *update;
    bool is_limited; /* to what is quick */
    revision reached;
    bool has_gap; /* the log does not lead on from `reached` */
} log_reader;

/* The tags tell a successor from a patch to another distribution that has had this id. */
static bool visit_patch(void *context, const store_patch *found, problem *why)
{
    log_reader *self = context;
    self->has_gap |= found->parent_tag != self->reached.tag;
    if (self->has_gap) return true;
    self->reached = found->revision;
    if (self->is_limited && !update_stages_logged_quickly(self->update->target, found))
        return FAIL(why, PROBLEM_OVER_LIMIT, "a patch is slow to apply");
    return update_stage_logged(self->update, found, why);
}

/* Sets has_gap unless the log leads all the way to `goal`. */
static bool read_log(log_reader *self, store_session *session, const store_record *goal,
                     problem *why)
{
    bool ok = store_read_patches(session, goal, self->reached.version,
                                 self->is_limited ? MAX_QUICK_LOG_BYTES : SIZE_MAX, visit_patch,
                                 self, why);
    self->has_gap |= !revision_equals(self->reached, goal->description.revision);
    return ok;
}

/* ---- Loading ---- */

static bool stage_snapshot(registry *owner, store_session *session, const store_record *record,
                           staged_update *out, problem *why)
{
    buffer parts[SNAPSHOT_PARTS];
    for (part which = 0; which < SNAPSHOT_PARTS; which++)
        parts[which] = (buffer){.allocator = &owner->memory->allocator};
    data_array data = data_empty(&owner->memory->allocator);
    bool ok = store_read_contents(session, record, parts, &data, why) &&
              update_begin_load(out, parts, &data, owner->kernel, why);
    data_free(&data);
    for (part which = 0; which < SNAPSHOT_PARTS; which++) buffer_free(&parts[which]);
    return ok;
}

static bool stage_whole_log(store_session *session, const store_record *record,
                            staged_update *update, problem *why)
{
    log_reader log = {update, .reached = {record->base_version, record->layout.base_tag}};
    return read_log(&log, session, record, why) &&
           (!log.has_gap || FAIL(why, PROBLEM_DAMAGED_STORE, "its patch log has a gap"));
}

/* If what was accepted once is refused now, the store is at fault and not this client. */
static void report_as_damage(const ident *id, problem *why)
{
    if (problem_status(why->code) >= 500) return;
    problem_set(why, PROBLEM_DAMAGED_STORE, "the stored distribution %s cannot be built: %s",
                text_of_ident(id).text, why->detail);
}

/* The entry must be empty. */
static bool load(registry *owner, store_session *session, entry *target, const store_record *record,
                 problem *why)
{
    staged_update update = {0};
    bool ok = stage_snapshot(owner, session, record, &update, why) &&
              stage_whole_log(session, record, &update, why) &&
              update_build(&update, &(smp_summary){0}, why);
    if (ok) update_commit(&update);
    update_end(&update);
    if (ok) {
        entry_replace(target, &update.target, &record->description);
        counter_add(&owner->counters->loads, 1);
    } else {
        report_as_damage(&target->id, why);
    }
    distribution_free(update.target);
    return ok;
}

/* ---- Catching up ---- */

/* Sets *needs_load if the log cannot bring the entry up to date. */
static sync_result catch_up(store_session *session, entry *target, const store_record *goal,
                            pace how, bool *needs_load, problem *why)
{
    staged_update update = {.target = target->contents};
    bool is_limited = how == PACE_QUICK && !record_is_small(goal);
    log_reader log = {&update, is_limited, .reached = target->about.revision};
    bool ok = read_log(&log, session, goal, why) &&
              (log.has_gap || update_build(&update, &(smp_summary){0}, why));
    bool is_done = ok && !log.has_gap && entry_commit(target, &update, &goal->description);
    update_end(&update);

    /* Many patches staged at once may need more memory than a load does. */
    *needs_load = ok ? log.has_gap : why->code == PROBLEM_OUT_OF_SPACE;
    if (is_done) return SYNC_DONE;
    return ok || (is_limited && why->code == PROBLEM_OVER_LIMIT) ? SYNC_TOO_SLOW : SYNC_FAILED;
}

/* After a failover to a standby that lagged, or a restore of the database. */
static void report_regression(registry *owner, const description *held, const description *stored)
{
    if (held->created_ms != stored->created_ms || held->revision.version < stored->revision.version)
        return;
    counter_add(&owner->counters->version_regressions, 1);
    log_error("the store has lost writes: %s went back from version %" PRIu64
              " to an earlier or another version %" PRIu64,
              text_of_ident(&stored->id).text, held->revision.version, stored->revision.version);
}

sync_result sync_entry(registry *owner, store_session *session, entry *target,
                       const store_record *record, pace how, problem *why)
{
    revision held = target->about.revision, stored = record->description.revision;
    if (stored.version == 0) {
        bool is_emptied = entry_replace(target, &(distribution *){NULL}, &record->description);
        return is_emptied ? SYNC_DONE : SYNC_TOO_SLOW;
    }
    if (revision_equals(held, stored)) return SYNC_DONE;

    if (target->contents && held.version < stored.version) {
        bool needs_load;
        sync_result result = catch_up(session, target, record, how, &needs_load, why);
        counter_add(&owner->counters->catch_ups, result == SYNC_DONE);
        if (!needs_load) return result;
    }
    description before = target->about;
    /* The old contents go first, or there would have to be room for both. */
    if ((how == PACE_QUICK && !record_is_small(record)) || !entry_unload(target))
        return SYNC_TOO_SLOW;
    report_regression(owner, &before, &record->description);
    return load(owner, session, target, record, why) ? SYNC_DONE : SYNC_FAILED;
}
