/* A distribution's definition and items at one version. */
#ifndef SERVER_STORE_SNAPSHOTS_H
#define SERVER_STORE_SNAPSHOTS_H

#include "server/store/chunks.h"

/* Visits the chunks of one part, and fails at the end unless they are what the manifest says. */
bool snapshots_visit(store_session *session, const manifest *snapshot, part which,
                     chunk_visitor *visit, void *context, problem *why);

#endif
