/* PostgreSQL keeps a large value outside its row, so renaming a chunk is cheap. SQLite would copy
 * the value. There, a full chunk's bytes go into samplerd_blobs, and its `data` is that row's id.
 */
#include "server/store/chunks.h"

#include "proto/base/size.h"
#include "server/store/schema.h"

#include <assert.h>

/* These keep each statement well inside the timeout, however large the whole is. */
#define CHUNKS_PER_QUERY 128
#define ROWS_PER_STEP 4096

#define INSERT_CHUNK(data)                                                                         \
    "INSERT INTO samplerd_chunks (id, part, version, number, data) VALUES ($1, $2, $3, $4, " data  \
    ")"

#define DATA_OR_BLOB(function)                                                                     \
    "CASE typeof(data) WHEN 'integer' THEN (SELECT " function "(bytes) FROM samplerd_blobs"        \
    " WHERE blob_id = data) ELSE " function "(data) END"

/* The text of a query that applies an SQL function, or "", to the chunks' bytes. */
#define TEXT_FOR(session, QUERY, function)                                                         \
    (has_blobs(session) ? QUERY(DATA_OR_BLOB(function)) : QUERY(function "(data)"))

static bool has_blobs(const store_session *session)
{
    return session->store->driver->rewrites_values && session->store->is_extended;
}

static sql_value sql_part(part which)
{
    return sql_integer(part_number(which));
}

/* ---- Writing ---- */

static bool write_chunk(store_session *session, const chunk_key *key, sql_value bytes, problem *why)
{
    bool is_blob = bytes.size == CHUNK_SIZE && has_blobs(session);
    return (!is_blob || (schema_require_format_2(session, why) &&
                         SESSION_DEFER(session, why,
                                       "INSERT INTO samplerd_blobs (bytes) VALUES ($1)", bytes))) &&
           SESSION_DEFER(session, why,
                         is_blob ? INSERT_CHUNK("last_insert_rowid()") : INSERT_CHUNK("$5"),
                         sql_ident(key->id), sql_part(key->part), sql_unsigned(key->version),
                         sql_unsigned(key->number), bytes);
}

bool chunks_write(store_session *session, chunk_key *key, const void *bytes, size_t size,
                  problem *why)
{
    for (size_t done = 0; done < size; done += CHUNK_SIZE, key->number++) {
        sql_value chunk = sql_bytes((const char *)bytes + done, size_min(size - done, CHUNK_SIZE));
        if (!write_chunk(session, key, chunk, why)) return false;
    }
    return true;
}

#define OF_PART_AND_VERSION "id = $1 AND part = $2 AND version = $3"

bool chunks_rename(store_session *session, chunk_key which, const ident *new_id, uint64_t *count,
                   problem *why)
{
    for (*count = 0;;) {
        sql_query query = {
            .text = "UPDATE samplerd_chunks SET id = $4 WHERE " OF_PART_AND_VERSION
                    " AND number <= (SELECT max(number) FROM (SELECT number FROM samplerd_chunks"
                    " WHERE " OF_PART_AND_VERSION " ORDER BY number LIMIT $5) AS page) RETURNING 1",
            .arguments = {sql_ident(which.id), sql_part(which.part), sql_unsigned(which.version),
                          sql_ident(new_id), sql_integer(CHUNKS_PER_QUERY)},
        };
        if (!session_query(session, &query, why)) return false;
        *count += query.rows;
        if (query.rows < CHUNKS_PER_QUERY) return true;
    }
}

/* ---- Reading ---- */

typedef struct chunk_reader {
    chunk_key key;
    chunk_visitor *visit;
    void *context;
    size_t rows; /* of the last query */
} chunk_reader;

static bool take_chunk(void *context, const sql_value *row, problem *why)
{
    chunk_reader *reader = context;
    reader->key.version = (uint64_t)row[0].integer;
    reader->key.number = (uint64_t)row[1].integer;
    reader->rows++;
    return reader->visit(reader->context, &reader->key, row[2].bytes, row[2].size, why);
}

#define SELECT_CHUNKS(data)                                                                        \
    "SELECT version, number, " data " FROM samplerd_chunks WHERE id = $1 AND part = $2"            \
    " AND version >= $3 AND (version > $3 OR number >= $4) ORDER BY version, number LIMIT $5"

static bool read_chunks(store_session *session, chunk_reader *reader, int64_t limit, problem *why)
{
    const chunk_key *first = &reader->key;
    sql_query query = {
        .text = TEXT_FOR(session, SELECT_CHUNKS, ""),
        .arguments = {sql_ident(first->id), sql_part(first->part), sql_unsigned(first->version),
                      sql_unsigned(first->number), sql_integer(limit)},
        .visit = take_chunk,
        .context = reader,
    };
    reader->rows = 0;
    return session_query(session, &query, why);
}

bool chunks_visit(store_session *session, chunk_key first, chunk_visitor *visit, void *context,
                  problem *why)
{
    assert(session->transaction);
    for (chunk_reader reader = {first, visit, .context = context};; reader.key.number++) {
        if (!read_chunks(session, &reader, CHUNKS_PER_QUERY, why)) return false;
        if (reader.rows < CHUNKS_PER_QUERY) return true;
    }
}

bool chunks_visit_first(store_session *session, chunk_key first, chunk_visitor *visit,
                        void *context, problem *why)
{
    return read_chunks(session, &(chunk_reader){first, visit, .context = context}, 1, why);
}

/* ---- Deleting ---- */

/* Counts chunks until they are more than one step. */
typedef struct step_counter {
    size_t rows, bytes;
    bool more;
    chunk_key next; /* the first chunk after the step, if there are more */
} step_counter;

static bool count_chunk(void *context, const sql_value *row, problem *why)
{
    (void)why;
    step_counter *self = context;
    if (self->more) return true;
    self->more = self->rows++ == ROWS_PER_STEP || self->bytes >= STORE_STEP_BYTES;
    self->bytes += (size_t)row[2].integer;
    self->next.version = (uint64_t)row[0].integer;
    self->next.number = (uint64_t)row[1].integer;
    return true;
}

#define SELECT_SIZES(size)                                                                         \
    "SELECT version, number, " size " FROM samplerd_chunks WHERE id = $1"                          \
    " AND part BETWEEN $2 AND $3 AND version <= $4 ORDER BY part, version, number LIMIT $5"

static bool count_step(step_counter *self, store_session *session, int64_t first_part,
                       int64_t last_part, problem *why)
{
    sql_query query = {
        .text = TEXT_FOR(session, SELECT_SIZES, "length"),
        .arguments = {sql_ident(self->next.id), sql_integer(first_part), sql_integer(last_part),
                      sql_unsigned(self->next.version), sql_integer(ROWS_PER_STEP + 1)},
        .visit = count_chunk,
        .context = self,
    };
    return session_query(session, &query, why);
}

bool chunks_delete_if_few(store_session *session, const ident *id, bool *is_done, problem *why)
{
    step_counter step = {.next = {id, .version = ANY_VERSION}};
    if (!count_step(&step, session, INT64_MIN, INT64_MAX, why)) return false;
    *is_done = !step.more;
    return step.more || step.rows == 0 ||
           SESSION_DEFER(session, why, "DELETE FROM samplerd_chunks WHERE id = $1", sql_ident(id));
}

bool chunks_delete_step(store_session *session, chunk_key last, bool *more, chunk_key *next,
                        problem *why)
{
    step_counter step = {.next = last};
    if (!count_step(&step, session, part_number(last.part), part_number(last.part), why))
        return false;
    *more = step.more;
    *next = step.next;
    return step.rows == 0 ||
           SESSION_DEFER(session, why,
                         "DELETE FROM samplerd_chunks WHERE id = $1 AND part = $2"
                         " AND version <= $3 AND (version < $3 OR number < $4)",
                         sql_ident(last.id), sql_part(last.part), sql_unsigned(next->version),
                         sql_unsigned(next->number + !step.more));
}
