#include "server/registry/sync.h"

#include "proto/json/print.h"

bool sync_read_record(store_session *session, const ident *id, store_record *out, problem *why)
{
    if (!store_read_record(session, id, out, why)) return false;
    if (description_has_expired(&out->description)) *out = (store_record){0};
    return true;
}

/* ---- Reading the patch log ---- */

typedef struct log_reader {
    bool (*apply)(void *target, span logged, problem *why);
    void *target;
    revision reached;
    bool is_at_snapshot; /* the record does not hold the snapshot's tag, so any parent will do */
    bool has_gap;        /* the log does not lead on from `reached` */
} log_reader;

/* The tags tell a successor from a patch to another distribution that has had this id. */
static bool visit_patch(void *context, const store_patch *found, problem *why)
{
    log_reader *self = context;
    self->has_gap |= found->revision.version != self->reached.version + 1 ||
                     (!self->is_at_snapshot && found->parent_tag != self->reached.tag);
    if (self->has_gap) return true;
    self->is_at_snapshot = false;
    self->reached = found->revision;
    return self->apply(self->target, found->body, why);
}

/* Sets has_gap unless the log leads all the way to `goal`. */
static bool read_log(log_reader *self, store_session *session, const description *goal,
                     problem *why)
{
    bool ok = store_read_patches(session, &goal->id, self->reached.version, visit_patch, self, why);
    self->has_gap |= !revision_equals(self->reached, goal->revision);
    return ok;
}

/* ---- Loading ---- */

static bool replay(void *source, span logged, problem *why)
{
    return distribution_replay(source, logged, why);
}

static bool read_snapshot(registry *owner, store_session *session, const ident *id, definition *out,
                          problem *why)
{
    buffer parts[SNAPSHOT_PARTS];
    for (part which = 0; which < SNAPSHOT_PARTS; which++)
        parts[which] = (buffer){.allocator = &owner->memory->allocator};
    bool ok = store_read_contents(session, id, parts, why) && distribution_restore(out, parts, why);
    for (part which = 0; which < SNAPSHOT_PARTS; which++) buffer_free(&parts[which]);
    return ok;
}

static bool read_definition(registry *owner, store_session *session, const store_record *record,
                            definition *out, problem *why)
{
    if (!read_snapshot(owner, session, &record->description.id, out, why)) return false;
    if (record->base_version == record->description.revision.version) return true;
    log_reader log = {replay, out, {.version = record->base_version}, .is_at_snapshot = true};
    return read_log(&log, session, &record->description, why) &&
           (!log.has_gap || FAIL(why, PROBLEM_DAMAGED_STORE, "its patch log has a gap"));
}

/* What was accepted once and is refused now is no fault of this client's. */
static void blame_store(const ident *id, problem *why)
{
    if (problem_status(why->code) >= 500) return;
    problem_set(why, PROBLEM_DAMAGED_STORE, "the stored distribution %s cannot be built: %s",
                text_of_ident(id).text, why->detail);
}

static bool load(registry *owner, store_session *session, entry *target, const store_record *record,
                 problem *why)
{
    entry_unload(target); /* or there would have to be room for both */
    definition source = {0};
    distribution *contents = NULL;
    bool ok = read_definition(owner, session, record, &source, why) &&
              distribution_build_stored(&contents, &source, owner->kernel, why);
    definition_free(&source);
    if (ok) {
        entry_replace(target, &contents, &record->description);
        counter_add(&owner->counters->loads, 1);
    } else {
        blame_store(&target->id, why);
    }
    return ok;
}

/* ---- Catching up ---- */

static bool stage(void *update, span logged, problem *why)
{
    return update_stage_logged(update, logged, why);
}

/* Sets *is_done, unless the log does not reach back far enough. */
static bool catch_up(store_session *session, entry *target, const description *goal, bool *is_done,
                     problem *why)
{
    staged_update update = {.target = target->contents};
    log_reader log = {stage, &update, .reached = target->about.revision};
    bool ok = read_log(&log, session, goal, why) &&
              (log.has_gap || update_build(&update, &(smp_summary){0}, why));
    *is_done = ok && !log.has_gap;
    if (*is_done) entry_commit(target, &update, goal);
    update_end(&update);
    return ok;
}

bool sync_entry(registry *owner, store_session *session, entry *target, const store_record *record,
                problem *why)
{
    revision held = target->about.revision, stored = record->description.revision;
    if (stored.version == 0) {
        entry_replace(target, &(distribution *){NULL}, &record->description);
        return true;
    }
    if (revision_equals(held, stored)) return true;

    /* Many patches staged at once may need more memory than a load does. */
    bool is_done = false;
    if (target->contents && held.version < stored.version &&
        !catch_up(session, target, &record->description, &is_done, why) &&
        why->code != PROBLEM_OUT_OF_SPACE)
        return false;
    counter_add(&owner->counters->catch_ups, is_done);
    return is_done || load(owner, session, target, record, why);
}
