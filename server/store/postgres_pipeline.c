/* Sending statements to PostgreSQL, several in a round trip, and reading their results. */
#include "server/base/clock.h"
#include "server/store/postgres.h"

#include <endian.h>
#include <errno.h>
#include <openssl/ssl.h>
#include <poll.h>

/* libpq starts to send when it holds 64 KiB. Below that, a pipeline goes out in one piece, so a
 * process that is paused cannot leave the server in the middle of one, where no timeout runs. */
#define MAX_PIPELINED_BYTES ((size_t)32 << 10)

/* A replaced primary may hang, or wait for ever for the standby that was promoted. */
#define WAIT_SLICE_MS 200

/* The numbers by which the server knows these types. */
enum { BYTEA_OID = 17, BIGINT_OID = 20, INTEGER_OID = 23 };

enum { BINARY_FORMAT = 1 };

/* ---- Failures ---- */

static bool fail_closed(postgres_connection *self, const char *cause, problem *why)
{
    self->base.health = CONNECTION_CLOSED;
    return FAIL(why, PROBLEM_UNAVAILABLE, "lost the connection to %s: %.*s; try again",
                self->base.store->name, first_line_length(cause), cause);
}

static bool check_libpq(postgres_connection *self, bool ok, problem *why)
{
    return ok || fail_closed(self, PQerrorMessage(self->server), why);
}

static const struct {
    const char *state;
    problem_code code;
    const char *summary, *advice;
} sql_errors[] = {
    {"53100", PROBLEM_OUT_OF_SPACE, "has no room to grow", "free some disk space"},
    {"XX001", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"XX002", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"42P01", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"42703", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"42501", PROBLEM_BAD_FIELD, "is closed to this role", "grant it the right, or use another"},
    {"3F000", PROBLEM_BAD_FIELD, "has no schema for this role", "create one, or set search_path"},
    {"", PROBLEM_UNAVAILABLE, "failed", "try again"},
};

#define READ_ONLY_TRANSACTION "25006"
#define LOCK_NOT_AVAILABLE "55P03"

static bool fail_with_result(postgres_connection *self, const PGresult *result, problem *why)
{
    const char *severity = PQresultErrorField(result, PG_DIAG_SEVERITY_NONLOCALIZED);
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *cause = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    if (!cause) cause = PQresultErrorMessage(result);
    if (!severity || !state || strcmp(severity, "ERROR") != 0) return fail_closed(self, cause, why);

    if (strcmp(state, READ_ONLY_TRANSACTION) == 0) self->base.health = CONNECTION_CLOSED;
    if (strcmp(state, LOCK_NOT_AVAILABLE) == 0) self->lock_timed_out = true;
    size_t i = 0;
    while (sql_errors[i].state[0] && strcmp(sql_errors[i].state, state) != 0) i++;
    return FAIL(why, sql_errors[i].code, "%s %s: %.*s; %s", self->base.store->name,
                sql_errors[i].summary, first_line_length(cause), cause, sql_errors[i].advice);
}

/* If its wait for a synchronous standby is cancelled, a COMMIT succeeds with only a warning. The
 * warning's text may be translated, and its SQLSTATE is the general one. */
static void receive_notice(void *context, const PGresult *notice)
{
    postgres_connection *self = context;
    const char *source = PQresultErrorField(notice, PG_DIAG_SOURCE_FUNCTION);
    if (source && strcmp(source, "SyncRepWaitForLSN") == 0) self->replication_was_cancelled = true;
}

bool pipeline_set_up(postgres_connection *self, problem *why)
{
    PQsetNoticeReceiver(self->server, receive_notice, self);
    return check_libpq(self, PQsetnonblocking(self->server, true) == 0, why);
}

/* ---- Results ---- */

static bool await_socket(postgres_connection *self, short events, int64_t deadline, problem *why)
{
    struct pollfd socket = {.fd = PQsocket(self->server), .events = events};
    for (int ms; (ms = clock_ms_until(deadline)) > 0;) {
        int ready = poll(&socket, 1, ms < WAIT_SLICE_MS ? ms : WAIT_SLICE_MS);
        if (ready > 0) return true;
        if (ready < 0 && errno != EINTR) break;
        if (hosts_is_replaced(self)) return fail_closed(self, "its host has been replaced", why);
    }
    self->base.health = CONNECTION_SILENT;
    return FAIL(why, PROBLEM_UNAVAILABLE, "%s did not answer within %u ms; try again",
                self->base.store->name, self->base.store->options.timeout_ms);
}

/* libpq may take only a part of a TLS record above 8 KiB. The rest stays inside OpenSSL, where
 * poll() does not see it. */
static bool has_decrypted_bytes(PGconn *server)
{
    const SSL *tls = PQsslStruct(server, "OpenSSL");
    return tls && SSL_pending(tls) > 0;
}

/* Sends what is left to send, and reads until PQgetResult() can return without waiting. */
static bool await_result(postgres_connection *self, problem *why)
{
    int64_t deadline = clock_ns() + self->base.store->options.timeout_ms * NS_PER_MS;
    while (self->base.health == CONNECTION_USABLE) {
        int unsent = PQflush(self->server);
        if (unsent == 0 && !PQisBusy(self->server)) return true;
        if (check_libpq(self, unsent >= 0, why) &&
            (has_decrypted_bytes(self->server) ||
             await_socket(self, unsent ? POLLIN | POLLOUT : POLLIN, deadline, why))) {
            check_libpq(self, PQconsumeInput(self->server), why);
        }
    }
    return false;
}

static sql_value value_at(const PGresult *result, int row, int column)
{
    const char *bytes = PQgetvalue(result, row, column);
    size_t size = (size_t)PQgetlength(result, row, column);
    Oid type = PQftype(result, column);
    if (type == BIGINT_OID && size == sizeof(uint64_t)) {
        uint64_t wire;
        memcpy(&wire, bytes, sizeof wire);
        return (sql_value){SQL_INTEGER, .integer = (int64_t)be64toh(wire)};
    }
    if (type == INTEGER_OID && size == sizeof(uint32_t)) {
        uint32_t wire;
        memcpy(&wire, bytes, sizeof wire);
        return (sql_value){SQL_INTEGER, .integer = (int32_t)be32toh(wire)};
    }
    return (sql_value){SQL_BYTES, .bytes = bytes, .size = size};
}

static bool take_result(postgres_connection *self, const PGresult *result, sql_query *query,
                        problem *why)
{
    if (PQresultStatus(result) == PGRES_FATAL_ERROR) return fail_with_result(self, result, why);
    for (int row = 0; query && row < PQntuples(result); row++) {
        sql_value values[SQL_MAX_VALUES];
        for (int i = 0; i < PQnfields(result); i++) values[i] = value_at(result, row, i);
        sql_deliver(query, values, why);
    }
    return true;
}

/* Reads all results of the next statement or script. Rows come one at a time, so that a large
 * result is never in memory at once. */
static bool read_results(postgres_connection *self, sql_query *query, problem *why)
{
    if (query) PQsetSingleRowMode(self->server);
    for (bool ok = true; await_result(self, why);) {
        PGresult *result = PQgetResult(self->server);
        if (!result) return ok;
        ok = ok && take_result(self, result, query, why);
        PQclear(result);
    }
    return false;
}

/* After a statement fails, the server skips the rest of the pipeline and gives them no rows. */
static bool run_queued(postgres_connection *self, problem *why)
{
    size_t count = self->pipelined_count;
    if (count == 0) return true;
    self->pipelined_count = self->pipelined_bytes = 0;
    bool ok = check_libpq(self, PQpipelineSync(self->server), why);
    for (size_t i = 0; i < count; i++) ok &= read_results(self, self->pipelined[i], why);

    if (!await_result(self, why)) return false;
    PQclear(PQgetResult(self->server)); /* the answer to the sync */
    return check_libpq(self, PQexitPipelineMode(self->server), why) && ok;
}

/* ---- Statements ---- */

typedef struct wire_arguments {
    int count;
    size_t total_size;
    Oid types[SQL_MAX_VALUES];
    const char *values[SQL_MAX_VALUES];
    int sizes[SQL_MAX_VALUES];
    int formats[SQL_MAX_VALUES];
    uint64_t integers[SQL_MAX_VALUES];
} wire_arguments;

static void encode_arguments(wire_arguments *out, const sql_value *arguments)
{
    for (out->total_size = 0, out->count = 0; arguments->type != SQL_END; arguments++) {
        int i = out->count++;
        out->formats[i] = BINARY_FORMAT;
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
        out->total_size += (size_t)out->sizes[i];
        if (arguments->is_null) out->values[i] = NULL;
    }
}

static bool send_prepared(postgres_connection *self, const char *text, const wire_arguments *wire,
                          problem *why)
{
    PGconn *server = self->server;
    size_t slot = sql_statement_slot(self->prepared, text);
    _Static_assert(SQL_MAX_STATEMENTS <= 100, "a name has two digits");
    const char name[] = {'s', (char)('0' + slot / 10), (char)('0' + slot % 10), '\0'};
    if (!self->prepared[slot]) {
        if (!run_queued(self, why) ||
            !check_libpq(self, PQsendPrepare(server, name, text, wire->count, wire->types), why) ||
            !read_results(self, NULL, why)) {
            return false;
        }
        self->prepared[slot] = text;
    }
    bool sent = PQenterPipelineMode(server) &&
                PQsendQueryPrepared(server, name, wire->count, wire->values, wire->sizes,
                                    wire->formats, BINARY_FORMAT);
    return check_libpq(self, sent, why);
}

static bool send_unprepared(postgres_connection *self, const char *text, const wire_arguments *wire,
                            problem *why)
{
    bool sent = PQenterPipelineMode(self->server) &&
                PQsendQueryParams(self->server, text, wire->count, wire->types, wire->values,
                                  wire->sizes, wire->formats, BINARY_FORMAT);
    return check_libpq(self, sent, why);
}

static bool enqueue(postgres_connection *self, const sql_query *query, sql_query *receiver,
                    problem *why)
{
    wire_arguments wire;
    encode_arguments(&wire, query->arguments);
    if (!(self->is_direct ? send_prepared : send_unprepared)(self, query->text, &wire, why)) {
        return false;
    }
    self->pipelined[self->pipelined_count++] = receiver;
    self->pipelined_bytes += strlen(query->text) + wire.total_size;
    bool has_room =
        self->pipelined_count < MAX_PIPELINED && self->pipelined_bytes < MAX_PIPELINED_BYTES;
    return has_room || run_queued(self, why);
}

bool pipeline_add(postgres_connection *self, sql_query *query, problem *why)
{
    return enqueue(self, query, query->visit ? query : NULL, why);
}

bool pipeline_run(postgres_connection *self, sql_query *last, problem *why)
{
    return (!last || enqueue(self, last, last, why)) && run_queued(self, why);
}

bool pipeline_run_script(postgres_connection *self, const char *script, problem *why)
{
    return run_queued(self, why) && check_libpq(self, PQsendQuery(self->server, script), why) &&
           read_results(self, NULL, why);
}
