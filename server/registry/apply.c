#include "server/registry/apply.h"

#include "server/base/entropy.h"
#include "server/registry/sync.h"

#include <string.h>

#define RECEIPT_LIFETIME_MS (INT64_C(24) * 60 * 60 * 1000)

typedef struct application {
    batch *batch;
    batch_target *target;
    store_session *session;
    description *current; /* the target's */
    size_t patch_count;
    store_patch patches[BATCH_SIZE];
} application;

/* Gives a repeated write its first outcome, and sets *is_repeat. */
static bool recognise(const application *self, write_request *order, bool *is_repeat, problem *why)
{
    store_receipt receipt = {0};
    bool ok = !order->has_key || store_read_receipt(self->session, &order->key, &receipt, why);
    *is_repeat = ok && receipt.status != 0 && receipt.expires_ms > self->batch->now_ms;
    if (!*is_repeat) {
        buffer_free(&receipt.reply);
        return ok;
    }

    buffer_free(&order->reply);
    order->reply = receipt.reply;
    order->result = (write_result)receipt.status;
    order->about = receipt.description;
    bool is_same_type = receipt.type_digest == 0 || receipt.type_digest == order->type_digest;
    if (is_same_type && ident_equals(&receipt.fingerprint, &order->fingerprint)) return true;

    order->outcome->failed = true;
    problem_set(&order->outcome->why, PROBLEM_IDEMPOTENCY_CONFLICT,
                "this Idempotency-Key was used with another body, query or Content-Type; "
                "take a new key");
    return true;
}

static bool may_proceed(const write_request *order, const description *current, problem *refusal)
{
    if (order->kind != WRITE_PUT && current->revision.version == 0) {
        return fail_not_found(&order->id, refusal);
    }
    return condition_holds(&order->condition, current->revision, refusal);
}

/* Replicas' clocks may differ, but a distribution's times never go back. */
static void advance(description *about, int64_t now_ms)
{
    if (about->revision.version == 0) about->created_ms = now_ms;
    if (now_ms > about->updated_ms) about->updated_ms = now_ms;
    about->revision = (revision){about->revision.version + 1, entropy_next()};
}

static bool put(application *self, write_request *order, problem *why)
{
    const definition *source = order->definition;
    description about = *self->current;
    order->result = about.revision.version > 0 ? WRITE_CHANGED : WRITE_CREATED;
    advance(&about, self->batch->now_ms);
    about.id = order->id;
    about.kind = source->kind;
    about.method = source->table.method;
    about.summary = distribution_summary(order->contents);
    about.capacity = source->capacity;
    about.ttl_ms = source->ttl_ms;
    memcpy(about.name, source->name, sizeof about.name);

    order->about = about;
    self->target->record = (store_record){about, .base_version = about.revision.version};
    return store_put(self->session, &about, &order->saved.contents, why);
}

static bool erase(application *self, write_request *order, problem *why)
{
    order->result = WRITE_DELETED;
    order->about = *self->current;
    self->target->record = (store_record){0};
    return store_delete(self->session, &order->id, why);
}

static bool stage_patch(application *self, write_request *order, problem *why)
{
    registry *owner = self->batch->owner;
    batch_target *target = self->target;
    if (self->patch_count == 0) {
        update_end(&target->update);
        if (!sync_entry(owner, self->session, target->entry, &target->record, why)) return false;
        target->update.target = target->entry->contents;
    }
    staged_patch staged = {self->current, .reply = &order->reply};
    outcome *verdict = order->outcome;
    verdict->failed = !update_stage(&target->update, order->patch, &staged, &verdict->why);
    if (verdict->failed) return true;

    uint64_t parent_tag = self->current->revision.tag;
    advance(self->current, self->batch->now_ms);
    self->patches[self->patch_count++] =
        (store_patch){self->current->revision, parent_tag, staged.logged};
    order->result = WRITE_CHANGED;
    order->about = *self->current;
    return true;
}

/* However many there are, each touched block is rebuilt once. */
static bool store_patches(application *self, problem *why)
{
    if (self->patch_count == 0) return true;
    if (!update_build(&self->target->update, &self->current->summary, why)) return false;
    return store_append(self->session, &self->target->record, self->patches, self->patch_count,
                        why);
}

static bool apply(application *self, write_request *order, problem *why)
{
    static bool (*const actions[])(application *, write_request *, problem *) = {
        [WRITE_PUT] = put, [WRITE_PATCH] = stage_patch, [WRITE_DELETE] = erase};

    bool is_repeat;
    if (!recognise(self, order, &is_repeat, why)) return false;
    if (is_repeat) return true;
    order->outcome->failed = !may_proceed(order, self->current, &order->outcome->why);
    if (!order->outcome->failed && !actions[order->kind](self, order, why)) return false;
    order->is_applied = !order->outcome->failed;
    self->target->is_changed |= order->is_applied;
    return true;
}

/* Versions that were built together report the last one's memory and error bound. */
static bool conclude(const application *self, write_request *order, problem *why)
{
    if (order->kind == WRITE_PATCH) {
        order->about.summary.bytes = self->current->summary.bytes;
        order->about.summary.error_bound = self->current->summary.error_bound;
    }
    if (!order->has_key) return true;
    store_receipt receipt = {order->key,
                             order->fingerprint,
                             order->result,
                             order->about,
                             self->batch->now_ms + RECEIPT_LIFETIME_MS,
                             order->reply,
                             order->type_digest};
    return store_put_receipt(self->session, &receipt, why);
}

bool apply_orders(batch *within, batch_target *target, problem *why)
{
    application self; /* not zeroed, for the size of `patches` */
    self.batch = within;
    self.target = target;
    self.session = within->session;
    self.current = &target->record.description;
    self.patch_count = 0;

    const ident *id = &target->entry->id;
    write_request *const *end = within->orders + within->count;
    if (!sync_read_record(self.session, id, &target->record, why)) return false;
    for (write_request *const *each = within->orders; each < end; each++) {
        if (ident_equals(&(*each)->id, id) && !apply(&self, *each, why)) return false;
    }
    if (!store_patches(&self, why)) return false;
    for (write_request *const *each = within->orders; each < end; each++) {
        bool is_ours = (*each)->is_applied && ident_equals(&(*each)->id, id);
        if (is_ours && !conclude(&self, *each, why)) return false;
    }
    return true;
}
