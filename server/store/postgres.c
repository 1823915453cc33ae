/* The shared store: tables in PostgreSQL, reached directly or through a pooler.
 *
 * A pooler may hand each transaction to another server process, so nothing here relies on the state
 * of a session unless the connection is known to be direct. */
#include "server/store/postgres.h"
#include "proto/base/size.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

/* Writers lock a key's bucket, since an absent row cannot be locked and the server's table of locks
 * is small. Replicas of every release must agree on both numbers. */
#define LOCK_CLASS "1936552044" /* "smpl" */
#define LOCK_BUCKETS 1024

/* A writer that is silent for this many timeouts is taken for frozen, and loses its locks. It may
 * be loading a large table meanwhile. */
#define IDLE_TIMEOUTS 6

enum { BINARY = 1 };

typedef struct postgres_connection {
    postgres_link link;
    bool is_direct;
    const char *prepared[SQL_MAX_STATEMENTS];
} postgres_connection;

/* Runs any number of statements, without arguments, in one round trip. */
static bool run_script(postgres_connection *self, const char *script, problem *why)
{
    return link_await(&self->link, PQsendQuery(self->link.server, script), NULL, why);
}

static bool run_and_free(postgres_connection *self, buffer *script, problem *why)
{
    bool ok =
        buffer_append(script, "", 1) ? run_script(self, script->data, why) : FAIL_NO_MEMORY(why);
    buffer_free(script);
    return ok;
}

/* ---- Queries ---- */

typedef struct wire_arguments {
    int count;
    Oid types[SQL_MAX_VALUES];
    const char *values[SQL_MAX_VALUES];
    int sizes[SQL_MAX_VALUES];
    int formats[SQL_MAX_VALUES];
    uint64_t integers[SQL_MAX_VALUES];
} wire_arguments;

static void encode_arguments(wire_arguments *out, const sql_value *arguments)
{
    for (out->count = 0; arguments->type != SQL_END; arguments++) {
        int i = out->count++;
        out->formats[i] = BINARY;
        if (arguments->type == SQL_INTEGER) {
            out->integers[i] = htobe64((uint64_t)arguments->integer);
            out->types[i] = BIGINT_OID;
            out->values[i] = (const char *)&out->integers[i];
            out->sizes[i] = sizeof out->integers[i];
        } else {
            out->types[i] = BYTEA_OID;
            out->values[i] = arguments->size ? arguments->bytes : "";
            out->sizes[i] = (int)arguments->size;
        }
        if (arguments->is_null) out->values[i] = NULL;
    }
}

/* Rows come one at a time, so that no result is held whole. */
static bool await_rows(postgres_connection *self, int sent, sql_query *query, problem *why)
{
    PQsetSingleRowMode(self->link.server);
    return link_await(&self->link, sent, query, why);
}

static bool run_prepared(postgres_connection *self, sql_query *query, const wire_arguments *wire,
                         problem *why)
{
    PGconn *server = self->link.server;
    size_t slot = sql_statement_slot(self->prepared, query->text);
    const char name[] = {'s', (char)('0' + slot / 10), (char)('0' + slot % 10), '\0'};
    if (!self->prepared[slot]) {
        int sent = PQsendPrepare(server, name, query->text, wire->count, wire->types);
        if (!link_await(&self->link, sent, NULL, why)) return false;
        self->prepared[slot] = query->text;
    }
    int sent = PQsendQueryPrepared(server, name, wire->count, wire->values, wire->sizes,
                                   wire->formats, BINARY);
    return await_rows(self, sent, query, why);
}

static bool postgres_query(connection *link, sql_query *query, problem *why)
{
    postgres_connection *self = (postgres_connection *)link;
    wire_arguments wire;
    encode_arguments(&wire, query->arguments);
    if (self->is_direct) return run_prepared(self, query, &wire, why);
    int sent = PQsendQueryParams(self->link.server, query->text, wire.count, wire.types,
                                 wire.values, wire.sizes, wire.formats, BINARY);
    return await_rows(self, sent, query, why);
}

/* ---- Connections ---- */

/* The server gives up when we do. Every statement is meant to walk an index, so it is planned once,
 * and not by how small a table is at that time. */
static void write_settings(const postgres_connection *self, buffer *script)
{
    static const char *const needless[] = {
        "jit",         "enable_seqscan", "enable_bitmapscan", "enable_hashjoin", "enable_mergejoin",
        "enable_sort",
    };
    const char *scope = self->is_direct ? "SESSION" : "LOCAL";
    for (size_t i = 0; i < COUNT_OF(needless); i++) {
        buffer_printf(script, "SET %s %s = off;", scope, needless[i]);
    }
    buffer_printf(script,
                  "SET %s plan_cache_mode = force_generic_plan; SET %s statement_timeout = %u;",
                  scope, scope, self->link.base.store->options.timeout_ms);
}

/* A pooler makes up the process id that it tells its clients. */
static bool detect_direct(postgres_connection *self, problem *why)
{
    sql_query query = {
        .text = "SELECT 1 WHERE pg_backend_pid() = $1",
        .arguments = {{SQL_INTEGER, .integer = PQbackendPID(self->link.server)}},
    };
    if (!postgres_query(&self->link.base, &query, why)) return false;
    self->is_direct = query.rows > 0;
    return true;
}

static bool set_up(postgres_connection *self, problem *why)
{
    if (!detect_direct(self, why)) return false;
    if (!self->is_direct) return true;
    buffer script = {0};
    write_settings(self, &script);
    return run_and_free(self, &script, why);
}

static void postgres_disconnect(connection *link)
{
    postgres_connection *self = (postgres_connection *)link;
    PQfinish(self->link.server);
    free(self);
}

static bool postgres_connect(connection **out, const store *owner, problem *why)
{
    postgres_connection *self = calloc(1, sizeof *self);
    if (!self) return FAIL_NO_MEMORY(why);
    self->link.base.store = owner;
    if (!link_connect(&self->link, why) || !set_up(self, why)) {
        postgres_disconnect(&self->link.base);
        return false;
    }
    *out = &self->link.base;
    return true;
}

/* ---- Transactions ---- */

/* Everybody locks in ascending order, so nobody deadlocks. */
static void write_locks(buffer *script, const ident *keys, size_t count)
{
    bool wanted[LOCK_BUCKETS] = {false};
    for (size_t i = 0; i < count; i++) {
        wanted[XXH3_64bits(&keys[i], sizeof keys[i]) % LOCK_BUCKETS] = true;
    }
    buffer_append_text(script, "SELECT count(pg_advisory_xact_lock(" LOCK_CLASS ", bucket))"
                               " FROM unnest('{");
    const char *separator = "";
    for (int bucket = 0; bucket < LOCK_BUCKETS; bucket++) {
        if (!wanted[bucket]) continue;
        buffer_printf(script, "%s%d", separator, bucket);
        separator = ",";
    }
    buffer_append_text(script, "}'::integer[]) bucket;");
}

/* A frozen writer loses its locks, and a commit is durable whatever the server's default. */
static void write_guarantees(const postgres_connection *self, transaction_kind purpose,
                             buffer *script)
{
    uint64_t idle_ms = (uint64_t)self->link.base.store->options.timeout_ms * IDLE_TIMEOUTS;
    if (purpose == TRANSACTION_IMPORT || idle_ms > INT32_MAX) idle_ms = 0;
    buffer_printf(script,
                  "SET LOCAL idle_in_transaction_session_timeout = %" PRIu64 ";"
                  "SELECT set_config('synchronous_commit', 'on', true)"
                  " WHERE current_setting('synchronous_commit') = 'off';",
                  idle_ms);
}

static bool postgres_begin(connection *link, transaction_kind purpose, const ident *keys,
                           size_t count, problem *why)
{
    postgres_connection *self = (postgres_connection *)link;
    bool writes = purpose != TRANSACTION_READ;
    buffer script = {0};
    buffer_printf(&script, "BEGIN ISOLATION LEVEL %s;",
                  writes ? "READ COMMITTED" : "REPEATABLE READ READ ONLY");
    if (!self->is_direct) write_settings(self, &script);
    if (writes) write_guarantees(self, purpose, &script);
    if (count > 0) write_locks(&script, keys, count);
    return run_and_free(self, &script, why);
}

static bool postgres_commit(connection *link, problem *why)
{
    return run_script((postgres_connection *)link, "COMMIT", why);
}

static void postgres_rollback(connection *link)
{
    postgres_connection *self = (postgres_connection *)link;
    problem ignored;
    if (PQtransactionStatus(self->link.server) == PQTRANS_IDLE) return;
    if (!run_script(self, "ROLLBACK", &ignored)) link->health = CONNECTION_CLOSED;
}

const driver postgres_driver = {
    .shared = true,
    .list_tables = "SELECT 1 FROM pg_tables"
                   " WHERE schemaname = ANY (current_schemas(false)) AND tablename IN"
                   " ('samplerd_format', 'samplerd_distributions', 'samplerd_chunks')",
    /* Doubles hardly compress, and trying takes longer than writing them. */
    .after_create = "ALTER TABLE samplerd_chunks ALTER data SET STORAGE EXTERNAL",
    .claim = link_check_url,
    .connect = postgres_connect,
    .disconnect = postgres_disconnect,
    .begin = postgres_begin,
    .query = postgres_query,
    .commit = postgres_commit,
    .rollback = postgres_rollback,
};
