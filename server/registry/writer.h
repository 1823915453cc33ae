/* Storing writes.
 *
 * One thread, the writer, commits all quick writes, and those that arrive during a commit share the
 * next. Whatever would delay them goes to a slow writer: large contents, a patch that is slow to
 * build, or an id that another replica has locked. A write that has to wait for a long draw or a
 * load is parked at its entry, and holds no thread. */
#ifndef SERVER_REGISTRY_WRITER_H
#define SERVER_REGISTRY_WRITER_H

#include "proto/reply/headers.h"
#include "proto/request/patch.h"
#include "server/registry/registry.h"

typedef enum write_kind {
    WRITE_PUT,
    WRITE_PATCH,
    WRITE_DELETE,

    /* One with a final key that was refused before it came here, as its outcome says. It gets the
     * outcome of the key's first use, which may be this one. */
    WRITE_REFUSAL,
} write_kind;

/* The result of a write. The values are stored in receipts, and are the HTTP statuses. */
typedef enum write_result {
    WRITE_CHANGED = 200,
    WRITE_CREATED = 201,
    WRITE_DELETED = 204
} write_result;

/* How far a write has come. A transaction takes it out of WRITE_QUEUED. What that decides is
 * delivered only after the commit, and a rollback puts the write back. */
typedef enum write_progress {
    WRITE_QUEUED,
    WRITE_HELD_UP, /* still queued: it is too slow for the writer, or must wait for its entry */
    WRITE_APPLIED,
    WRITE_REPEATED,           /* its receipt has the reply */
    WRITE_REFUSED,            /* the outcome says why */
    WRITE_REFUSED_BY_RECEIPT, /* its key was refused before, or used for another write */
} write_progress;

/* An Idempotency-Key, as digests of what makes two requests the same one, and of what must then be
 * the same too. */
typedef struct write_key {
    ident digest, fingerprint;
} write_key;

typedef struct write_request {
    write_kind kind;
    ident id;
    condition condition;
    outcome *outcome;

    bool has_key;
    bool is_key_final; /* a refusal uses the key up too */
    write_key key;

    /* Or NULL: the key of its batch, which must not have been used for another. It gets a receipt
     * together with this write's. */
    const write_key *batch_key;

    /* For WRITE_PUT. The contents are taken if they are installed. */
    const definition *definition;
    distribution *contents;
    snapshot saved; /* of the contents */

    /* For WRITE_PATCH. */
    patch *patch;
    format format; /* of a take's reply */

    /* On success. */
    write_result result;
    description about;
    buffer reply;      /* a take's whole reply, or else more members for the description */
    size_t draw_count; /* of a take that is no repeat */

    /* The registry's own. */
    write_progress progress;
    store_job job;
    store_draft draft; /* of `saved` */
    int64_t deadline;  /* once it has found its id locked by another replica */
    bool is_stalled;   /* it counts towards max_stalled_writes */
    bool goes_alone;   /* a transaction with it was rolled back, so it gets one of its own */
} write_request;

/* Delivers the outcome once the write is durable and shows in draws, or has failed. */
void writer_submit(write_request *request, registry *owner);

/* Sets what a PUT decides: all of `about` but the revision, the epoch and the times. */
void write_describe_put(const write_request *self, description *about);

/* Frees the contents, the snapshot and the reply. */
void write_request_free(write_request *self);

/* Starts the writer of a started registry. It also begins a sweep every few seconds. */
bool writer_start(registry *owner, problem *why);

#endif
