/* The steps shared by handlers that write: conditions, idempotency, the commit and the reply. */
#ifndef SERVER_HTTP_WRITING_H
#define SERVER_HTTP_WRITING_H

#include "server/http/request.h"

/* Begins self->order, for the id in the path. Call it before the body is dropped. */
bool write_prepare(request *self, write_kind what, problem *why);

/* Has the order stored, and replies. */
step write_and_reply;

#endif
