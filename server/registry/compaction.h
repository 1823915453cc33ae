/* Replacing a long patch log by a new snapshot. The snapshot is read straight from the entry, so
 * the queue keeps the `editing` lock from the commit before until it is over. */
#ifndef SERVER_REGISTRY_COMPACTION_H
#define SERVER_REGISTRY_COMPACTION_H

#include "server/registry/write_queue.h"

/* These return whether compaction_step() must be called next. A failure is only logged, since the
 * next write will try again. */
bool compaction_begin(write_queue *writes, registry *owner, store_session *session);
bool compaction_step(write_queue *writes, registry *owner, store_session *session);

#endif
