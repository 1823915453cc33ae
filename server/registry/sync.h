/* Bringing an entry up to what the store holds. */
#ifndef SERVER_REGISTRY_SYNC_H
#define SERVER_REGISTRY_SYNC_H

#include "server/registry/registry.h"

typedef enum sync_result {
    SYNC_DONE,
    SYNC_TOO_SLOW, /* for a quick pace; or, at any pace, a slow read is in the way */
    SYNC_FAILED,
} sync_result;

/* Whether loading, saving or deleting the whole distribution takes a few milliseconds at most. */
bool record_is_small(const store_record *record);

/* As store_read_record(), but an expired record reads as absent. */
bool sync_read_record(store_session *session, const ident *id, store_record *out, problem *why);

/* Makes the entry match `record`: from the patch log if that reaches back far enough, and else by
 * building it anew. Needs the entry's `editing` lock and the transaction that read the record. */
sync_result sync_entry(registry *owner, store_session *session, entry *target,
                       const store_record *record, pace how, problem *why);

#endif
