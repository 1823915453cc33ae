/* The writes to one id, in the order that they arrived.
 *
 * A queue exists while its id has work. It belongs to one thread at a time, and passes between the
 * writer and the slow writers, so a slow step holds up only the writes to this id.
 * This header is for the files behind writer.h, of which each calls only those below it:
 *
 *   writer.c       joining and leaving a queue, which thread has it next, and what follows a commit
 *   transaction.c  deciding and storing the first writes of some queues
 *   upkeep.c       compacting a queue's log, and sweeping */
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
    bool is_editing;       /* it holds the entry's `editing` */

    /* Its part in a transaction. */
    size_t taken; /* the first so many of `requests` */
    int64_t locked_at;
    store_record record; /* as the requests applied so far leave it */
    staged_update update;

    bool is_compacting; /* the next two are in use */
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

/* ---- transaction.c ---- */

/* Most requests bring no more keys than an id and an Idempotency-Key. */
#define MAX_SHARED_WRITES (STORE_MAX_KEYS / 2)

typedef struct transaction {
    registry *owner;
    store_session *session;
    pace pace; /* a quick one leaves slow requests in their queues */

    size_t request_count, queue_count, key_count;
    write_queue *queues[MAX_SHARED_WRITES];
    ident keys[STORE_MAX_KEYS];
    write_queue *key_queues[STORE_MAX_KEYS]; /* the one that each key is for */

    /* Once it is open. */
    int64_t now_ms;
    size_t bytes; /* written or deleted, roughly */
} transaction;

typedef enum transaction_result {
    TRANSACTION_COMMITTED,   /* each taken request's progress says whether it was refused */
    TRANSACTION_ROLLED_BACK, /* nothing has changed, and one request may be the cause */
    TRANSACTION_UNKNOWN,     /* the store is out of reach, and may have committed */
} transaction_result;

void transaction_begin(transaction *self, registry *owner, store_session *session, pace how);

/* Takes the queue's first requests: a PUT, a DELETE, or any number of patches. False if it has no
 * room for the first, or has a request with the same Idempotency-Key. */
bool transaction_add(transaction *self, write_queue *writes);

/* It may give requests back, by lowering their queue's `taken`. It installs and delivers nothing,
 * and keeps the `editing` lock of each queue that says so. */
transaction_result transaction_commit(transaction *self, problem *why);

/* ---- upkeep.c ---- */

/* Compaction replaces a long patch log by a new snapshot. That is read straight from the entry, so
 * the queue keeps `editing` from the commit before until it is over. Call this until it returns
 * false. A failure is only logged, since the next write will try again. */
bool compaction_step(write_queue *writes, registry *owner, store_session *session);

/* Has a slow writer delete what has expired or is no longer referred to, unless one is at it. */
void sweep_start(registry *owner);

/* After a fault of the disk, which may be full of such things, sweeps them all out at once. */
void sweep_for_room(registry *owner, store_session *session);

#endif
