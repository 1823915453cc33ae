/* Sessions: a lost connection is made again, and one failed statement aborts its transaction. */
#include "server/store/tables.h"

#include "proto/json/print.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

size_t sql_statement_slot(const char *const texts[static SQL_MAX_STATEMENTS], const char *text)
{
    size_t slot = 0;
    while (slot < SQL_MAX_STATEMENTS && texts[slot] && texts[slot] != text) slot++;
    assert(slot < SQL_MAX_STATEMENTS);
    return slot;
}

bool sql_take_integer(void *context, const sql_value *row, problem *why)
{
    (void)why;
    *(int64_t *)context = row[0].integer;
    return true;
}

store_session *store_session_new(store *self)
{
    store_session *session = calloc(1, sizeof *session);
    if (session) session->store = self;
    return session;
}

static void disconnect(store_session *self)
{
    if (self->link) self->store->driver->disconnect(self->link);
    self->link = NULL;
}

void store_session_free(store_session *session)
{
    if (!session) return;
    disconnect(session);
    free(session);
}

static bool ensure_connection(store_session *self, problem *why)
{
    return self->link || self->store->driver->connect(&self->link, self->store, why);
}

static void drop_unless_usable(store_session *self)
{
    if (self->link && self->link->health != CONNECTION_USABLE) disconnect(self);
}

/* Records a failure of the driver, which aborts the open transaction. Returns false. */
static bool record_failure(store_session *self, problem *why)
{
    /* If a setting worked at the start and fails now, this request's client is not at fault. */
    if (why->code == PROBLEM_BAD_FIELD && self->store->accepted) why->code = PROBLEM_UNAVAILABLE;
    if (self->transaction) self->failure = *why;
    drop_unless_usable(self);
    return false;
}

/* A restart or a switchover ends idle connections. That must not fail the next request. */
static bool drop_if_closed(store_session *self)
{
    if (!self->link || self->link->health != CONNECTION_CLOSED) return false;
    disconnect(self);
    return true;
}

/* The database may have rolled back already, and would then commit each later statement alone. */
static bool check_not_aborted(const store_session *self, problem *why)
{
    if (self->failure.code == PROBLEM_NONE) return true;
    *why = self->failure;
    return false;
}

static bool query_once(store_session *self, sql_query *query, problem *why)
{
    return ensure_connection(self, why) && self->store->driver->query(self->link, query, why);
}

bool session_query(store_session *self, sql_query *query, problem *why)
{
    if (!check_not_aborted(self, why)) return false;
    bool ok = query_once(self, query, why);
    if (!ok && !self->transaction && query->rows == 0 && drop_if_closed(self)) {
        ok = query_once(self, query, why);
    }
    return ok ? !query->refused : record_failure(self, why);
}

bool session_run_each(store_session *self, const char *const *texts, problem *why)
{
    for (; *texts; texts++) {
        if (!session_query(self, &(sql_query){.text = *texts}, why)) return false;
    }
    return true;
}

static bool begin_once(store_session *self, const ident *keys, size_t count, bool *busy,
                       problem *why)
{
    if (busy) memset(busy, false, count * sizeof *busy);
    return ensure_connection(self, why) &&
           self->store->driver->begin(self->link, self->transaction, keys, count, busy, why);
}

bool session_begin(store_session *self, transaction_kind purpose, const ident *keys, size_t count,
                   bool *busy, problem *why)
{
    assert(!self->transaction);
    self->transaction = purpose;
    if (begin_once(self, keys, count, busy, why)) return true;
    if (drop_if_closed(self) && begin_once(self, keys, count, busy, why)) return true;
    return session_finish(self, record_failure(self, why), why);
}

bool store_begin_read(store_session *session, problem *why)
{
    return session_begin(session, TRANSACTION_READ, NULL, 0, NULL, why);
}

bool store_begin_write(store_session *session, problem *why)
{
    return session_begin(session, TRANSACTION_WRITE, NULL, 0, NULL, why);
}

bool store_try_begin_write(store_session *session, const ident *keys, size_t count, bool *busy,
                           problem *why)
{
    return session_begin(session, TRANSACTION_WRITE, keys, count, busy, why);
}

void store_rollback(store_session *session)
{
    if (session->transaction && session->link) session->store->driver->rollback(session->link);
    drop_unless_usable(session);
    session->transaction = TRANSACTION_NONE;
    session->failure.code = PROBLEM_NONE;
}

bool store_commit(store_session *session, problem *why)
{
    assert(session->transaction);
    bool ok = check_not_aborted(session, why) &&
              (session->store->driver->commit(session->link, why) || record_failure(session, why));
    if (ok) session->transaction = TRANSACTION_NONE;
    store_rollback(session);
    return ok;
}

bool session_yield(store_session *self, problem *why)
{
    const driver *database = self->store->driver;
    return check_not_aborted(self, why) &&
           (database->yield(self->link, why) || record_failure(self, why));
}

void store_tidy(store_session *session)
{
    const driver *database = session->store->driver;
    if (session->link && database->tidy) database->tidy(session->link);
}

bool session_finish(store_session *self, bool ok, problem *why)
{
    if (ok) return store_commit(self, why);
    store_rollback(self);
    return false;
}

void session_report_damage(const store_session *self, const ident *id, const char *what,
                           problem *why)
{
    problem_set(why, PROBLEM_DAMAGED_STORE,
                "%s is damaged: %s of distribution %s cannot be read as written; replace or "
                "delete it, or " DAMAGE_ADVICE,
                self->store->name, what, text_of_ident(id).text);
}

static bool take_id(void *context, const sql_value *row, problem *why)
{
    (void)why;
    id_page *found = context;
    if (row[0].size == sizeof(ident))
        memcpy(&found->ids[found->count++], row[0].bytes, row[0].size);
    return true;
}

bool session_read_ids(store_session *session, id_page *out, const char *text, sql_value bound,
                      problem *why)
{
    out->count = 0;
    sql_query query = {
        .text = text,
        .arguments = {bound, sql_integer(ID_PAGE_SIZE)},
        .visit = take_id,
        .context = out,
    };
    if (!session_query(session, &query, why)) return false;
    return out->count == query.rows ||
           FAIL(why, PROBLEM_DAMAGED_STORE, "%s is damaged: an id is malformed; " DAMAGE_ADVICE,
                session->store->name);
}

bool session_visit_ids(store_session *session, const char *text, id_visitor *visit, void *context,
                       problem *why)
{
    ident last = {0};
    for (sql_value after = sql_bytes(&last, 0);; after = sql_ident(&last)) {
        id_page found;
        if (!session_read_ids(session, &found, text, after, why)) return false;
        for (size_t i = 0; i < found.count; i++) {
            last = found.ids[i];
            if (!visit(context, &last, why)) return false;
        }
        if (found.count < ID_PAGE_SIZE) return true;
    }
}
