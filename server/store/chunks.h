/* Byte strings of any length, cut into rows: both databases limit a value to about 1 GB, and hold
 * copies of it in memory. */
#ifndef SERVER_STORE_CHUNKS_H
#define SERVER_STORE_CHUNKS_H

#include "server/store/format.h"

/* Large enough to hide the cost of a statement, small enough to stay in the CPU's cache while the
 * database copies it. Readers take chunks of any size. */
#define CHUNK_SIZE ((size_t)256 << 10)

/* The highest version that the database can compare. */
#define ANY_VERSION ((uint64_t)INT64_MAX)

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

/* Visits only the first of them, if there is one. */
bool chunks_visit_first(store_session *session, chunk_key first, chunk_visitor *visit,
                        void *context, problem *why);

/* Gives the chunks of one part and version another id, and counts them. Their bytes are not copied.
 */
bool chunks_rename(store_session *session, chunk_key which, const ident *new_id, uint64_t *count,
                   problem *why);

/* A step is what one transaction may delete: STORE_STEP_BYTES, or some thousand rows. */

/* Deletes all chunks of the id if that is one step at most, and sets *is_done if so. */
bool chunks_delete_if_few(store_session *session, const ident *id, bool *is_done, problem *why);

/* Deletes the first step of one part's chunks with a version up to last.version. If some remain, it
 * sets *more, and *next is the first of them. */
bool chunks_delete_step(store_session *session, chunk_key last, bool *more, chunk_key *next,
                        problem *why);

#endif
