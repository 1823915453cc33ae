/* The rows that hold contents, and the list of those that are garbage. */
#include "server/base/machine.h"
#include "server/store/tables.h"

#include <assert.h>
#include <xxhash.h>

/* These keep each statement well inside the timeout, however large the whole is. */
#define CHUNKS_PER_QUERY 128
#define ROWS_PER_STEP 4096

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

bool chunks_visit(store_session *session, const ident *owner, chunk_key first,
                  uint64_t last_version, chunk_visitor *visit, void *context, problem *why)
{
    assert(session->transaction);
    for (chunk_reader reader = {first, visit, context};; reader.key.number++) {
        sql_query query = {
            .text = "SELECT version, number, data FROM samplerd_chunks WHERE owner = $1"
                    " AND series = $2 AND (version, number) >= ($3, $4) AND version <= $5"
                    " ORDER BY version, number LIMIT $6",
            .arguments = {sql_ident(owner), sql_integer(first.series),
                          sql_unsigned(reader.key.version), sql_unsigned(reader.key.number),
                          sql_unsigned(last_version), sql_integer(CHUNKS_PER_QUERY)},
            .visit = take_chunk,
            .context = &reader,
        };
        if (!session_query(session, &query, why)) return false;
        if (query.rows < CHUNKS_PER_QUERY) return true;
    }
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
    bool ok = chunks_visit(session, &record->layout.owner, first, 0, check_chunk, &reader, why);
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

#define OF_GARBAGE " FROM samplerd_chunks WHERE owner = $1 AND series BETWEEN $2 AND $3"

static sql_query query_of(const garbage *which, const char *text)
{
    int64_t first = which->series, last = which->series;
    if (last == ALL_SERIES) {
        last = INT64_MAX;
    } else if (last % FIRST_GENERATION == ALL_PARTS) {
        first -= ALL_PARTS;
    }
    return (sql_query){
        text, .arguments = {sql_ident(&which->owner), sql_integer(first), sql_integer(last)}};
}

bool garbage_count(store_session *session, const garbage *which, int64_t *chunks, problem *why)
{
    sql_query query = query_of(which, "SELECT count(*)" OF_GARBAGE);
    query.visit = sql_take_integer;
    query.context = chunks;
    return session_query(session, &query, why);
}

/* Counts chunks until they are more than one step. */
typedef struct step_counter {
    size_t rows, bytes;
    bool is_exceeded;
    sql_value last[3]; /* the key of the step's last chunk */
} step_counter;

static bool count_chunk(void *context, const sql_value *row, problem *why)
{
    (void)why;
    step_counter *self = context;
    self->is_exceeded = self->rows == ROWS_PER_STEP || self->bytes >= STORE_STEP_BYTES;
    if (self->is_exceeded) return true;
    self->rows++;
    self->bytes += (size_t)row[3].integer;
    for (size_t i = 0; i < COUNT_OF(self->last); i++) self->last[i] = sql_integer(row[i].integer);
    return true;
}

bool garbage_delete_step(store_session *session, const garbage *which, bool *remains, problem *why)
{
    step_counter step = {0};
    sql_query sizes = query_of(which, "SELECT series, version, number, length(data)" OF_GARBAGE
                                      " ORDER BY series, version, number LIMIT $4");
    sizes.arguments[3] = sql_integer(ROWS_PER_STEP + 1);
    sizes.visit = count_chunk;
    sizes.context = &step;
    if (!session_query(session, &sizes, why)) return false;
    *remains = step.is_exceeded;
    return step.rows == 0 ||
           SESSION_DEFER(session, why,
                         "DELETE FROM samplerd_chunks WHERE owner = $1 AND series >= $2"
                         " AND (series, version, number) <= ($3, $4, $5)",
                         sizes.arguments[0], sizes.arguments[1], step.last[0], step.last[1],
                         step.last[2]);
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
