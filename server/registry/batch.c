#include "server/registry/batch.h"

#include "server/base/clock.h"
#include "server/registry/apply.h"

void batch_begin(batch *self, registry *owner, store_session *session)
{
    self->owner = owner;
    self->session = session;
    self->count = self->target_count = 0;
}

bool batch_add(batch *self, write_request *order)
{
    if (self->count == BATCH_SIZE) return false;
    bool has_target = false;
    for (size_t i = 0; i < self->count; i++) {
        const write_request *other = self->orders[i];
        if (order->has_key && other->has_key && ident_equals(&order->key, &other->key))
            return false;
        if (!ident_equals(&order->id, &other->id)) continue;
        if (order->kind != WRITE_PATCH || other->kind != WRITE_PATCH) return false;
        has_target = true;
    }
    if (!has_target) self->targets[self->target_count++] = (batch_target){.first = order};
    order->outcome->failed = order->is_applied = false;
    self->orders[self->count++] = order;
    return true;
}

static bool acquire_entries(batch *self, problem *why)
{
    for (batch_target *each = self->targets; each < self->targets + self->target_count; each++) {
        each->entry = cache_acquire(&self->owner->cache, &each->first->id);
        if (!each->entry) return FAIL_NO_MEMORY(why);
    }
    return true;
}

static bool begin_transaction(const batch *self, problem *why)
{
    ident keys[2 * BATCH_SIZE];
    size_t count = 0;
    for (size_t i = 0; i < self->target_count; i++) keys[count++] = self->targets[i].entry->id;
    for (size_t i = 0; i < self->count; i++) {
        if (self->orders[i]->has_key) keys[count++] = self->orders[i]->key;
    }
    return store_begin_write(self->session, keys, count, why);
}

static void install(const batch *self, batch_target *target, int64_t locked_at)
{
    write_request *order = target->first;
    if (order->kind == WRITE_PATCH) {
        entry_commit(target->entry, &target->update, &target->record.description);
        counter_add(&self->owner->counters->rebuilds, 1);
    } else {
        entry_replace(target->entry, &order->contents, &target->record.description);
    }
    registry_confirm(self->owner, target->entry, locked_at);
}

/* The next lookup of this entry will ask the store what became of the commit. */
static void doubt(entry *held, int64_t locked_at)
{
    if (atomic_load(&held->confirmed) > locked_at) atomic_store(&held->confirmed, locked_at);
}

static batch_result transact(batch *self, problem *why)
{
    bool ok = begin_transaction(self, why);
    int64_t locked_at = clock_ns();
    self->now_ms = clock_wall_ms();
    for (size_t i = 0; ok && i < self->target_count; i++) {
        ok = apply_orders(self, &self->targets[i], why);
    }
    if (!ok) {
        store_rollback(self->session);
        return why->code == PROBLEM_UNAVAILABLE ? BATCH_LOST : BATCH_UNDONE;
    }

    ok = store_commit(self->session, why);
    if (!ok && why->code == PROBLEM_OUT_OF_SPACE) return BATCH_UNDONE;
    for (batch_target *each = self->targets; each < self->targets + self->target_count; each++) {
        if (each->is_changed && ok) install(self, each, locked_at);
        if (each->is_changed && !ok) doubt(each->entry, locked_at);
    }
    counter_add(&self->owner->counters->commits, ok);
    return ok ? BATCH_COMMITTED : BATCH_LOST;
}

batch_result batch_commit(batch *self, problem *why)
{
    if (!registry_is_reachable(self->owner, why)) return BATCH_LOST;
    if (!acquire_entries(self, why)) return BATCH_UNDONE;

    /* No other thread edits two entries at once, so the order is free. */
    for (size_t i = 0; i < self->target_count; i++) entry_begin_editing(self->targets[i].entry);
    batch_result result = transact(self, why);
    for (batch_target *each = self->targets; each < self->targets + self->target_count; each++) {
        update_end(&each->update);
        entry_end_editing(each->entry);
    }
    if (result != BATCH_COMMITTED) registry_report(self->owner, why);
    return result;
}

/* Another replica may have written since, and then it is left to that one. */
static bool compact(const batch *self, entry *held, problem *why)
{
    store_record record;
    if (!store_begin_write(self->session, &held->id, 1, why) ||
        !store_read_record(self->session, &held->id, &record, why)) {
        return false;
    }
    if (!held->contents || !revision_equals(record.description.revision, held->about.revision)) {
        return true;
    }
    snapshot saved = {0};
    bool ok = distribution_save(held->contents, &saved, why) &&
              store_compact(self->session, &record, &saved.contents, why) &&
              store_commit(self->session, why);
    snapshot_free(&saved);
    counter_add(&self->owner->counters->compactions, ok);
    return ok;
}

void batch_compact(batch *self)
{
    for (batch_target *each = self->targets; each < self->targets + self->target_count; each++) {
        if (!each->is_changed || !store_should_compact(&each->record)) continue;
        problem why;
        entry_begin_editing(each->entry);
        if (!compact(self, each->entry, &why)) registry_report(self->owner, &why);
        store_rollback(self->session);
        entry_end_editing(each->entry);
    }
}

void batch_end(batch *self)
{
    for (size_t i = 0; i < self->target_count; i++) {
        cache_release(&self->owner->cache, self->targets[i].entry);
    }
}
