#include "server/registry/writer.h"

#include "server/base/clock.h"
#include "server/registry/write_queue.h"

#include <stdlib.h>

#define SWEEP_INTERVAL_NS (2 * NS_PER_SECOND)

/* Replicas that merely take turns on one id do not wait this long. */
#define STALL_NS (250 * NS_PER_MS)

static store_job_function write_slowly, install_slowly;

static write_queue *queue_of(store_job *job)
{
    return OWNER_OF(job, write_queue, job);
}

static void hand_over(store_job *job, store_job_function *run, registry *owner)
{
    job_pool_push(&owner->slow_writers, job, run);
}

static void park(write_queue *writes, entry_turn wanted, store_job_function *run, registry *owner)
{
    job_pool_park(&owner->slow_writers, &writes->job, run, writes->entry, wanted);
}

/* Whether one of the taken requests was applied. */
static bool has_applied_any(const write_queue *self)
{
    const write_request *each = write_queue_first(self);
    for (size_t i = 0; i < self->taken; i++, each = write_request_next(each)) {
        if (each->progress == WRITE_APPLIED) return true;
    }
    return false;
}

/* Ends a request, with `why` NULL for success. `session` is for discarding its draft, and may be
 * NULL if it has none. */
static void deliver(write_request *self, registry *owner, store_session *session,
                    const problem *why)
{
    if (self->is_stalled) atomic_fetch_sub(&owner->stalled_writes, 1);
    if (!self->draft.is_started || (!why && self->progress == WRITE_APPLIED)) {
        outcome_deliver_result(self->outcome, why);
        return;
    }
    store_draft unused = self->draft;
    outcome_deliver_result(self->outcome, why);
    if (registry_is_reachable(owner, &(problem){0})) store_discard_draft(session, &unused);
}

/* ---- Waiting for another replica ---- */

static bool fail_locked(problem *why)
{
    return FAIL(why, PROBLEM_UNAVAILABLE,
                "another replica is keeping this distribution locked, so nothing was changed; try "
                "again");
}

/* Counts the request among those that wait in stalled queues, if there is room. */
static bool admit_stalled(write_request *request, registry *owner)
{
    size_t count = atomic_load(&owner->stalled_writes);
    while (!request->is_stalled && count < owner->max_stalled_writes) {
        request->is_stalled =
            atomic_compare_exchange_weak(&owner->stalled_writes, &count, count + 1);
    }
    return request->is_stalled;
}

static bool may_go_on_waiting(write_request *request, registry *owner, bool is_stalled)
{
    outcome *result = request->outcome;
    int64_t now = clock_ns();
    if (request->deadline == 0)
        request->deadline = now + store_timeout_ms(owner->store) * NS_PER_MS;
    return now < request->deadline && !(result->is_abandoned && result->is_abandoned(result)) &&
           (!is_stalled || admit_stalled(request, owner));
}

/* Refuses the requests that nobody waits for any more, that have waited for store_timeout, or that
 * would take too many of max_pending. */
static void shed(write_queue *self, registry *owner, store_session *session)
{
    task_list all = self->requests;
    self->requests = (task_list){0};
    problem why;
    fail_locked(&why);
    for (write_request *each; (each = request_of(task_list_pop(&all)));) {
        if (may_go_on_waiting(each, owner, self->is_stalled)) {
            task_list_push(&self->requests, &each->job.task);
        } else {
            deliver(each, owner, session, &why);
        }
    }
}

/* ---- The life of a queue ---- */

/* Needs the lock. Sets *opened if it had to make a queue. */
static bool enqueue(write_request *request, entry *target, registry *owner, write_queue **opened,
                    problem *why)
{
    if (!target->writes) {
        *opened = target->writes = calloc(1, sizeof *target->writes);
        if (!*opened) return FAIL_NO_MEMORY(why);
        (*opened)->entry = target;
    }
    if (target->writes->is_stalled && !admit_stalled(request, owner)) return fail_locked(why);
    task_list_push(&target->writes->arrived, &request->job.task);
    return true;
}

/* Appends the request to its id's queue. If that is a new one, it goes to the writer. */
static void join_queue(write_request *request, registry *owner, store_session *session)
{
    problem why;
    write_queue *opened = NULL;
    entry *target = cache_acquire(&owner->cache, &request->id);
    pthread_mutex_lock(&owner->queues_lock);
    bool ok = target ? enqueue(request, target, owner, &opened, &why) : FAIL_NO_MEMORY(&why);
    pthread_mutex_unlock(&owner->queues_lock);

    if (opened) {
        queue_push(&owner->writer.queue, &opened->job.task);
    } else {
        cache_release(&owner->cache, target);
    }
    if (!ok) deliver(request, owner, session, &why);
}

static void collect_arrivals(write_queue *self, registry *owner)
{
    bool is_stalled = self->blocked_since && clock_ns() - self->blocked_since >= STALL_NS;
    pthread_mutex_lock(&owner->queues_lock);
    task_list arrived = self->arrived;
    self->arrived = (task_list){0};
    self->is_stalled = is_stalled;
    pthread_mutex_unlock(&owner->queues_lock);
    task_list_join(&self->requests, arrived);
}

static bool close_if_empty(write_queue *self, registry *owner)
{
    if (self->requests.first) return false;
    pthread_mutex_lock(&owner->queues_lock);
    bool is_empty = !self->arrived.first;
    if (is_empty) self->entry->writes = NULL;
    pthread_mutex_unlock(&owner->queues_lock);
    if (!is_empty) return false;
    cache_release(&owner->cache, self->entry);
    free(self);
    return true;
}

/* ---- After a transaction ---- */

/* Ends the queue's turn on this thread. */
static void release(write_queue *writes, registry *owner)
{
    if (writes->is_editing && entry_is_held_up(writes->entry)) {
        park(writes, TURN_TO_CHANGE, write_slowly, owner);
        return;
    }
    if (writes->is_editing) entry_end_editing(writes->entry);
    writes->is_editing = false;
    if (close_if_empty(writes, owner)) return;
    const write_request *next = write_queue_first(writes);
    if (next && (next->progress == WRITE_HELD_UP || next->goes_alone)) {
        park(writes, TURN_TO_EDIT, write_slowly, owner);
    } else if (writes->blocked_since) {
        hand_over(&writes->job, write_slowly, owner);
    } else {
        queue_push(&owner->writer.queue, &writes->job.task);
    }
}

/* `why` is NULL after a commit; each request then has its own outcome. */
static void deliver_taken(write_queue *writes, registry *owner, store_session *session,
                          const problem *why)
{
    for (; writes->taken > 0; writes->taken--) {
        write_request *request = request_of(task_list_pop(&writes->requests));
        bool is_refused =
            request->progress == WRITE_REFUSED || request->progress == WRITE_REFUSED_BY_RECEIPT;
        const problem *own = is_refused ? &request->outcome->why : NULL;
        deliver(request, owner, session, why ? why : own);
    }
}

/* Shows the committed requests to readers. It fails during a slow read. */
static bool install(write_queue *writes, registry *owner)
{
    write_request *first = write_queue_first(writes);
    const description *about = &writes->record.description;
    bool is_patch = first->kind == WRITE_PATCH;
    if (!(is_patch ? entry_commit(writes->entry, &writes->update, about)
                   : entry_replace(writes->entry, &first->contents, about)))
        return false;
    counter_add(&owner->counters->rebuilds, is_patch && writes->update.staging);
    registry_confirm(owner, writes->entry, writes->locked_at);
    return true;
}

/* Returns true if the queue must be compacted next. Otherwise it is no longer this thread's. */
static bool install_and_deliver(write_queue *writes, registry *owner, store_session *session)
{
    bool is_changed = has_applied_any(writes);
    if (is_changed && !install(writes, owner)) {
        park(writes, TURN_TO_CHANGE, install_slowly, owner);
        return false;
    }
    update_end(&writes->update);
    deliver_taken(writes, owner, session, NULL);
    if (is_changed && store_should_compact(&writes->record)) return true;
    release(writes, owner);
    return false;
}

/* A large distribution takes one step at a time, so that other jobs get their turns. */
static void compact(store_job *job, registry *owner, store_session *session)
{
    write_queue *writes = queue_of(job);
    while (compaction_step(writes, owner, session)) {
        if (record_is_small(&writes->record)) continue;
        hand_over(job, compact, owner);
        return;
    }
    release(writes, owner);
    sweep_start(owner);
}

static void install_slowly(store_job *job, registry *owner, store_session *session)
{
    if (install_and_deliver(queue_of(job), owner, session)) compact(job, owner, session);
}

/* Every client has its answer before any log is compacted. */
static void finish_committed(const transaction *done)
{
    task_list long_logs = {0};
    for (size_t i = 0; i < done->queue_count; i++) {
        if (install_and_deliver(done->queues[i], done->owner, done->session))
            task_list_push(&long_logs, &done->queues[i]->job.task);
    }
    for (task *each; (each = task_list_pop(&long_logs));) {
        write_queue *writes = OWNER_OF(each, write_queue, job.task);
        if (record_is_small(&writes->record)) {
            compact(&writes->job, done->owner, done->session);
        } else {
            hand_over(&writes->job, compact, done->owner);
        }
    }
}

/* One write that is too large, or meets a damaged record, must not fail the others, so each gets a
 * second try alone. On a full disk, the rollback may itself have made room. */
static void retry_taken(write_queue *writes)
{
    write_request *each = write_queue_first(writes);
    for (; writes->taken > 0; writes->taken--, each = write_request_next(each))
        each->goes_alone = true;
}

static void finish_failed(const transaction *done, transaction_result result, const problem *why)
{
    for (size_t i = 0; i < done->queue_count; i++) {
        write_queue *writes = done->queues[i];
        update_end(&writes->update);
        /* A request that was given back to a slow writer must fail too, or it would never end. */
        if (done->pace == PACE_SLOW && writes->taken == 0) writes->taken = 1;
        if (result == TRANSACTION_UNKNOWN && has_applied_any(writes))
            entry_doubt_since(writes->entry, writes->locked_at);
        if (result == TRANSACTION_ROLLED_BACK && !write_queue_first(writes)->goes_alone)
            retry_taken(writes);
        deliver_taken(writes, done->owner, done->session, why);
        release(writes, done->owner);
    }
}

static void write_transaction(transaction *self)
{
    problem why;
    transaction_result result = transaction_commit(self, &why);
    if (result == TRANSACTION_COMMITTED) {
        finish_committed(self);
    } else {
        finish_failed(self, result, &why);
    }
    store_tidy(self->session);
}

/* ---- Slow writers ---- */

static void write_slowly(store_job *job, registry *owner, store_session *session)
{
    write_queue *writes = queue_of(job);
    collect_arrivals(writes, owner);
    if (writes->blocked_since) shed(writes, owner, session);
    const write_request *first = write_queue_first(writes);
    if (!first) {
        release(writes, owner);
        return;
    }
    if (first->goes_alone) sweep_for_room(owner, session);
    bool may_leave_garbage = first->kind != WRITE_PATCH;

    transaction alone;
    transaction_begin(&alone, owner, session, PACE_SLOW);
    transaction_add(&alone, writes);
    write_transaction(&alone);
    if (may_leave_garbage) sweep_start(owner);
}

static bool write_step(write_request *request, registry *owner, store_session *session)
{
    problem *why = &request->outcome->why;
    if (!registry_is_reachable(owner, why)) return false;
    if (store_write_step(session, &request->draft, why)) return true;
    registry_report(owner, why);
    if (why->code != PROBLEM_OUT_OF_SPACE) return false;
    sweep_for_room(owner, session);
    return store_write_step(session, &request->draft, why);
}

/* One step at a time, so that other jobs get their turns. A request whose draft finds no room still
 * joins its queue, since it may be a repeat that needs no draft. */
static void write_draft(store_job *job, registry *owner, store_session *session)
{
    write_request *request = OWNER_OF(job, write_request, job);
    const problem *why = &request->outcome->why;
    bool ok = write_step(request, owner, session);
    if (ok && store_draft_needs_step(&request->draft)) {
        hand_over(job, write_draft, owner);
    } else if (ok || why->code == PROBLEM_OUT_OF_SPACE) {
        join_queue(request, owner, session);
    } else {
        deliver(request, owner, session, why);
    }
}

/* ---- The writer ---- */

void writer_submit(write_request *request, registry *owner)
{
    if (request->kind == WRITE_PUT) request->draft = store_draft_of(&request->saved.contents);
    if (!registry_is_reachable(owner, &request->outcome->why)) {
        outcome_deliver(request->outcome, false);
    } else if (store_draft_needs_step(&request->draft)) {
        hand_over(&request->job, write_draft, owner);
    } else {
        join_queue(request, owner, NULL);
    }
}

void write_request_free(write_request *self)
{
    snapshot_free(&self->saved);
    distribution_free(self->contents);
    buffer_free(&self->reply);
}

/* The queues that cannot join the transaction stay in the backlog, in their order. */
static void write_quickly(registry *owner, store_session *session, task_list *backlog)
{
    transaction together;
    transaction_begin(&together, owner, session, PACE_QUICK);
    task_list ready = *backlog;
    *backlog = (task_list){0};
    for (task *each; (each = task_list_pop(&ready));) {
        write_queue *writes = OWNER_OF(each, write_queue, job.task);
        collect_arrivals(writes, owner);
        const write_request *first = write_queue_first(writes);
        if (first->goes_alone || first->draft.is_started) {
            hand_over(&writes->job, write_slowly, owner);
        } else if (!transaction_add(&together, writes)) {
            task_list_push(backlog, each);
        }
    }
    if (together.queue_count > 0) write_transaction(&together);
}

static void writer_main(pool *self)
{
    registry *owner = OWNER_OF(self, registry, writer);
    store_session *session = registry_take_session(owner);
    task_list backlog = {0};
    int64_t next_sweep = clock_ns() + SWEEP_INTERVAL_NS;
    while (queue_take_all(&self->queue, backlog.first ? 0 : next_sweep, &backlog) ||
           backlog.first) {
        if (backlog.first) write_quickly(owner, session, &backlog);
        if (clock_ns() < next_sweep) continue;
        sweep_start(owner);
        next_sweep = clock_ns() + SWEEP_INTERVAL_NS;
    }
}

bool writer_start(registry *owner, problem *why)
{
    return pool_start(&owner->writer, "writer", 1, writer_main, why);
}
