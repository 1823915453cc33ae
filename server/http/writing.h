/* The steps shared by handlers that write: conditions, idempotency, the commit and the reply. */
#ifndef SERVER_HTTP_WRITING_H
#define SERVER_HTTP_WRITING_H

#include "server/http/reading.h"
#include "server/registry/writer.h"

/* A handler that uses these functions begins its state with this. */
typedef struct write_state {
    read_state read;
    write_request write;
} write_state;

/* Begins the write request, for the id in the path. Call it before the body is dropped. */
bool write_prepare(request *self, write_kind what, problem *why);

/* Submits the write, waits until it is stored, and replies. */
step write_and_reply;

void write_state_release(request *self);

/* The whole handler of a route whose body is a patch. */
bool write_patch(request *self, patch_type type, problem *why);

#endif
