/* The writes to one id, in the order that they arrived.
 *
 * A queue exists while its id has work. It belongs to one thread at a time, and passes between the
 * writer and the slow writers, so a slow step holds up only the writes to this id. */
#ifndef SERVER_REGISTRY_WRITE_QUEUE_H
#define SERVER_REGISTRY_WRITE_QUEUE_H

#include "server/registry/writer.h"

struct write_queue {
    store_job job;
    entry *entry;

    /* Under the registry's queues_lock. */
    task_list arrived;
    bool is_stalled; /* another replica has kept the id locked for long */

    task_list requests;
    int64_t blocked_since; /* when the id was first found locked; 0 if it was free last time */
    bool needs_slow_writer;

    /* Its part in a batch. */
    size_t taken; /* the first so many of `requests` */
    bool is_editing, is_changed;
    int64_t locked_at;
    store_record record; /* as the requests applied so far leave it */
    staged_update update;

    /* While its log is compacted. */
    snapshot saved;
    store_draft draft;
};

static inline write_request *request_of(task *queued)
{
    return queued ? OWNER_OF(queued, write_request, job.task) : NULL;
}

static inline write_request *write_queue_first(const write_queue *self)
{
    return request_of(self->requests.first);
}

static inline write_request *write_request_next(const write_request *self)
{
    return request_of(self->job.task.next);
}

/* Appends the request to its id's queue. If that is a new one, it goes to the writer. */
void write_queue_add(write_request *request, registry *owner, store_session *session);

/* Moves the requests that have arrived to `requests`. */
void write_queue_collect(write_queue *self, registry *owner);

/* Frees the queue and returns true, unless it has requests. */
bool write_queue_close(write_queue *self, registry *owner);

/* For a queue whose id is locked by another replica. Refuses the requests that nobody waits for any
 * more, that have waited for store_timeout, or that would take too many of max_pending. */
void write_queue_shed(write_queue *self, registry *owner, store_session *session);

/* Ends a request, with `why` NULL for success. Here and above, `session` is for discarding its
 * draft, and may be NULL if it has none. */
void write_request_deliver(write_request *self, registry *owner, store_session *session,
                           const problem *why);

#endif
