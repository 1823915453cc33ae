/* Writes that share one transaction.
 *
 * Each is checked and built against the locked record, then all are stored, and only then do they
 * show in memory, by a step that cannot fail. So memory never holds what the store may not. */
#include "server/base/clock.h"
#include "server/base/machine.h"
#include "server/items/redo.h"
#include "server/registry/write_queue.h"

/* One queue's part in the open transaction. Each function that takes it and returns false has found
 * that the transaction must be rolled back. */
typedef struct applier {
    transaction *within;
    write_queue *writes;
    description *current; /* in the queue's record */
    size_t patch_count;
    store_patch patches[MAX_SHARED_WRITES];
} applier;

/* Always true. */
static bool settle(write_request *request, write_progress reached)
{
    request->progress = reached;
    return true;
}

/* ---- Receipts ---- */

#define RECEIPT_LIFETIME_MS (INT64_C(24) * 60 * 60 * 1000)

/* A refusal's receipt has its code's name, its pointer and its detail, each with a NUL after it. */
static bool pack_refusal(buffer *out, const problem *refusal)
{
    return buffer_printf(out, "%s%c%s%c%s%c", problem_name(refusal->code), 0, refusal->pointer, 0,
                         refusal->detail, 0);
}

static void unpack_refusal(buffer *packed, problem *out)
{
    if (!buffer_append(packed, "\0\0", 3)) {
        (void)FAIL_NO_MEMORY(out);
        return;
    }
    const char *name = packed->data, *pointer = name + strlen(name) + 1;
    problem_set(out, problem_code_of(name), "%s", pointer + strlen(pointer) + 1);
    snprintf(out->pointer, sizeof out->pointer, "%s", pointer);
}

/* Refuses a write whose key was used for another request, and gives a repeat its first outcome. */
static bool recognise(const transaction *within, write_request *request, const write_key *key,
                      problem *why)
{
    if (!key || request->progress != WRITE_QUEUED) return true;
    store_receipt receipt = {0};
    bool ok = store_read_receipt(within->session, &key->digest, &receipt, why);
    bool is_same = store_receipt_matches(&receipt, &key->fingerprint);
    if (!ok || receipt.status == 0 || receipt.expires_ms <= within->now_ms ||
        (is_same && key == request->batch_key)) {
        buffer_free(&receipt.reply);
        return ok;
    }
    buffer_move(&request->reply, &receipt.reply);
    request->about = receipt.description;
    problem *refusal = &request->outcome->why;
    if (!is_same) {
        problem_set(refusal, PROBLEM_IDEMPOTENCY_CONFLICT,
                    "this Idempotency-Key was used with another body, query, Content-Type or "
                    "Accept; take a new key");
    } else if (receipt.status > WRITE_DELETED) {
        unpack_refusal(&request->reply, refusal);
    } else {
        request->result = (write_result)receipt.status;
        return settle(request, WRITE_REPEATED);
    }
    return settle(request, WRITE_REFUSED_BY_RECEIPT);
}

static bool put_receipt(const transaction *within, const write_request *request, unsigned status,
                        buffer reply, problem *why)
{
    store_receipt receipt = {.key = request->key.digest,
                             .fingerprint = request->key.fingerprint,
                             .status = status,
                             .description = request->about,
                             .expires_ms = within->now_ms + RECEIPT_LIFETIME_MS,
                             .reply = reply};
    receipt.description.id = request->id;
    if (!store_put_receipt(within->session, &receipt, why)) return false;
    if (!request->batch_key) return true;
    receipt.key = request->batch_key->digest;
    receipt.fingerprint = request->batch_key->fingerprint;
    receipt.reply.size = 0;
    return store_put_receipt(within->session, &receipt, why);
}

/* A fault of the server's uses up no key. */
static bool store_receipt_of(const transaction *within, const write_request *request, problem *why)
{
    if (request->progress == WRITE_APPLIED)
        return put_receipt(within, request, request->result, request->reply, why);
    const problem *refusal = &request->outcome->why;
    unsigned status = problem_status(refusal->code);
    if (request->progress != WRITE_REFUSED || !request->is_key_final || status >= 500) return true;
    buffer packed = {.allocator = request->reply.allocator};
    bool ok = (pack_refusal(&packed, refusal) || FAIL_NO_MEMORY(why)) &&
              put_receipt(within, request, status, packed, why);
    buffer_free(&packed);
    return ok;
}

/* ---- What each kind of write does ---- */

static bool may_proceed(const write_request *request, const description *current, problem *refusal)
{
    if (request->kind == WRITE_REFUSAL) return false;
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
    if (about->created_ms == 0) about->created_ms = now_ms;
    if (now_ms > about->updated_ms) about->updated_ms = now_ms;
    about->revision = (revision){about->revision.version + 1, entropy_next()};
}

static bool has_time_for(const applier *self, bool is_quick)
{
    return is_quick || self->within->pace == PACE_SLOW;
}

void write_describe_put(const write_request *self, description *about)
{
    const definition *source = self->definition;
    about->id = self->id;
    about->kind = source->kind;
    about->method = method_in_use(&source->table);
    about->summary = distribution_summary(self->contents);
    about->capacity = source->capacity;
    about->ttl_ms = source->ttl_ms;
    memcpy(about->name, source->name, sizeof about->name);
}

static bool put(applier *self, write_request *request, problem *why)
{
    /* Its draft has found no room, and the outcome still says so. */
    if (store_draft_needs_step(&request->draft)) return settle(request, WRITE_REFUSED);

    description about = *self->current;
    request->result = about.revision.version > 0 ? WRITE_CHANGED : WRITE_CREATED;
    advance(&about, self->within->now_ms);
    about.epoch = about.revision.tag;
    write_describe_put(request, &about);

    request->about = about;
    self->within->bytes += self->current->summary.bytes + about.summary.bytes;
    self->writes->record = (store_record){.description = about};
    return store_put(self->within->session, &self->writes->record, &request->draft, why) &&
           settle(request, WRITE_APPLIED);
}

static bool erase(applier *self, write_request *request, problem *why)
{
    request->result = WRITE_DELETED;
    request->about = *self->current;
    self->within->bytes += self->current->summary.bytes;
    self->writes->record = (store_record){0};
    return store_delete(self->within->session, &request->id, why) && settle(request, WRITE_APPLIED);
}

static bool stage_patch(applier *self, write_request *request, problem *why)
{
    transaction *within = self->within;
    write_queue *writes = self->writes;
    if (!writes->update.target) {
        sync_result synced = sync_entry(within->owner, within->session, writes->entry,
                                        &writes->record, within->pace, why);
        if (synced != SYNC_DONE) return synced == SYNC_TOO_SLOW && settle(request, WRITE_HELD_UP);
        writes->update.target = writes->entry->contents;
    }
    if (!has_time_for(self, update_stages_quickly(writes->update.target, request->patch)))
        return settle(request, WRITE_HELD_UP);
    description next = *self->current;
    advance(&next, within->now_ms);
    staged_patch staged = {&next, &request->reply, .format = request->format};
    if (!update_stage(&writes->update, request->patch, &staged, &request->outcome->why))
        return settle(request, WRITE_REFUSED);

    staged.logged.revision = next.revision;
    staged.logged.parent_tag = self->current->revision.tag;
    *self->current = next;
    self->patches[self->patch_count++] = staged.logged;
    self->within->bytes +=
        redo_measure(&staged.logged).bytes + (request->has_key ? request->reply.size : 0);
    request->result = WRITE_CHANGED;
    request->about = *self->current;
    request->draw_count = staged.draw_count;
    return settle(request, WRITE_APPLIED);
}

/* ---- A queue ---- */

static bool apply(applier *self, write_request *request, problem *why)
{
    if (self->within->bytes >= STORE_STEP_BYTES) return true;
    if (request->has_key && !(recognise(self->within, request, request->batch_key, why) &&
                              recognise(self->within, request, &request->key, why)))
        return false;
    if (request->progress != WRITE_QUEUED) return true;
    if (!may_proceed(request, self->current, &request->outcome->why))
        return settle(request, WRITE_REFUSED);
    if (request->kind == WRITE_PATCH) return stage_patch(self, request, why);
    if (!has_time_for(self, record_is_small(&self->writes->record)))
        return settle(request, WRITE_HELD_UP);
    return request->kind == WRITE_PUT ? put(self, request, why) : erase(self, request, why);
}

/* However many there are, each touched block is rebuilt once. */
static bool store_patches(applier *self, problem *why)
{
    if (self->patch_count == 0) return true;
    bool is_first_write = self->within->queue_count == 1;
    return update_build(&self->writes->update, &self->current->summary, why) &&
           store_append(self->within->session, &self->writes->record, self->patches,
                        self->patch_count, is_first_write, why);
}

/* Versions that were built together report the last one's memory and error bound. */
static bool store_outcome(const applier *self, write_request *request, problem *why)
{
    if (request->kind == WRITE_PATCH && request->progress == WRITE_APPLIED) {
        request->about.summary.bytes = self->current->summary.bytes;
        request->about.summary.error_bound = self->current->summary.error_bound;
    }
    return !request->has_key || store_receipt_of(self->within, request, why);
}

/* The first request that is left undecided stays in the queue, with all after it. */
static bool apply_requests(transaction *within, write_queue *writes, problem *why)
{
    applier self; /* not zeroed, for the size of `patches` */
    self.within = within;
    self.writes = writes;
    self.current = &writes->record.description;
    self.patch_count = 0;
    writes->update = (staged_update){0};

    write_request *each = write_queue_first(writes);
    if (!sync_read_record(within->session, &writes->entry->id, &writes->record, why) &&
        (!writes->record.is_damaged || each->kind == WRITE_PATCH))
        return false;
    for (size_t i = 0; i < writes->taken; i++, each = write_request_next(each)) {
        if (!apply(&self, each, why)) return false;
        if (each->progress == WRITE_QUEUED || each->progress == WRITE_HELD_UP) writes->taken = i;
    }
    if (!store_patches(&self, why)) return false;
    each = write_queue_first(writes);
    for (size_t i = 0; i < writes->taken; i++, each = write_request_next(each)) {
        if (!store_outcome(&self, each, why)) return false;
    }
    return true;
}

static bool apply_queue(transaction *self, write_queue *writes, problem *why)
{
    if (writes->taken == 0) return true;
    writes->is_editing = writes->is_editing || entry_begin_editing(writes->entry);
    if (writes->is_editing) return apply_requests(self, writes, why);
    writes->taken = 0;
    return settle(write_queue_first(writes), WRITE_HELD_UP);
}

/* ---- The transaction ---- */

void transaction_begin(transaction *self, registry *owner, store_session *session, pace how)
{
    self->owner = owner;
    self->session = session;
    self->pace = how;
    self->request_count = self->queue_count = self->key_count = self->bytes = 0;
}

static void add_key(transaction *self, const ident *key, write_queue *writes)
{
    self->keys[self->key_count] = *key;
    self->key_queues[self->key_count++] = writes;
}

static bool has_room_for(const transaction *self, const write_request *request)
{
    for (size_t i = 0; request->has_key && i < self->key_count; i++) {
        if (ident_equals(&self->keys[i], &request->key.digest) ||
            (request->batch_key && ident_equals(&self->keys[i], &request->batch_key->digest)))
            return false;
    }
    /* Its own key, its batch's and its id. */
    return self->request_count < MAX_SHARED_WRITES && self->key_count + 3 <= STORE_MAX_KEYS;
}

static bool may_share(const write_request *request)
{
    return request->kind == WRITE_PATCH && !request->goes_alone;
}

bool transaction_add(transaction *self, write_queue *writes)
{
    writes->taken = 0;
    write_request *first = write_queue_first(writes);
    for (write_request *each = first; each && has_room_for(self, each);
         each = write_request_next(each)) {
        if (each != first && !(may_share(first) && may_share(each))) break;
        if (each->has_key) add_key(self, &each->key.digest, writes);
        if (each->batch_key) add_key(self, &each->batch_key->digest, writes);
        each->progress = WRITE_QUEUED;
        writes->taken++;
        self->request_count++;
    }
    if (writes->taken == 0) return false;
    add_key(self, &writes->entry->id, writes);
    self->queues[self->queue_count++] = writes;
    return true;
}

/* Gives back the requests of each queue that has a key which another transaction holds. */
static bool lock_keys(transaction *self, problem *why)
{
    bool busy[STORE_MAX_KEYS];
    if (!store_try_begin_write(self->session, self->keys, self->key_count, busy, why)) return false;
    for (size_t i = 0; i < self->key_count; i++) {
        if (busy[i]) self->key_queues[i]->taken = 0;
    }
    int64_t now = clock_ns();
    for (size_t i = 0; i < self->queue_count; i++) {
        write_queue *writes = self->queues[i];
        writes->locked_at = now;
        if (writes->taken > 0) {
            writes->blocked_since = 0;
        } else if (writes->blocked_since == 0) {
            writes->blocked_since = now;
        }
    }
    return true;
}

static transaction_result transact(transaction *self, problem *why)
{
    bool ok = lock_keys(self, why);
    self->now_ms = clock_wall_ms();
    size_t decided = 0;
    for (size_t i = 0; ok && i < self->queue_count; i++) {
        ok = apply_queue(self, self->queues[i], why);
        decided += self->queues[i]->taken;
    }
    if (!ok || decided == 0) {
        store_rollback(self->session);
        if (ok) return TRANSACTION_COMMITTED;
        return why->code == PROBLEM_UNAVAILABLE ? TRANSACTION_UNKNOWN : TRANSACTION_ROLLED_BACK;
    }
    if (!store_commit(self->session, why))
        return why->code == PROBLEM_OUT_OF_SPACE ? TRANSACTION_ROLLED_BACK : TRANSACTION_UNKNOWN;
    counter_add(&self->owner->counters->commits, 1);
    return TRANSACTION_COMMITTED;
}

transaction_result transaction_commit(transaction *self, problem *why)
{
    if (!registry_is_reachable(self->owner, why)) return TRANSACTION_UNKNOWN;
    transaction_result result = transact(self, why);
    if (result != TRANSACTION_COMMITTED) registry_report(self->owner, why);
    return result;
}
