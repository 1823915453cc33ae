#include "server/registry/sync.h"

#include "proto/decode/definition.h"
#include "proto/json/print.h"
#include "server/registry/amendment.h"

bool sync_read_record(store_session *session, const ident *id, store_record *out, problem *why)
{
    if (!store_read_record(session, id, out, why)) return false;
    if (description_has_expired(&out->description)) *out = (store_record){0};
    return true;
}

typedef struct replay {
    amendment changes;
    revision reached;
    bool trusts_start; /* it starts from the snapshot, whose tag the record does not hold */
    bool is_broken;    /* the log does not lead on from there */
} replay;

/* The tags tell a successor from a patch to another distribution that has had this id. */
static bool replay_patch(void *context, const store_patch *found, problem *why)
{
    replay *self = context;
    self->is_broken |= found->revision.version != self->reached.version + 1 ||
                       (!self->trusts_start && found->parent_tag != self->reached.tag);
    if (self->is_broken) return true;
    self->trusts_start = false;
    self->reached = found->revision;
    return amendment_stage_logged(&self->changes, found, why);
}

/* Applies the log if it leads all the way to `goal`. Otherwise it sets is_broken. */
static bool replay_log(replay *self, store_session *session, const description *goal, problem *why)
{
    bool ok =
        store_read_patches(session, &goal->id, self->reached.version, replay_patch, self, why);
    self->is_broken |= !revision_equals(self->reached, goal->revision);
    if (ok && !self->is_broken) {
        ok = amendment_build(&self->changes, &(smp_summary){0}, why);
        if (ok) amendment_commit(&self->changes, goal);
    }
    amendment_end(&self->changes);
    return ok;
}

static bool read_labels(labels **out, buffer *text, problem *why)
{
    if (text->size == 0) return true;
    *out = labels_new(text->allocator);
    bool ok = *out ? labels_add_text(*out, text->data, text->size, why) : FAIL_NO_MEMORY(why);
    buffer_free(text);
    return ok;
}

static bool build_snapshot(registry *owner, store_session *session, entry *scratch, problem *why)
{
    const smp_allocator *allocator = &owner->memory->allocator;
    buffer recipe = {.allocator = allocator}, values = recipe, label_text = recipe;
    definition source = {0};
    bool ok = store_read_contents(session, &scratch->id, &recipe, &values, &label_text, why) &&
              definition_read_stored(&source, recipe.data, recipe.size, allocator, why) &&
              read_labels(&source.labels, &label_text, why);
    buffer_free(&source.values);
    source.values = values;
    ok = ok && distribution_build(&scratch->contents, &source, owner->kernel, why);
    definition_free(&source);
    buffer_free(&label_text);
    buffer_free(&recipe);
    return ok;
}

static bool build_current(registry *owner, store_session *session, entry *scratch,
                          const store_record *record, problem *why)
{
    if (!build_snapshot(owner, session, scratch, why)) return false;
    if (record->base_version == record->description.revision.version) return true;
    if (!scratch->contents.table) return FAIL(why, PROBLEM_DAMAGED_STORE, "a formula has patches");

    replay log = {{.target = scratch}, {.version = record->base_version}, .trusts_start = true};
    return replay_log(&log, session, &record->description, why) &&
           (!log.is_broken || FAIL(why, PROBLEM_DAMAGED_STORE, "its patch log has a gap"));
}

/* What was accepted once and is refused now is no fault of this client's. */
static void blame_store(const ident *id, problem *why)
{
    if (problem_status(why->code) >= 500) return;
    problem_set(why, PROBLEM_DAMAGED_STORE, "the stored distribution %s cannot be built: %s",
                text_of_ident(id).text, why->detail);
}

/* It is built in an entry of its own, so that nobody sees the snapshot without its patches. */
static bool load(registry *owner, store_session *session, entry *target, const store_record *record,
                 problem *why)
{
    entry_unload(target); /* or there would have to be room for both */
    entry scratch;
    entry_init(&scratch, &target->id);
    bool ok = build_current(owner, session, &scratch, record, why);
    if (ok) {
        entry_replace(target, &scratch.contents, &record->description);
        counter_add(&owner->counters->loads, 1);
    } else {
        blame_store(&target->id, why);
    }
    entry_destroy(&scratch);
    return ok;
}

bool sync_entry(registry *owner, store_session *session, entry *target, const store_record *record,
                problem *why)
{
    revision held = target->about.revision, stored = record->description.revision;
    if (stored.version == 0) {
        entry_replace(target, &(distribution){0}, &record->description);
        return true;
    }
    if (revision_equals(held, stored)) return true;
    if (target->contents.table && held.version < stored.version) {
        replay log = {{.target = target}, .reached = held};
        if (!replay_log(&log, session, &record->description, why)) return false;
        if (!log.is_broken) {
            counter_add(&owner->counters->catch_ups, 1);
            return true;
        }
    }
    return load(owner, session, target, record, why);
}
