/* The shared store: tables in PostgreSQL, reached directly or through a pooler.
 *
 * A pooler may give each transaction to another server process, even on another host. So nothing
 * here relies on the state of a session unless the connection is known to be direct. */
#include "server/store/postgres.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

/* A writer that is silent for this many timeouts is assumed to be frozen, and loses its locks. The
 * margin lets it load a large table inside a transaction. */
#define IDLE_TIMEOUTS 6

/* Queues a statement whose rows do not matter. The arguments are sql_values. */
#define QUEUE(self, why, sql, ...)                                                                 \
    pipeline_add(self, &(sql_query){.text = (sql), .arguments = {__VA_ARGS__}}, why)

static bool queue_text(postgres_connection *self, const char *text, problem *why)
{
    return pipeline_add(self, &(sql_query){.text = text}, why);
}

static int64_t timeout_ms_of(const postgres_connection *self)
{
    return self->base.store->options.timeout_ms;
}

/* ---- Connections ---- */

/* The server gives up when the driver does. Every statement is meant to use an index, so it is
 * planned once, and not by how small a table is at that time. */
static bool queue_settings(postgres_connection *self, problem *why)
{
    return QUEUE(self, why,
                 "SELECT count(set_config(name, value, $1 = 1)) FROM (VALUES ('jit', 'off'),"
                 " ('enable_seqscan', 'off'), ('enable_bitmapscan', 'off'), ('enable_sort', 'off'),"
                 " ('enable_hashjoin', 'off'), ('enable_mergejoin', 'off'),"
                 " ('plan_cache_mode', 'force_generic_plan'), ('statement_timeout', $2::text))"
                 " AS settings (name, value)",
                 sql_integer(!self->is_direct), sql_integer(timeout_ms_of(self)));
}

static void postgres_disconnect(connection *link)
{
    postgres_connection *self = (postgres_connection *)link;
    if (link->health != CONNECTION_USABLE) hosts_withdraw_choice(self);
    PQfinish(self->server);
    free(self);
}

static bool postgres_connect(connection **out, store *owner, problem *why)
{
    postgres_connection *self = calloc(1, sizeof *self);
    if (!self) return FAIL_NO_MEMORY(why);
    self->base.store = owner;
    if (!hosts_connect(self, why) || !pipeline_set_up(self, why) ||
        (self->is_direct && !(queue_settings(self, why) && pipeline_run(self, NULL, why)))) {
        postgres_disconnect(&self->base);
        return false;
    }
    *out = &self->base;
    return true;
}

/* ---- Staying on the primary ---- */

/* The session then connects again, and repeats what has not begun yet. */
static bool leave_host(postgres_connection *self, problem *why)
{
    self->base.health = CONNECTION_CLOSED;
    return FAIL(why, PROBLEM_UNAVAILABLE, "the host of %s has stopped taking writes; try again",
                self->base.store->name);
}

static bool check_role(void *context, const sql_value *row, problem *why)
{
    postgres_connection *self = context;
    return row[0].integer >= self->role || leave_host(self, why);
}

/* A switchover need not close any connection. So each transaction or single statement asks for the
 * server's role first, in the same round trip. If the role is lower, nothing more is read. */
static bool queue_role_check(postgres_connection *self, problem *why)
{
    self->role_check =
        (sql_query){.text = "SELECT " SQL_HOST_ROLE, .visit = check_role, .context = self};
    return pipeline_add(self, &self->role_check, why);
}

static bool start_on_primary(postgres_connection *self, problem *why)
{
    if (!hosts_choice_holds(self)) return leave_host(self, why);
    self->was_used = true;
    return true;
}

static bool postgres_query(connection *link, sql_query *query, problem *why)
{
    postgres_connection *self = (postgres_connection *)link;
    if (self->transaction == TRANSACTION_NONE) {
        return start_on_primary(self, why) && queue_role_check(self, why) &&
               pipeline_run(self, query, why);
    }
    return query->may_defer ? pipeline_add(self, query, why) : pipeline_run(self, query, why);
}

/* ---- Synchronous replication ---- */

/* A commit waits for a synchronous standby without any limit, even after its client has gone.
 * Cancelling the wait would show a write that a failover can lose. So the server process is left to
 * wait, and to keep their number small, a new connection writes nothing while there is one. */
static bool check_replication(postgres_connection *self, problem *why)
{
    if (self->has_seen_replication_work) return true;
    sql_query stuck = {
        .text = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
                " AND query_start < clock_timestamp() - $1 * interval '1 ms'",
        .arguments = {sql_integer(timeout_ms_of(self) / 2)},
    };
    if (!pipeline_run(self, &stuck, why)) return false;
    self->has_seen_replication_work = stuck.rows == 0;
    return stuck.rows == 0 ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "%s takes no writes while an earlier commit waits for a synchronous standby; "
                "start the standby, or change synchronous_standby_names",
                self->base.store->name);
}

/* ---- Locks ----
 *
 * An absent row cannot be locked, so a writer takes an advisory lock on the hash of each key. All
 * replicas of a database must agree on that hash. */

#define HASHES "unnest(encode($1, 'escape')::bigint[]) WITH ORDINALITY AS keys (hash, place)"

/* Writes an SQL array. */
static bool print_hashes(buffer *out, const ident *keys, size_t count, problem *why)
{
    buffer_append_text(out, "{");
    for (size_t i = 0; i < count; i++) {
        buffer_printf(out, "%s%" PRId64, i ? "," : "",
                      (int64_t)XXH3_64bits(&keys[i], sizeof keys[i]));
    }
    return buffer_append_text(out, "}") || FAIL_NO_MEMORY(why);
}

/* All writers lock in the same order, so there is no deadlock. */
static bool queue_locks(postgres_connection *self, const buffer *hashes, problem *why)
{
    return QUEUE(self, why,
                 "SELECT count(*) FROM (SELECT pg_advisory_xact_lock(hash) FROM " HASHES
                 " ORDER BY hash) AS locks",
                 sql_bytes(hashes->data, hashes->size));
}

static bool queue_brief_locks(postgres_connection *self, const buffer *hashes, problem *why)
{
    return QUEUE(self, why, "SELECT set_config('lock_timeout', $1::text, true)",
                 sql_integer(BRIEF_WAIT_MS)) &&
           queue_locks(self, hashes, why) &&
           queue_text(self, "SET LOCAL lock_timeout TO DEFAULT", why);
}

static bool mark_busy(void *context, const sql_value *row, problem *why)
{
    (void)why;
    bool *busy = context;
    busy[row[0].integer] = true;
    return true;
}

static bool lock_free_keys(postgres_connection *self, const buffer *hashes, bool *busy,
                           problem *why)
{
    sql_query query = {
        .text = "SELECT place - 1 FROM " HASHES " WHERE NOT pg_try_advisory_xact_lock(hash)",
        .arguments = {sql_bytes(hashes->data, hashes->size)},
        .visit = mark_busy,
        .context = busy,
    };
    return pipeline_run(self, &query, why);
}

/* ---- Transactions ---- */

/* A frozen writer loses its locks, whether the server is waiting to read from it or to write to it.
 * Whatever the server's default, a commit waits for the disk and any synchronous standby, and its
 * warnings are sent. */
static bool queue_write_settings(postgres_connection *self, problem *why)
{
    int64_t idle_ms = timeout_ms_of(self) * IDLE_TIMEOUTS;
    if (self->transaction == TRANSACTION_IMPORT || idle_ms > INT32_MAX) idle_ms = 0;
    return QUEUE(self, why,
                 "SELECT set_config('idle_in_transaction_session_timeout', $1::text, true),"
                 " set_config('tcp_user_timeout', $1::text, true),"
                 " set_config('client_min_messages', 'warning', true),"
                 " CASE WHEN current_setting('synchronous_commit') IN ('off', 'local')"
                 " THEN set_config('synchronous_commit', 'on', true) END",
                 sql_integer(idle_ms));
}

static bool check_writable(const postgres_connection *self, problem *why)
{
    return self->role == ROLE_WRITABLE ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "%s is read-only, and no other host takes writes; check the database's disk "
                "space and default_transaction_read_only, and try again",
                self->base.store->name);
}

static bool queue_begin(postgres_connection *self, transaction_kind purpose, problem *why)
{
    bool writes = purpose != TRANSACTION_READ;
    if (!start_on_primary(self, why) || (writes && !check_writable(self, why))) return false;
    self->transaction = purpose;
    const char *begin = writes ? "BEGIN ISOLATION LEVEL READ COMMITTED"
                               : "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
    return queue_text(self, begin, why) && queue_role_check(self, why) &&
           (self->is_direct || queue_settings(self, why)) &&
           (!writes || (queue_write_settings(self, why) && check_replication(self, why)));
}

static void postgres_rollback(connection *link)
{
    postgres_connection *self = (postgres_connection *)link;
    problem ignored;
    if (self->transaction == TRANSACTION_NONE) return;
    self->transaction = TRANSACTION_NONE;
    pipeline_run(self, NULL, &ignored);
    if (link->health == CONNECTION_USABLE && !pipeline_run_script(self, "ROLLBACK", &ignored)) {
        link->health = CONNECTION_CLOSED;
    }
}

static bool postgres_begin(connection *link, transaction_kind purpose, const ident *keys,
                           size_t count, bool *busy, problem *why)
{
    postgres_connection *self = (postgres_connection *)link;
    if (count == 0) return queue_begin(self, purpose, why) && pipeline_run(self, NULL, why);
    buffer hashes = {0};
    self->lock_timed_out = false;
    bool ok = print_hashes(&hashes, keys, count, why) && queue_begin(self, purpose, why) &&
              (busy ? queue_brief_locks : queue_locks)(self, &hashes, why) &&
              pipeline_run(self, NULL, why);
    if (busy && self->lock_timed_out) {
        postgres_rollback(link);
        ok = link->health == CONNECTION_USABLE && queue_begin(self, purpose, why) &&
             lock_free_keys(self, &hashes, busy, why);
    }
    buffer_free(&hashes);
    return ok;
}

static const char commit_write[] =
    /* A transaction that has written nothing does not wait for a synchronous standby. Its reply may
     * still be a success, from the receipt of a commit that is visible and not yet replicated, as
     * after a restart of the server. An empty record in the write-ahead log makes it wait. */
    "SELECT CASE WHEN pg_current_xact_id_if_assigned() IS NULL"
    " AND current_setting('synchronous_standby_names') <> ''"
    " THEN pg_logical_emit_message(true, 'samplerd', ''::bytea) END,"
    /* If the host has become read-only since BEGIN, a successor may never get this commit. So the
     * transaction becomes read-only too, and the DELETE fails. */
    " set_config('transaction_read_only', current_setting('default_transaction_read_only'), true);"
    "DELETE FROM samplerd_receipts WHERE false;"
    "COMMIT";

/* COMMIT is never pipelined: it could run after the driver has given up on an earlier statement. */
static bool postgres_commit(connection *link, problem *why)
{
    postgres_connection *self = (postgres_connection *)link;
    bool writes = self->transaction != TRANSACTION_READ;
    self->replication_was_cancelled = false;
    if (!pipeline_run_script(self, writes ? commit_write : "COMMIT", why)) return false;
    self->transaction = TRANSACTION_NONE;
    if (writes && hosts_is_replaced(self)) return leave_host(self, why);
    return !self->replication_was_cancelled ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "%s has committed, but its wait for a synchronous standby was cancelled; repeat "
                "the request with the same Idempotency-Key",
                link->store->name);
}

const driver postgres_driver = {
    .shared = true,
    .list_tables = "SELECT 1 FROM pg_tables"
                   " WHERE schemaname = ANY (current_schemas(false)) AND tablename IN"
                   " ('samplerd_format', 'samplerd_distributions', 'samplerd_chunks')",
    /* Doubles hardly compress, and trying takes longer than writing them. */
    .after_create = "ALTER TABLE samplerd_chunks ALTER data SET STORAGE EXTERNAL",
    .claim = hosts_claim,
    .release = hosts_release,
    .connect = postgres_connect,
    .disconnect = postgres_disconnect,
    .begin = postgres_begin,
    .query = postgres_query,
    .commit = postgres_commit,
    .rollback = postgres_rollback,
};
