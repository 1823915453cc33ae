/* Byte strings of any length, cut into rows: both databases limit a value to about 1 GB, and hold
 * copies of it in memory. */
#ifndef SERVER_STORE_CHUNKS_H
#define SERVER_STORE_CHUNKS_H

#include "server/store/format.h"

typedef struct chunk_key {
    const ident *id;
    part part;
    uint64_t version; /* that a patch led to; 0 for a part of the snapshot */
    uint64_t number;  /* from 0 */
} chunk_key;

/* Stores the bytes from `key` on, and moves key->number past them. */
bool chunks_write(store_session *session, chunk_key *key, const void *bytes, size_t size,
                  problem *why);

typedef bool chunk_visitor(void *context, const chunk_key *key, const void *bytes, size_t size,
                           problem *why);

/* Visits the chunks of one part, in order, from `first` on. Needs a transaction. */
bool chunks_visit(store_session *session, chunk_key first, chunk_visitor *visit, void *context,
                  problem *why);

/* Deletes the chunks of one part with a version up to last.version. */
bool chunks_delete(store_session *session, chunk_key last, problem *why);
bool chunks_delete_all(store_session *session, const ident *id, problem *why);

#endif
