/* Writes that share one transaction.
 *
 * Each is checked and built against the locked record, then all are stored, and only then do they
 * show in memory, by a step that cannot fail. So memory never holds what the store may not. */
#ifndef SERVER_REGISTRY_BATCH_H
#define SERVER_REGISTRY_BATCH_H

#include "server/registry/write_queue.h"

/* Each request may bring an id and an Idempotency-Key. */
#define BATCH_SIZE (STORE_MAX_KEYS / 2)

typedef struct batch {
    registry *owner;
    store_session *session;
    pace pace; /* a quick batch leaves slow requests in their queues */

    size_t request_count, queue_count, key_count;
    write_queue *queues[BATCH_SIZE];
    ident keys[STORE_MAX_KEYS];
    write_queue *key_queues[STORE_MAX_KEYS]; /* the one that each key is for */

    /* Of the open transaction. */
    int64_t now_ms;
    size_t bytes; /* written or deleted, roughly */
    bool needs_commit;
} batch;

typedef enum batch_result {
    BATCH_COMMITTED,   /* each taken request's outcome says whether it was refused */
    BATCH_ROLLED_BACK, /* nothing has changed, and one request may be the cause */
    BATCH_UNKNOWN,     /* the store is out of reach, and may have committed */
} batch_result;

void batch_begin(batch *self, registry *owner, store_session *session, pace how);

/* Takes the queue's first requests: a PUT, a DELETE, or any number of patches. False if it has no
 * room for the first, or has a request with the same Idempotency-Key. */
bool batch_add(batch *self, write_queue *writes);

/* It may give requests back, by lowering their queue's `taken`. It installs and delivers nothing,
 * and keeps the `editing` lock of each queue that says so. */
batch_result batch_commit(batch *self, problem *why);

#endif
