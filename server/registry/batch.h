/* Writes that share one transaction.
 *
 * Each is checked and built against the locked record, then all are stored, and only then do they
 * show in memory, by a step that cannot fail. So memory never holds what the store may not. */
#ifndef SERVER_REGISTRY_BATCH_H
#define SERVER_REGISTRY_BATCH_H

#include "server/registry/writer.h"

#define BATCH_SIZE 256

/* One id's share of the batch: a PUT, a DELETE, or any number of patches. */
typedef struct batch_target {
    write_request *first;
    entry *entry;
    store_record record; /* as the orders applied so far leave it */
    staged_update update;
    bool is_changed;
} batch_target;

typedef struct batch {
    registry *owner;
    store_session *session;
    int64_t now_ms;
    size_t count, target_count;
    write_request *orders[BATCH_SIZE];
    batch_target targets[BATCH_SIZE];
} batch;

typedef enum batch_result {
    BATCH_COMMITTED, /* each order's outcome says whether it was refused */
    BATCH_UNDONE,    /* nothing has changed, and one order may be to blame */
    BATCH_LOST,      /* the store is out of reach, and may have committed */
} batch_result;

void batch_begin(batch *self, registry *owner, store_session *session);

/* False if the batch is full, or has an order that this one cannot share a transaction with. */
bool batch_add(batch *self, write_request *order);

/* Delivers nothing. Once an order is delivered, only the two functions below may be called. */
batch_result batch_commit(batch *self, problem *why);

/* After a commit: folds long patch logs into their snapshots, in transactions of their own. */
void batch_compact(batch *self);

void batch_end(batch *self);

#endif
