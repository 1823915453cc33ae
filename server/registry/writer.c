#include "server/registry/writer.h"

#include "server/base/clock.h"
#include "server/registry/batch.h"

#define SWEEP_INTERVAL_NS (2 * NS_PER_SECOND)

void writer_submit(write_request *order, registry *owner)
{
    if (registry_is_reachable(owner, &order->outcome->why)) {
        queue_push(&owner->writer.queue, &order->task);
    } else {
        outcome_deliver(order->outcome, false);
    }
}

void write_request_free(write_request *self)
{
    snapshot_free(&self->saved);
    distribution_free(self->contents);
    buffer_free(&self->reply);
}

/* `why` is NULL if the batch was committed; each order then has its own verdict. */
static void deliver_all(const batch *done, const problem *why)
{
    for (size_t i = 0; i < done->count; i++) {
        outcome *result = done->orders[i]->outcome;
        outcome_deliver_result(result, why ? why : result->failed ? &result->why : NULL);
    }
}

/* Unless it is their last try, leaves the orders to the caller if another may go better. */
static bool settle(batch *self, bool is_last_try)
{
    problem why;
    batch_result result = batch_commit(self, &why);
    bool is_settled = result != BATCH_UNDONE || is_last_try;
    if (is_settled) deliver_all(self, result == BATCH_COMMITTED ? NULL : &why);
    if (result == BATCH_COMMITTED) batch_compact(self);
    batch_end(self);
    store_tidy(self->session);
    return is_settled;
}

/* One write that is too large, or meets a damaged record, must not fail its neighbours. And
 * on a full disk, the rollback may itself have made room. */
static void settle_each_alone(const batch *failed)
{
    for (size_t i = 0; i < failed->count; i++) {
        batch alone;
        batch_begin(&alone, failed->owner, failed->session);
        if (batch_add(&alone, failed->orders[i])) settle(&alone, true);
    }
}

/* What cannot join the batch stays in the backlog, in its order. */
static void write_some(registry *owner, store_session *session, task_list *backlog)
{
    batch together;
    batch_begin(&together, owner, session);
    task_list arrived = *backlog;
    *backlog = (task_list){0};
    for (task *each; (each = task_list_pop(&arrived));) {
        if (!batch_add(&together, OWNER_OF(each, write_request, task)))
            task_list_push(backlog, each);
    }
    if (!settle(&together, false)) settle_each_alone(&together);
}

/* Returns when to sweep next. */
static int64_t sweep(registry *owner, store_session *session)
{
    cache_drop_expired(&owner->cache);
    bool more = false;
    problem why;
    if (registry_is_reachable(owner, &why) && !store_sweep(session, clock_wall_ms(), &more, &why)) {
        registry_report(owner, &why);
        more = false;
    }
    return clock_ns() + (more ? 0 : SWEEP_INTERVAL_NS);
}

void writer_main(pool *self)
{
    registry *owner = OWNER_OF(self, registry, writer);
    store_session *session = registry_take_session(owner);
    task_list backlog = {0};
    int64_t next_sweep = clock_ns() + SWEEP_INTERVAL_NS;
    while (queue_take_all(&self->queue, backlog.first ? 0 : next_sweep, &backlog) ||
           backlog.first) {
        if (backlog.first) write_some(owner, session, &backlog);
        if (clock_ns() >= next_sweep) next_sweep = sweep(owner, session);
    }
}
