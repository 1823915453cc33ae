#include "server/registry/write_queue.h"

#include "server/base/clock.h"

#include <stdlib.h>

/* Replicas that merely take turns on one id do not wait this long. */
#define STALL_NS (250 * NS_PER_MS)

bool write_queue_is_changed(const write_queue *self)
{
    const write_request *each = write_queue_first(self);
    for (size_t i = 0; i < self->taken; i++, each = write_request_next(each)) {
        if (each->progress == WRITE_APPLIED) return true;
    }
    return false;
}

void write_request_deliver(write_request *self, registry *owner, store_session *session,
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

void write_queue_shed(write_queue *self, registry *owner, store_session *session)
{
    write_queue_collect(self, owner);
    task_list all = self->requests;
    self->requests = (task_list){0};
    problem why;
    fail_locked(&why);
    for (write_request *each; (each = request_of(task_list_pop(&all)));) {
        if (may_go_on_waiting(each, owner, self->is_stalled)) {
            task_list_push(&self->requests, &each->job.task);
        } else {
            write_request_deliver(each, owner, session, &why);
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

void write_queue_add(write_request *request, registry *owner, store_session *session)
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
    if (!ok) write_request_deliver(request, owner, session, &why);
}

void write_queue_collect(write_queue *self, registry *owner)
{
    bool is_stalled = self->blocked_since && clock_ns() - self->blocked_since >= STALL_NS;
    pthread_mutex_lock(&owner->queues_lock);
    task_list arrived = self->arrived;
    self->arrived = (task_list){0};
    self->is_stalled = is_stalled;
    pthread_mutex_unlock(&owner->queues_lock);
    task_list_join(&self->requests, arrived);
}

bool write_queue_close(write_queue *self, registry *owner)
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
