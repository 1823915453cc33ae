/* The patches that lead from a snapshot to the current version. */
#ifndef SERVER_STORE_PATCH_LOG_H
#define SERVER_STORE_PATCH_LOG_H

#include "server/store/chunks.h"

/* Separates what remains of a replaced distribution's log from the patches that follow `about`. */
bool patch_log_mark_replacement(store_session *session, const description *about, problem *why);

/* Whether the log has the patch that led to this revision. */
bool patch_log_contains(store_session *session, const ident *id, revision wanted, bool *is_found,
                        problem *why);

#endif
