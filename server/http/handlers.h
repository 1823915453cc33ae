/* The first step of each route, and the steps that handlers share. */
#ifndef SERVER_HTTP_HANDLERS_H
#define SERVER_HTTP_HANDLERS_H

#include "server/http/request.h"
#include "server/registry/lookup.h"
#include "server/registry/writer.h"

/* distributions.c */
step handle_register, handle_put, handle_delete, handle_describe, handle_list;

/* items.c */
step handle_read_weights, handle_read_item;

/* writing.c */
step handle_patch;

/* draws.c */
step handle_draws, handle_draws_once;

/* batch.c */
step handle_batch;

/* monitoring.c */
step handle_health, handle_readiness, handle_metrics;

/* assets.c */
step handle_asset;

/* admission.c */
step handle_preflight;

/* ---- Reading: find a fresh distribution, check the conditions, pick the thread, and lock ---- */

typedef struct reader {
    bool (*is_quick)(const request *self, const distribution *from); /* NULL if it always is */

    /* Sets the reply. Both pointers are to one version, and are valid only during the call. */
    bool (*read)(request *self, const distribution *from, const description *about, problem *why);
} reader;

/* A handler that uses the next three functions begins its state with this. */
typedef struct read_state {
    lookup lookup;
    const reader *reader;
} read_state;

bool read_distribution(request *self, const reader *how, uint64_t max_stale_ms);

/* Continues with `next` once the lookup has its entry. */
bool look_up_then(request *self, int64_t since, step *next);

void read_state_release(request *self);

bool check_if_match(const request *self, revision current, problem *why);

/* Whether the route takes If-None-Match, and that header shows that the client has this version. */
bool is_not_modified(const request *self, revision current);

/* ---- Writing: conditions, idempotency, the commit and the reply ---- */

/* A handler that uses these functions begins its state with this. */
typedef struct write_state {
    read_state read;
    write_request write;
} write_state;

/* `out` is zero, and stays so if there is no key. Call it before the body is dropped. */
bool read_idempotency_key(write_key *out, const request *asked, problem *why);

/* Begins the write request, for the id in the path. Call it before the body is dropped. */
bool write_prepare(request *self, write_kind what, problem *why);

/* Submits the write, waits until it is stored, and replies. */
step write_and_reply;

/* In place of the handler, for a write with an Idempotency-Key that is refused as `why` says. If
 * the key was used before, the reply is the one that it got then. */
step refuse_unless_repeated;

void write_state_release(request *self);

#endif
