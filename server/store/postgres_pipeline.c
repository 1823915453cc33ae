#include "server/store/postgres.h"

#include "proto/base/size.h"
#include "server/base/clock.h"

#include <endian.h>
#include <errno.h>
#include <poll.h>
#include <string.h>

#define URL_FORM "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"

/* ---- The URL ---- */

static const char *option_of(const PQconninfoOption *options, const char *keyword)
{
    for (; options->keyword; options++) {
        if (options->val && strcmp(options->keyword, keyword) == 0) return options->val;
    }
    return "";
}

/* A bare @ or / in a password spills the rest of it into fields that messages do quote. */
static bool may_hold_password(const PQconninfoOption *options)
{
    const char *port = option_of(options, "port");
    return strchr(option_of(options, "host"), '@') || strchr(option_of(options, "dbname"), '@') ||
           port[strspn(port, "0123456789,")] != '\0';
}

bool link_check_url(store *self, problem *why)
{
    /* libpq's own account of a bad URL quotes it, password and all. */
    PQconninfoOption *options = PQconninfoParse(self->location, NULL);
    bool ok = options && !may_hold_password(options);
    if (ok) {
        const char *database = option_of(options, "dbname");
        snprintf(self->name, sizeof self->name, "the store in PostgreSQL%s%s",
                 database[0] ? " database " : "", database);
    }
    PQconninfoFree(options);
    return ok ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "store is not a URL that libpq reads; write " URL_FORM ", with only libpq's "
                "parameters after a ?, and with %%40 for @, %%2F for / and %%25 for %% in the "
                "password");
}

/* ---- Waiting ---- */

static int64_t deadline_of(const postgres_link *self)
{
    return clock_ns() + self->base.store->options.timeout_ms * NS_PER_MS;
}

static bool wait_for(postgres_link *self, short events, int64_t deadline, problem *why)
{
    struct pollfd socket = {.fd = PQsocket(self->server), .events = events};
    for (int ms; (ms = clock_ms_until(deadline)) > 0;) {
        int ready = poll(&socket, 1, ms);
        if (ready > 0) return true;
        if (ready < 0 && errno != EINTR) break;
    }
    self->base.health = CONNECTION_SILENT;
    return FAIL(why, PROBLEM_UNAVAILABLE, "%s did not answer within %u ms; try again",
                self->base.store->name, self->base.store->options.timeout_ms);
}

static int first_line_length(const char *text)
{
    return (int)strcspn(text, "\n");
}

/* ---- Connecting ---- */

/* libpq gives no code for a failure to connect, only text. That holds the server's SQLSTATE, if it
 * got so far; PgBouncer has one SQLSTATE for everything, so its words are here too. */
static bool is_fault_of_url(const char *cause)
{
    static const char *const signs[] = {
        " 28000: ", /* no such role, or none allowed from here */
        " 28P01: ", /* a wrong password */
        " 3D000: ", /* no such database */
        " 42501: ", /* no right to connect */
        " 42704: ", /* an unknown option */
        "authentication failed",
        "no password supplied",
        "no such database",
        "no such user",
        "unsupported startup parameter",
        "invalid ",
        "could not match",
        "could not parse",
        "definition of service",
        "does not support SSL",
        "certificate ",
    };
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (strstr(cause, signs[i])) return true;
    }
    return false;
}

static bool fail_to_connect(const postgres_link *self, problem *why)
{
    const char *cause = PQerrorMessage(self->server);
    bool lasting = is_fault_of_url(cause);
    return FAIL(why, lasting ? PROBLEM_BAD_FIELD : PROBLEM_UNAVAILABLE, "cannot reach %s: %.*s; %s",
                self->base.store->name, first_line_length(cause), cause,
                lasting ? "check the setting store" : "try again");
}

static void ignore_notice(void *context, const char *cause)
{
    (void)context, (void)cause;
}

/* The URL comes last, so that its own parameters win. */
static PGconn *start_connecting(const store_options *options)
{
    /* Shorter than our deadline, which leaves time to try the URL's next host. */
    char tcp_timeout[16];
    snprintf(tcp_timeout, sizeof tcp_timeout, "%u", options->timeout_ms / 4 * 3);
    /* A standby may lag, and draws from it would not be fresh. */
    const char *role = options->read_only ? "any" : "read-write";

    const char *const keywords[] = {
        "fallback_application_name", "tcp_user_timeout", "keepalives_idle",
        "target_session_attrs",      "dbname",           NULL};
    const char *const values[] = {"samplerd", tcp_timeout, "30", role, options->location, NULL};
    return PQconnectStartParams(keywords, values, true);
}

bool link_connect(postgres_link *self, problem *why)
{
    int64_t deadline = deadline_of(self);
    self->server = start_connecting(&self->base.store->options);
    if (!self->server) return FAIL_NO_MEMORY(why);
    PQsetErrorVerbosity(self->server, PQERRORS_VERBOSE);
    PQsetNoticeProcessor(self->server, ignore_notice, NULL);

    PostgresPollingStatusType state = PGRES_POLLING_WRITING;
    while (state != PGRES_POLLING_OK && PQstatus(self->server) != CONNECTION_BAD) {
        short events = state == PGRES_POLLING_READING ? POLLIN : POLLOUT;
        if (!wait_for(self, events, deadline, why)) return false;
        state = PQconnectPoll(self->server);
    }
    return (state == PGRES_POLLING_OK && PQsetnonblocking(self->server, true) == 0) ||
           fail_to_connect(self, why);
}

/* ---- Results ---- */

static bool fail_closed(postgres_link *self, const char *cause, problem *why)
{
    self->base.health = CONNECTION_CLOSED;
    return FAIL(why, PROBLEM_UNAVAILABLE, "lost the connection to %s: %.*s; try again",
                self->base.store->name, first_line_length(cause), cause);
}

static const struct {
    const char *state;
    problem_code code;
    const char *verdict, *advice;
} refusals[] = {
    {"53100", PROBLEM_OUT_OF_SPACE, "has no room to grow", "free some disk space"},
    {"XX001", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"XX002", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"42P01", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"42703", PROBLEM_DAMAGED_STORE, "is damaged", DAMAGE_ADVICE},
    {"42501", PROBLEM_BAD_FIELD, "is closed to this role", "grant it the right, or use another"},
    {"3F000", PROBLEM_BAD_FIELD, "has no schema for this role", "create one, or set search_path"},
    {"", PROBLEM_UNAVAILABLE, "failed", "try again"},
};

static bool fail_refused(postgres_link *self, const PGresult *result, problem *why)
{
    const char *severity = PQresultErrorField(result, PG_DIAG_SEVERITY_NONLOCALIZED);
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *cause = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    if (!cause) cause = PQresultErrorMessage(result);
    if (!severity || !state || strcmp(severity, "ERROR") != 0) return fail_closed(self, cause, why);

    /* A server that has become a standby will refuse every write: look for the primary again. */
    if (strcmp(state, "25006") == 0) self->base.health = CONNECTION_CLOSED;
    size_t i = 0;
    while (refusals[i].state[0] && strcmp(refusals[i].state, state) != 0) i++;
    return FAIL(why, refusals[i].code, "%s %s: %.*s; %s", self->base.store->name,
                refusals[i].verdict, first_line_length(cause), cause, refusals[i].advice);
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

static bool take_result(postgres_link *self, const PGresult *result, sql_query *query, problem *why)
{
    if (PQresultStatus(result) == PGRES_FATAL_ERROR) return fail_refused(self, result, why);
    for (int row = 0; query && row < PQntuples(result); row++) {
        sql_value values[SQL_MAX_VALUES];
        for (int i = 0; i < PQnfields(result); i++) values[i] = value_at(result, row, i);
        sql_deliver(query, values, why);
    }
    return true;
}

/* Sends what is left to send, and reads until a result is whole. */
static bool await_result(postgres_link *self, problem *why)
{
    for (int64_t deadline = deadline_of(self);;) {
        int unsent = PQflush(self->server);
        if (unsent == 0 && !PQisBusy(self->server)) return true;
        if (unsent < 0) break;
        if (!wait_for(self, unsent ? POLLIN | POLLOUT : POLLIN, deadline, why)) return false;
        if (!PQconsumeInput(self->server)) break;
    }
    return fail_closed(self, PQerrorMessage(self->server), why);
}

bool link_await(postgres_link *self, int sent, sql_query *query, problem *why)
{
    if (!sent) return fail_closed(self, PQerrorMessage(self->server), why);
    bool ok = true;
    while (self->base.health == CONNECTION_USABLE && await_result(self, why)) {
        PGresult *result = PQgetResult(self->server);
        if (!result) return ok;
        ok = ok && take_result(self, result, query, why);
        PQclear(result);
    }
    return false;
}
