#include "server/registry/apply.h"

#include "server/base/machine.h"
#include "server/items/redo.h"
#include "server/registry/sync.h"

#include <string.h>

#define RECEIPT_LIFETIME_MS (INT64_C(24) * 60 * 60 * 1000)

typedef struct applier {
    batch *batch;
    write_queue *writes;
    store_session *session;
    description *current; /* in the queue's record */
    bool is_given_back;   /* the present request stays in the queue, with all after it */
    size_t patch_count;
    store_patch patches[BATCH_SIZE];
} applier;

/* Gives a repeated write its first outcome, and sets *is_repeat. */
static bool recognise(const applier *self, write_request *request, bool *is_repeat, problem *why)
{
    store_receipt receipt = {0};
    bool ok = !request->has_key || store_read_receipt(self->session, &request->key, &receipt, why);
    *is_repeat = ok && receipt.status != 0 && receipt.expires_ms > self->batch->now_ms;
    if (!*is_repeat) {
        buffer_free(&receipt.reply);
        return ok;
    }

    buffer_free(&request->reply);
    request->reply = receipt.reply;
    request->result = (write_result)receipt.status;
    request->about = receipt.description;
    if (store_receipt_matches(&receipt, &request->fingerprint)) return true;

    request->outcome->failed = true;
    problem_set(&request->outcome->why, PROBLEM_IDEMPOTENCY_CONFLICT,
                "this Idempotency-Key was used with another body, query, Content-Type or Accept; "
                "take a new key");
    return true;
}

static bool may_proceed(const write_request *request, const description *current, problem *refusal)
{
    if (request->kind != WRITE_PUT && current->revision.version == 0) {
        return fail_not_found(&request->id, refusal);
    }
    return condition_holds(&request->condition, current->revision, refusal) &&
           (request->kind != WRITE_PATCH ||
            patch_check_epoch(request->patch, current->epoch, refusal));
}

/* Replicas' clocks may differ, but a distribution's times never go back. */
static void advance(description *about, int64_t now_ms)
{
    if (about->revision.version == 0) about->created_ms = now_ms;
    if (now_ms > about->updated_ms) about->updated_ms = now_ms;
    about->revision = (revision){about->revision.version + 1, entropy_next()};
}

/* Gives the request back if it is too slow for this batch, and says whether it did. */
static bool leave_to_slow_writer(applier *self, bool is_quick)
{
    self->is_given_back = !is_quick && self->batch->pace == PACE_QUICK;
    self->writes->needs_slow_writer = self->is_given_back;
    return self->is_given_back;
}

static bool put(applier *self, write_request *request, problem *why)
{
    if (leave_to_slow_writer(self, record_is_small(&self->writes->record))) return true;
    /* Its draft has found no room, and the outcome still says so. */
    request->outcome->failed = store_draft_needs_step(&request->draft);
    if (request->outcome->failed) return true;

    const definition *source = request->definition;
    description about = *self->current;
    request->result = about.revision.version > 0 ? WRITE_CHANGED : WRITE_CREATED;
    advance(&about, self->batch->now_ms);
    about.id = request->id;
    about.epoch = about.revision.tag;
    about.kind = source->kind;
    about.method = method_in_use(&source->table);
    about.summary = distribution_summary(request->contents);
    about.capacity = source->capacity;
    about.ttl_ms = source->ttl_ms;
    memcpy(about.name, source->name, sizeof about.name);

    request->about = about;
    self->batch->bytes += self->current->summary.bytes + about.summary.bytes;
    self->writes->record.description = about;
    return store_put(self->session, &self->writes->record, &request->draft, why);
}

static bool erase(applier *self, write_request *request, problem *why)
{
    if (leave_to_slow_writer(self, record_is_small(&self->writes->record))) return true;
    request->result = WRITE_DELETED;
    request->about = *self->current;
    self->batch->bytes += self->current->summary.bytes;
    self->writes->record = (store_record){0};
    return store_delete(self->session, &request->id, why);
}

static bool stage_patch(applier *self, write_request *request, problem *why)
{
    write_queue *writes = self->writes;
    if (self->patch_count == 0) {
        update_end(&writes->update);
        sync_result synced = sync_entry(self->batch->owner, self->session, writes->entry,
                                        &writes->record, self->batch->pace, why);
        if (synced == SYNC_FAILED) return false;
        self->is_given_back = writes->needs_slow_writer = synced == SYNC_TOO_SLOW;
        if (self->is_given_back) return true;
        writes->update.target = writes->entry->contents;
    }
    if (leave_to_slow_writer(self, update_stages_quickly(writes->update.target, request->patch)))
        return true;
    description next = *self->current;
    advance(&next, self->batch->now_ms);
    staged_patch staged = {&next, &request->reply, .format = request->format};
    outcome *result = request->outcome;
    result->failed = !update_stage(&writes->update, request->patch, &staged, &result->why);
    if (result->failed) return true;

    staged.logged.revision = next.revision;
    staged.logged.parent_tag = self->current->revision.tag;
    *self->current = next;
    self->patches[self->patch_count++] = staged.logged;
    self->batch->bytes +=
        redo_measure(&staged.logged).bytes + (request->has_key ? request->reply.size : 0);
    request->result = WRITE_CHANGED;
    request->about = *self->current;
    return true;
}

/* However many there are, each touched block is rebuilt once. */
static bool store_patches(applier *self, problem *why)
{
    if (self->patch_count == 0) return true;
    if (!update_build(&self->writes->update, &self->current->summary, why)) return false;
    bool is_first_write = self->batch->queue_count == 1;
    return store_append(self->session, &self->writes->record, self->patches, self->patch_count,
                        is_first_write, why);
}

static bool apply(applier *self, write_request *request, problem *why)
{
    static bool (*const actions[])(applier *, write_request *, problem *) = {
        [WRITE_PUT] = put, [WRITE_PATCH] = stage_patch, [WRITE_DELETE] = erase};

    self->is_given_back = self->batch->bytes >= STORE_STEP_BYTES;
    if (self->is_given_back) return true;
    bool is_repeat;
    if (!recognise(self, request, &is_repeat, why)) return false;
    if (is_repeat) return true;
    request->outcome->failed = !may_proceed(request, self->current, &request->outcome->why);
    if (!request->outcome->failed && !actions[request->kind](self, request, why)) return false;
    request->is_applied = !request->outcome->failed && !self->is_given_back;
    self->writes->is_changed |= request->is_applied;
    return true;
}

/* Versions that were built together report the last one's memory and error bound. */
static bool store_outcome(const applier *self, write_request *request, problem *why)
{
    if (request->kind == WRITE_PATCH) {
        request->about.summary.bytes = self->current->summary.bytes;
        request->about.summary.error_bound = self->current->summary.error_bound;
    }
    if (!request->has_key) return true;
    store_receipt receipt = {request->key,
                             request->fingerprint,
                             request->result,
                             request->about,
                             self->batch->now_ms + RECEIPT_LIFETIME_MS,
                             request->reply};
    return store_put_receipt(self->session, &receipt, why);
}

bool apply_requests(batch *within, write_queue *writes, problem *why)
{
    applier self; /* not zeroed, for the size of `patches` */
    self.batch = within;
    self.writes = writes;
    self.session = within->session;
    self.current = &writes->record.description;
    self.patch_count = 0;

    if (!sync_read_record(self.session, &writes->entry->id, &writes->record, why)) return false;
    write_request *each = write_queue_first(writes);
    for (size_t i = 0; i < writes->taken; i++, each = write_request_next(each)) {
        if (!apply(&self, each, why)) return false;
        if (self.is_given_back) writes->taken = i;
    }
    within->needs_commit |= writes->taken > 0;
    if (!store_patches(&self, why)) return false;
    each = write_queue_first(writes);
    for (size_t i = 0; i < writes->taken; i++, each = write_request_next(each)) {
        if (each->is_applied && !store_outcome(&self, each, why)) return false;
    }
    return true;
}
