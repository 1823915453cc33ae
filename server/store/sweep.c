/* Deleting what has expired, and garbage. */
#include "server/base/clock.h"
#include "server/store/garbage.h"
#include "server/store/id_page.h"
#include "server/store/schema.h"

/* A transaction takes no more rows after this long, since writers may be waiting for it. */
#define MAX_TRANSACTION_NS (10 * NS_PER_MS)

/* While clients keep meeting a fault, a small write of our own must not hide it. */
#define PROBE_DELAY_NS (2 * NS_PER_SECOND)

typedef struct expiring_table {
    const char *find;
    const char *remove; /* checks again, since a write may have renewed it before it was locked */
    bool has_chunks;
} expiring_table;

#define EXPIRING_TABLE(table, has_chunks)                                                          \
    {                                                                                              \
        "SELECT id FROM " table " WHERE expires_ms <= $1 ORDER BY expires_ms LIMIT $2",            \
            "DELETE FROM " table " WHERE id = $1 AND expires_ms <= $2 RETURNING 1", has_chunks     \
    }

static const expiring_table distributions = EXPIRING_TABLE("samplerd_distributions", true);
static const expiring_table receipts = EXPIRING_TABLE("samplerd_receipts", false);

static bool remove_one(store_session *session, const expiring_table *table, const ident *id,
                       int64_t now_ms, problem *why)
{
    sql_query query = {.text = table->remove,
                       .arguments = {sql_ident(id), sql_integer(now_ms)},
                       .may_defer = !table->has_chunks};
    if (!session_query(session, &query, why)) return false;
    return !table->has_chunks || query.rows == 0 ||
           garbage_discard_all(session, id, &(bool){0}, why);
}

static bool sweep_expired(store_session *session, const expiring_table *table, int64_t now_ms,
                          bool *more, problem *why)
{
    id_page due;
    if (!id_page_read(&due, session, table->find, sql_integer(now_ms), why)) return false;
    if (due.count == 0) return true;

    bool busy[ID_PAGE_SIZE], has_removed = false;
    bool ok = store_try_begin_write(session, due.ids, due.count, busy, why);
    int64_t deadline = table->has_chunks ? clock_ns() + MAX_TRANSACTION_NS : NEVER;
    size_t next = 0;
    for (; ok && next < due.count && (!has_removed || clock_ns() < deadline); next++) {
        has_removed |= !busy[next];
        ok = busy[next] || remove_one(session, table, &due.ids[next], now_ms, why);
    }
    *more |= has_removed && (next < due.count || due.count == ID_PAGE_SIZE);
    if (has_removed) return session_finish(session, ok, why);
    store_rollback(session);
    return ok;
}

/* A fault is over once a write succeeds, and no client may be writing. This writes an empty draft,
 * which is swept like any other. */
static bool probe_after_fault(store_session *session, problem *why)
{
    int64_t fault_time = store_fault_time(session->store);
    if (fault_time == 0 || clock_ns() - fault_time < PROBE_DELAY_NS) return true;
    ident draft;
    bool ok = store_begin_write(session, NULL, 0, why) && garbage_add_draft(session, &draft, why);
    return session_finish(session, ok, why);
}

bool store_sweep(store_session *session, int64_t now_ms, bool *more, problem *why)
{
    *more = false;
    bool ok = schema_extend(session, why) &&
              sweep_expired(session, &distributions, now_ms, more, why) &&
              sweep_expired(session, &receipts, now_ms, more, why) &&
              garbage_sweep(session, now_ms, more, why) && probe_after_fault(session, why);
    store_tidy(session);
    return ok;
}
