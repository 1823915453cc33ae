#include "server/store/schema.h"

#include "proto/base/size.h"
#include "server/store/format.h"

#include <inttypes.h>

/* The columns beside `record` and `receipt` repeat what the database has to search by. */
static const char *const schema[] = {
    "CREATE TABLE samplerd_format (version bigint NOT NULL)",

    "CREATE TABLE samplerd_distributions (id bytea NOT NULL PRIMARY KEY,"
    " version bigint NOT NULL, tag bigint NOT NULL, name bytea, expires_ms bigint,"
    " record bytea NOT NULL, manifest bytea NOT NULL)",

    "CREATE INDEX samplerd_distributions_by_name ON samplerd_distributions (name, id)"
    " WHERE name IS NOT NULL",

    "CREATE INDEX samplerd_distributions_by_expiry ON samplerd_distributions (expires_ms)"
    " WHERE expires_ms IS NOT NULL",

    "CREATE TABLE samplerd_chunks (id bytea NOT NULL, part bigint NOT NULL,"
    " version bigint NOT NULL, number bigint NOT NULL, data bytea NOT NULL,"
    " PRIMARY KEY (id, part, version, number))",

    "CREATE TABLE samplerd_receipts (id bytea NOT NULL PRIMARY KEY,"
    " expires_ms bigint NOT NULL, receipt bytea NOT NULL)",

    "CREATE INDEX samplerd_receipts_by_expiry ON samplerd_receipts (expires_ms)",
};

/* Release 1.0.0 does not create this table, and is not disturbed by it. */
static const char garbage_table[] =
    "CREATE TABLE IF NOT EXISTS samplerd_garbage (id bytea NOT NULL PRIMARY KEY,"
    " written_ms bigint NOT NULL, last_version bigint NOT NULL)";

/* For a database that would copy a whole chunk to rename it: see chunks.c. */
static const char *const blob_schema[] = {
    "CREATE TABLE IF NOT EXISTS samplerd_blobs (blob_id integer PRIMARY KEY, bytes bytea NOT NULL)",

    "CREATE TRIGGER IF NOT EXISTS samplerd_delete_blob AFTER DELETE ON samplerd_chunks"
    " WHEN typeof(old.data) = 'integer'"
    " BEGIN DELETE FROM samplerd_blobs WHERE blob_id = old.data; END",
};

/* Of replicas that start together, the first to lock this key creates the tables. */
static const ident schema_key;

static bool run(store_session *session, const char *text, problem *why)
{
    return session_query(session, &(sql_query){.text = text}, why);
}

static bool find_schema(store_session *session, bool *exists, problem *why)
{
    sql_query tables = {.text = session->store->driver->list_tables};
    if (!session_query(session, &tables, why)) return false;
    *exists = tables.rows > 0;
    return true;
}

static bool run_each(store_session *session, const char *const *texts, size_t count, problem *why)
{
    for (size_t i = 0; i < count; i++) {
        if (!run(session, texts[i], why)) return false;
    }
    return true;
}

static bool create_extension(store_session *session, problem *why)
{
    return run(session, garbage_table, why) &&
           (!session->store->driver->rewrites_values ||
            run_each(session, blob_schema, COUNT_OF(blob_schema), why));
}

static bool create_tables(store_session *session, problem *why)
{
    const char *last = session->store->driver->after_create;
    return run_each(session, schema, COUNT_OF(schema), why) && (!last || run(session, last, why)) &&
           create_extension(session, why) &&
           SESSION_EXECUTE(session, why, "INSERT INTO samplerd_format VALUES ($1)",
                           sql_integer(FORMAT_VERSION));
}

static bool ensure_schema(store_session *session, problem *why)
{
    bool exists;
    if (!find_schema(session, &exists, why)) return false;
    if (exists) return true;
    if (session->store->options.read_only) {
        return FAIL(why, PROBLEM_BAD_FIELD, "%s has never been used; check the setting store",
                    session->store->name);
    }
    if (!store_begin_write(session, &schema_key, 1, why)) return false;
    bool ok = find_schema(session, &exists, why) && (exists || create_tables(session, why));
    return session_finish(session, ok, why);
}

static bool check_format(store_session *session, problem *why)
{
    int64_t version = 0;
    sql_query query = {
        .text = "SELECT max(version) FROM samplerd_format",
        .visit = sql_take_integer,
        .context = &version,
    };
    if (!session_query(session, &query, why)) return false;
    if (version > FORMAT_VERSION) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s has format %" PRId64 ", which is newer than this samplerd's %d; "
                    "run a newer samplerd",
                    session->store->name, version, FORMAT_VERSION);
    }
    if (version < 1) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s is damaged: it has no format version; " DAMAGE_ADVICE,
                    session->store->name);
    }
    return run(session,
               "SELECT 1 FROM samplerd_distributions, samplerd_chunks, samplerd_receipts LIMIT 0",
               why);
}

static bool find_extension(store_session *session, problem *why)
{
    sql_query query = {.text = session->store->driver->find_extension};
    if (!session_query(session, &query, why)) return false;
    session->store->is_extended = query.rows > 0;
    return true;
}

bool schema_open(store_session *session, problem *why)
{
    return ensure_schema(session, why) && check_format(session, why) &&
           find_extension(session, why);
}

bool schema_extend(store_session *session, problem *why)
{
    store *self = session->store;
    if (self->is_extended || self->options.read_only) return true;
    bool ok = store_begin_write(session, &schema_key, 1, why) && create_extension(session, why);
    if (!session_finish(session, ok, why)) return false;
    self->is_extended = true;
    return true;
}

bool schema_require_extension(const store_session *session, problem *why)
{
    return session->store->is_extended ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "the table samplerd_garbage has not been created in %s yet; see the log, and try "
                "again",
                session->store->name);
}

bool schema_require_format_2(store_session *session, problem *why)
{
    return SESSION_DEFER(session, why, "UPDATE samplerd_format SET version = $1 WHERE version < $1",
                         sql_integer(2));
}
