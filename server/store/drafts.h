/* The end of a draft. Its steps are in store.h. */
#ifndef SERVER_STORE_DRAFTS_H
#define SERVER_STORE_DRAFTS_H

#include "server/store/store.h"

/* Of the snapshot's parts. The first call computes them. */
const part_digest *draft_digests(store_draft *self);

/* Makes the draft's parts those of `id`, which must have none of them. If the transaction is rolled
 * back, this may be called again. */
bool draft_store(store_session *session, const store_draft *self, const ident *id, problem *why);

#endif
