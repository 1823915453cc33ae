#include "server/registry/batch.h"

#include "server/base/clock.h"
#include "server/registry/apply.h"

void batch_begin(batch *self, registry *owner, store_session *session, pace how)
{
    self->owner = owner;
    self->session = session;
    self->pace = how;
    self->request_count = self->queue_count = self->key_count = self->bytes = 0;
    self->needs_commit = false;
}

static void add_key(batch *self, const ident *key, write_queue *writes)
{
    self->keys[self->key_count] = *key;
    self->key_queues[self->key_count++] = writes;
}

static bool has_room_for(const batch *self, const write_request *request)
{
    for (size_t i = 0; request->has_key && i < self->key_count; i++) {
        if (ident_equals(&self->keys[i], &request->key)) return false;
    }
    return self->request_count < BATCH_SIZE;
}

static bool may_share(const write_request *request)
{
    return request->kind == WRITE_PATCH && !request->is_retry;
}

bool batch_add(batch *self, write_queue *writes)
{
    writes->taken = 0;
    writes->is_changed = false;
    write_request *first = write_queue_first(writes);
    for (write_request *each = first; each && has_room_for(self, each);
         each = write_request_next(each)) {
        if (each != first && !(may_share(first) && may_share(each))) break;
        if (each->has_key) add_key(self, &each->key, writes);
        each->outcome->failed = each->is_applied = false;
        writes->taken++;
        self->request_count++;
    }
    if (writes->taken == 0) return false;
    add_key(self, &writes->entry->id, writes);
    self->queues[self->queue_count++] = writes;
    return true;
}

/* Gives back the requests of each queue that has a key which another transaction holds. */
static bool lock_keys(batch *self, problem *why)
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

static bool apply_queue(batch *self, write_queue *writes, problem *why)
{
    if (writes->taken == 0) return true;
    writes->is_editing = writes->is_editing || entry_begin_editing(writes->entry);
    if (writes->is_editing) return apply_requests(self, writes, why);
    writes->taken = 0;
    writes->needs_slow_writer = true;
    return true;
}

static batch_result transact(batch *self, problem *why)
{
    bool ok = lock_keys(self, why);
    self->now_ms = clock_wall_ms();
    for (size_t i = 0; ok && i < self->queue_count; i++)
        ok = apply_queue(self, self->queues[i], why);
    if (!ok || !self->needs_commit) {
        store_rollback(self->session);
        if (ok) return BATCH_COMMITTED;
        return why->code == PROBLEM_UNAVAILABLE ? BATCH_UNKNOWN : BATCH_ROLLED_BACK;
    }
    if (!store_commit(self->session, why))
        return why->code == PROBLEM_OUT_OF_SPACE ? BATCH_ROLLED_BACK : BATCH_UNKNOWN;
    counter_add(&self->owner->counters->commits, 1);
    return BATCH_COMMITTED;
}

batch_result batch_commit(batch *self, problem *why)
{
    if (!registry_is_reachable(self->owner, why)) return BATCH_UNKNOWN;
    batch_result result = transact(self, why);
    if (result != BATCH_COMMITTED) registry_report(self->owner, why);
    return result;
}
