#include "server/store/chunks.h"

#include "proto/base/size.h"
#include "server/store/session.h"

#include <assert.h>

/* Large enough to hide the cost of a statement, small enough to stay in the CPU's cache while the
 * database copies it. Readers take chunks of any size. */
#define CHUNK_SIZE ((size_t)256 << 10)

/* Keeps each statement well inside the timeout, however large the whole is. */
#define CHUNKS_PER_QUERY 128

bool chunks_write(store_session *session, chunk_key *key, const void *bytes, size_t size,
                  problem *why)
{
    for (size_t done = 0; done < size; done += CHUNK_SIZE) {
        size_t length = size_min(size - done, CHUNK_SIZE);
        if (!SESSION_DEFER(session, why,
                             "INSERT INTO samplerd_chunks (id, part, version, number, data)"
                             " VALUES ($1, $2, $3, $4, $5)",
                             sql_ident(key->id), sql_integer(part_number(key->part)),
                             sql_unsigned(key->version), sql_unsigned(key->number++),
                             sql_bytes((const char *)bytes + done, length))) {
            return false;
        }
    }
    return true;
}

typedef struct chunk_reading {
    chunk_key key;
    chunk_visitor *visit;
    void *context;
} chunk_reading;

static bool take_chunk(void *context, const sql_value *row, problem *why)
{
    chunk_reading *reading = context;
    reading->key.version = (uint64_t)row[0].integer;
    reading->key.number = (uint64_t)row[1].integer;
    return reading->visit(reading->context, &reading->key, row[2].bytes, row[2].size, why);
}

bool chunks_visit(store_session *session, chunk_key first, chunk_visitor *visit, void *context,
                  problem *why)
{
    assert(session->transaction);
    for (chunk_reading reading = {first, visit, context};; reading.key.number++) {
        sql_query query = {
            .text = "SELECT version, number, data FROM samplerd_chunks"
                    " WHERE id = $1 AND part = $2 AND version >= $3"
                    " AND (version > $3 OR number >= $4) ORDER BY version, number LIMIT $5",
            .arguments = {sql_ident(first.id), sql_integer(part_number(first.part)),
                          sql_unsigned(reading.key.version), sql_unsigned(reading.key.number),
                          sql_integer(CHUNKS_PER_QUERY)},
            .visit = take_chunk,
            .context = &reading,
        };
        if (!session_query(session, &query, why)) return false;
        if (query.rows < CHUNKS_PER_QUERY) return true;
    }
}

bool chunks_delete(store_session *session, chunk_key last, problem *why)
{
    return SESSION_EXECUTE(session, why,
                           "DELETE FROM samplerd_chunks"
                           " WHERE id = $1 AND part = $2 AND version <= $3",
                           sql_ident(last.id), sql_integer(part_number(last.part)),
                           sql_unsigned(last.version));
}

bool chunks_delete_all(store_session *session, const ident *id, problem *why)
{
    return SESSION_EXECUTE(session, why, "DELETE FROM samplerd_chunks WHERE id = $1",
                           sql_ident(id));
}
