/* Chunks that no record refers to, and that are too many to delete in one transaction.
 *
 * The table samplerd_garbage lists the ids that have such chunks. Most are temporary ids: those of
 * drafts, and those that discarded parts were renamed to. A long patch log has too many rows to
 * rename, so it stays under the distribution's id and is deleted from its old end. The sweep goes
 * by the record that the id has at that moment, so it is safe beside replicas of release 1.0.0,
 * which write without knowing the list. All but garbage_sweep() need a write transaction. */
#ifndef SERVER_STORE_GARBAGE_H
#define SERVER_STORE_GARBAGE_H

#include "server/store/store.h"

/* ---- Drafts: garbage, unless they are renewed or kept ---- */

/* Makes up a temporary id. */
bool garbage_add_draft(store_session *session, ident *out, problem *why);

/* These two fail if the sweep has taken the draft for abandoned. */
bool garbage_renew_draft(store_session *session, const ident *draft, problem *why);
bool garbage_keep_draft(store_session *session, const ident *draft, problem *why);

bool garbage_abandon_draft(store_session *session, const ident *draft, problem *why);

/* ---- Discarding: one step is deleted at once, and the rest is listed ---- */

/* Afterwards the id has no chunks of this part of the snapshot. */
bool garbage_discard_part(store_session *session, const ident *id, part which, problem *why);

/* The patches up to `last_version`. *remains says whether the id still has some of them. */
bool garbage_discard_log(store_session *session, const ident *id, uint64_t last_version,
                         bool *remains, problem *why);

/* The snapshot and the log. */
bool garbage_discard_all(store_session *session, const ident *id, bool *log_remains, problem *why);

/* Deletes the garbage of an id that is being imported, however much it is. */
bool garbage_clear(store_session *session, const ident *id, problem *why);

/* Deletes one step. It sets *more if there may be more, and otherwise leaves it. */
bool garbage_sweep(store_session *session, int64_t now_ms, bool *more, problem *why);

#endif
