/* Deleting what has expired. */
#include "server/store/chunks.h"
#include "server/store/id_page.h"

typedef struct perishable {
    const char *find;
    const char *remove; /* asks again, since a write may have renewed it before the lock was had */
    bool has_chunks;
} perishable;

#define PERISHABLE(table, has_chunks)                                                              \
    {                                                                                              \
        "SELECT id FROM " table " WHERE expires_ms <= $1 ORDER BY expires_ms LIMIT $2",            \
            "DELETE FROM " table " WHERE id = $1 AND expires_ms <= $2 RETURNING 1", has_chunks     \
    }

static const perishable distributions = PERISHABLE("samplerd_distributions", true);
static const perishable receipts = PERISHABLE("samplerd_receipts", false);

static bool remove_one(store_session *session, const perishable *table, const ident *id,
                       int64_t now_ms, problem *why)
{
    sql_query query = {.text = table->remove, .arguments = {sql_ident(id), sql_integer(now_ms)}};
    if (!session_query(session, &query, why)) return false;
    return query.rows == 0 || !table->has_chunks || chunks_delete_all(session, id, why);
}

static bool sweep(store_session *session, const perishable *table, int64_t now_ms, bool *more,
                  problem *why)
{
    id_page due;
    if (!id_page_read(&due, session, table->find, sql_integer(now_ms), why)) return false;
    if (due.count == 0) return true;
    if (due.count == ID_PAGE_SIZE) *more = true;

    bool ok = store_begin_write(session, due.ids, due.count, why);
    for (size_t i = 0; ok && i < due.count; i++) {
        ok = remove_one(session, table, &due.ids[i], now_ms, why);
    }
    return session_finish(session, ok, why);
}

bool store_sweep(store_session *session, int64_t now_ms, bool *more, problem *why)
{
    *more = false;
    return sweep(session, &distributions, now_ms, more, why) &&
           sweep(session, &receipts, now_ms, more, why);
}
