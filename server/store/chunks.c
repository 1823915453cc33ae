/* The rows that hold contents, and the list of those that are garbage. */
#include "server/base/machine.h"
#include "server/store/tables.h"

#include <assert.h>
#include <xxhash.h>

/* It keeps each statement well inside the timeout, however large the whole is. */
#define CHUNKS_PER_QUERY 128

ident owner_new(void)
{
    uint64_t bits[] = {entropy_next(), entropy_next()};
    ident id;
    memcpy(&id, bits, sizeof id);
    return id;
}

bool chunk_write(store_session *session, const ident *owner, chunk_key key, span bytes,
                 problem *why)
{
    return SESSION_DEFER(session, why,
                         "INSERT INTO samplerd_chunks (owner, series, version, number, data)"
                         " VALUES ($1, $2, $3, $4, $5)",
                         sql_ident(owner), sql_integer(key.series), sql_unsigned(key.version),
                         sql_unsigned(key.number), sql_bytes(bytes.text, bytes.size));
}

/* Two texts for query_range(). Given only a comparison of rows, PostgreSQL would scan its index to
 * the end of the version, and one version may have a great many chunks. */
#define OF_SERIES " FROM samplerd_chunks WHERE owner = $1 AND series = $2 AND "
#define IN_RANGE(head, tail)                                                                       \
    head OF_SERIES "version = $3 AND number BETWEEN $4 AND $6" tail,                               \
        head OF_SERIES "(version, number) BETWEEN ($3, $4) AND ($5, $6)" tail

static sql_query query_range(const char *in_one_version, const char *in_several, const ident *owner,
                             chunk_key first, chunk_key last)
{
    assert(first.series == last.series);
    return (sql_query){first.version == last.version ? in_one_version : in_several,
                       .arguments = {sql_ident(owner), sql_integer(first.series),
                                     sql_unsigned(first.version), sql_unsigned(first.number),
                                     sql_unsigned(last.version), sql_unsigned(last.number)}};
}

bool chunks_delete(store_session *session, const ident *owner, chunk_key first, chunk_key last,
                   problem *why)
{
    sql_query query = query_range(IN_RANGE("DELETE", ""), owner, first, last);
    query.may_defer = true;
    return session_query(session, &query, why);
}

/* ---- Reading ---- */

typedef struct chunk_reader {
    chunk_key key;
    chunk_visitor *visit;
    void *context;
} chunk_reader;

static bool take_chunk(void *context, const sql_value *row, problem *why)
{
    chunk_reader *reader = context;
    reader->key.version = (uint64_t)row[0].integer;
    reader->key.number = (uint64_t)row[1].integer;
    return reader->visit(reader->context, reader->key, (span){row[2].bytes, row[2].size}, why);
}

bool chunks_visit(store_session *session, const ident *owner, chunk_key first, chunk_key last,
                  chunk_visitor *visit, void *context, problem *why)
{
    assert(session->transaction);
    for (chunk_reader reader = {first, visit, context};; reader.key.number++) {
        sql_query query = query_range(
            IN_RANGE("SELECT version, number, data", " ORDER BY version, number LIMIT $7"), owner,
            reader.key, last);
        query.arguments[6] = sql_integer(CHUNKS_PER_QUERY);
        query.visit = take_chunk;
        query.context = &reader;
        if (!session_query(session, &query, why)) return false;
        if (query.rows < CHUNKS_PER_QUERY) return true;
    }
}

/* Refuses the first row beyond the step: SQLite would read a page for each further one. */
static bool add_to_step(void *context, const sql_value *row, problem *why)
{
    (void)why;
    chunk_step *out = context;
    out->has_more = out->count == ROWS_PER_STEP || out->bytes >= STORE_STEP_BYTES;
    if (out->has_more) return false;
    out->keys[out->count] =
        (chunk_key){row[0].integer, (uint64_t)row[1].integer, (uint64_t)row[2].integer};
    out->bytes += out->sizes[out->count++] = (size_t)row[3].integer;
    return true;
}

bool chunks_list(store_session *session, const ident *owner, chunk_key first, chunk_key last,
                 chunk_step *out, problem *why)
{
    out->count = out->bytes = 0;
    out->has_more = false;
    sql_query query = {
        .text = "SELECT series, version, number, length(data) FROM samplerd_chunks WHERE owner = $1"
                " AND (series, version, number) >= ($2, $3, $4) AND (series, version) <= ($5, $6)"
                " ORDER BY series, version, number LIMIT $7",
        .arguments = {sql_ident(owner), sql_integer(first.series), sql_unsigned(first.version),
                      sql_unsigned(first.number), sql_integer(last.series),
                      sql_unsigned(last.version), sql_integer(ROWS_PER_STEP + 1)},
        .visit = add_to_step,
        .context = out,
    };
    return session_query(session, &query, why) || out->has_more;
}

static const char *const part_names[] = {
    [PART_DEFINITION] = "the definition", [PART_VALUES] = "the values",
    [PART_LABELS] = "the labels",         [PART_VIOLATIONS] = "the violations",
    [PART_BIRTHS] = "the birth numbers",  [PART_DATA] = "the data",
};

typedef struct part_reader {
    XXH3_state_t *checksum;
    uint64_t size, expected_size;
    chunk_visitor *visit;
    void *context;
} part_reader;

static bool check_chunk(void *context, chunk_key key, span bytes, problem *why)
{
    part_reader *reader = context;
    reader->size += bytes.size;
    XXH3_64bits_update(reader->checksum, bytes.text, bytes.size);
    return reader->size > reader->expected_size || reader->visit(reader->context, key, bytes, why);
}

bool part_visit(store_session *session, const store_record *record, part which,
                chunk_visitor *visit, void *context, problem *why)
{
    stored_part expected = record->layout.parts[which];
    if (expected.size == 0) return true;
    part_reader reader = {XXH3_createState(), 0, expected.size, visit, context};
    if (!reader.checksum) return FAIL_NO_MEMORY(why);
    XXH3_64bits_reset(reader.checksum);

    chunk_key first = {.series = (int64_t)expected.series};
    bool ok = chunks_visit(session, &record->layout.owner, first, end_of(first.series, 0),
                           check_chunk, &reader, why);
    bool is_intact =
        reader.size == expected.size && XXH3_64bits_digest(reader.checksum) == expected.checksum;
    XXH3_freeState(reader.checksum);
    return ok &&
           (is_intact || FAIL_DAMAGED(session, &record->description.id, part_names[which], why));
}

static bool append_chunk(void *context, chunk_key key, span bytes, problem *why)
{
    (void)key;
    return buffer_append(context, bytes.text, bytes.size) || FAIL_NO_MEMORY(why);
}

bool part_read(store_session *session, const store_record *record, part which, buffer *out,
               problem *why)
{
    size_t size = record->layout.parts[which].size;
    if (size > 0 && !buffer_reserve(out, size)) return FAIL_NO_MEMORY(why);
    return part_visit(session, record, which, append_chunk, out, why);
}

/* ---- Garbage ---- */

bool garbage_list(store_session *session, const garbage *which, int64_t written_ms, problem *why)
{
    return SESSION_DEFER(session, why,
                         "INSERT INTO samplerd_garbage (owner, series, distribution, written_ms)"
                         " VALUES ($1, $2, $3, $4)"
                         " ON CONFLICT (owner, series) DO UPDATE SET written_ms = $4",
                         sql_ident(&which->owner), sql_integer(which->series),
                         sql_ident(&which->id), sql_integer(written_ms));
}

bool garbage_unlist(store_session *session, const garbage *which, problem *why)
{
    return SESSION_DEFER(session, why,
                         "DELETE FROM samplerd_garbage WHERE owner = $1 AND series = $2",
                         sql_ident(&which->owner), sql_integer(which->series));
}

static int64_t first_series(const garbage *which)
{
    return which->series % FIRST_GENERATION == ALL_PARTS ? which->series - ALL_PARTS
                                                         : which->series;
}

static int64_t last_series(const garbage *which)
{
    return which->series == ALL_SERIES ? INT64_MAX : which->series;
}

bool garbage_count(store_session *session, const garbage *which, int64_t *chunks, problem *why)
{
    sql_query query = {
        .text =
            "SELECT count(*) FROM samplerd_chunks WHERE owner = $1 AND series BETWEEN $2 AND $3",
        .arguments = {sql_ident(&which->owner), sql_integer(first_series(which)),
                      sql_integer(last_series(which))},
        .visit = sql_take_integer,
        .context = chunks,
    };
    return session_query(session, &query, why);
}

bool garbage_delete_step(store_session *session, const garbage *which, bool *remains, problem *why)
{
    chunk_step step;
    if (!chunks_list(session, &which->owner, (chunk_key){.series = first_series(which)},
                     end_of(last_series(which), INT64_MAX), &step, why))
        return false;
    *remains = step.has_more;
    for (size_t first = 0, end = 1; end <= step.count; end++) {
        if (end < step.count && step.keys[end].series == step.keys[first].series) continue;
        if (!chunks_delete(session, &which->owner, step.keys[first], step.keys[end - 1], why))
            return false;
        first = end;
    }
    return true;
}

bool garbage_discard(store_session *session, const garbage *which, problem *why)
{
    bool remains;
    return garbage_delete_step(session, which, &remains, why) &&
           (!remains || garbage_list(session, which, 0, why));
}

static bool take_owner(void *context, const sql_value *row, problem *why)
{
    (void)why;
    take_bytes(&(span){row[0].bytes, row[0].size}, context, sizeof(ident));
    return true;
}

bool distribution_discard(store_session *session, const ident *id, const int64_t *expired_ms,
                          problem *why)
{
    garbage contents = {.series = ALL_SERIES};
    sql_query query = {
        .text = "DELETE FROM samplerd_distributions WHERE id = $1"
                " AND ($2 IS NULL OR expires_ms <= $2) RETURNING owner",
        .arguments = {sql_ident(id),
                      sql_null_unless(expired_ms, sql_integer(expired_ms ? *expired_ms : 0))},
        .visit = take_owner,
        .context = &contents.owner,
    };
    return session_query(session, &query, why) &&
           (query.rows == 0 || garbage_discard(session, &contents, why));
}
