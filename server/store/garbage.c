/* In a row of the list, `written_ms` is when a draft was last written to, or 0 for plain garbage.
 * The sweep sets it to 0 before it deletes anything, and the draft's writer checks it in each of
 * its transactions. So a wrong clock can fail a write, but cannot damage one. */
#include "server/store/garbage.h"

#include "server/base/clock.h"
#include "server/base/machine.h"
#include "server/store/chunks.h"
#include "server/store/id_page.h"
#include "server/store/schema.h"

/* A draft that has not been written to for this long has lost its writer. */
#define DRAFT_LIFETIME_MS (INT64_C(10) * 60 * 1000)

static ident temporary_id(void)
{
    uint64_t bits[] = {entropy_next(), entropy_next()};
    ident id;
    memcpy(&id, bits, sizeof id);
    return id;
}

static bool add_to_list(store_session *session, const ident *id, int64_t written_ms,
                        uint64_t last_version, problem *why)
{
    return schema_require_extension(session, why) &&
           SESSION_DEFER(session, why,
                         "INSERT INTO samplerd_garbage (id, written_ms, last_version)"
                         " VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET last_version = $3",
                         sql_ident(id), sql_integer(written_ms), sql_unsigned(last_version));
}

static bool remove_from_list(store_session *session, const ident *id, problem *why)
{
    return SESSION_DEFER(session, why, "DELETE FROM samplerd_garbage WHERE id = $1", sql_ident(id));
}

/* ---- Drafts ---- */

static int64_t draft_time_ms(const store_session *session)
{
    int64_t now_ms = clock_wall_ms(), opened_ms = session->store->opened_ms;
    return now_ms > opened_ms ? now_ms : opened_ms;
}

/* The drafts that an earlier process left in an embedded store are abandoned at once. */
static int64_t abandoned_before_ms(const store *self, int64_t now_ms)
{
    int64_t limit = now_ms - DRAFT_LIFETIME_MS;
    if (!store_is_shared(self) && limit < self->opened_ms) return self->opened_ms;
    return limit > 0 ? limit : 1;
}

bool garbage_add_draft(store_session *session, ident *out, problem *why)
{
    *out = temporary_id();
    return add_to_list(session, out, draft_time_ms(session), ANY_VERSION, why);
}

bool garbage_renew_draft(store_session *session, const ident *draft, problem *why)
{
    sql_query query = {
        .text = "UPDATE samplerd_garbage SET written_ms = $2"
                " WHERE id = $1 AND written_ms > 0 RETURNING 1",
        .arguments = {sql_ident(draft), sql_integer(draft_time_ms(session))},
    };
    if (!session_query(session, &query, why)) return false;
    return query.rows > 0 ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "this write paused for so long that %s dropped its first part; send it again",
                session->store->name);
}

bool garbage_keep_draft(store_session *session, const ident *draft, problem *why)
{
    return garbage_renew_draft(session, draft, why) && remove_from_list(session, draft, why);
}

bool garbage_abandon_draft(store_session *session, const ident *draft, problem *why)
{
    return SESSION_DEFER(session, why, "UPDATE samplerd_garbage SET written_ms = 0 WHERE id = $1",
                         sql_ident(draft));
}

/* ---- Discarding ---- */

static bool rename_to_garbage(store_session *session, chunk_key which, problem *why)
{
    ident id = temporary_id();
    return add_to_list(session, &id, 0, ANY_VERSION, why) &&
           chunks_rename(session, which, &id, &(uint64_t){0}, why);
}

bool garbage_discard_part(store_session *session, const ident *id, part which, problem *why)
{
    chunk_key next;
    bool more;
    return chunks_delete_step(session, (chunk_key){id, .part = which}, &more, &next, why) &&
           (!more || rename_to_garbage(session, next, why));
}

/* Readers must never find half a patch, so the rest of one that the step cuts is renamed. */
static bool shorten_log(store_session *session, const ident *id, uint64_t last_version,
                        bool *remains, problem *why)
{
    chunk_key last = {id, PART_PATCH, .version = last_version}, next;
    return chunks_delete_step(session, last, remains, &next, why) &&
           (!*remains || next.number == 0 || rename_to_garbage(session, next, why));
}

bool garbage_discard_log(store_session *session, const ident *id, uint64_t last_version,
                         bool *remains, problem *why)
{
    return shorten_log(session, id, last_version, remains, why) &&
           (!*remains || add_to_list(session, id, 0, last_version, why));
}

bool garbage_discard_all(store_session *session, const ident *id, bool *log_remains, problem *why)
{
    bool is_done;
    *log_remains = false;
    if (!chunks_delete_if_few(session, id, &is_done, why)) return false;
    if (is_done) return true;
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        if (!garbage_discard_part(session, id, which, why)) return false;
    }
    return garbage_discard_log(session, id, ANY_VERSION, log_remains, why);
}

/* An import locks no keys. Removing the row from the list first keeps the sweep away. */
bool garbage_clear(store_session *session, const ident *id, problem *why)
{
    bool ok = !session->store->is_extended || remove_from_list(session, id, why);
    for (bool remains = true; ok && remains;)
        ok = shorten_log(session, id, ANY_VERSION, &remains, why);
    return ok;
}

/* ---- Sweeping ---- */

/* Without a record, all chunks of the id are garbage. With one, only patches that its snapshot
 * already includes can be. */
static bool delete_step(store_session *session, const ident *id, uint64_t last_version,
                        bool *remains, problem *why)
{
    store_record record;
    if (!store_read_record(session, id, &record, why)) return false;
    if (record.description.revision.version > 0) {
        if (last_version > record.base_version) last_version = record.base_version;
        return shorten_log(session, id, last_version, remains, why);
    }
    *remains = false;
    for (part which = 0; !*remains && which <= PART_PATCH; which++) {
        chunk_key last = {id, which, .version = ANY_VERSION}, next;
        if (!chunks_delete_step(session, last, remains, &next, why)) return false;
    }
    return true;
}

static bool sweep_locked(store_session *session, const ident *id, int64_t before_ms, problem *why)
{
    int64_t last_version = 0;
    sql_query claim = {
        .text = "UPDATE samplerd_garbage SET written_ms = 0"
                " WHERE id = $1 AND written_ms < $2 RETURNING last_version",
        .arguments = {sql_ident(id), sql_integer(before_ms)},
        .visit = sql_take_integer,
        .context = &last_version,
    };
    if (!session_query(session, &claim, why)) return false;
    bool remains;
    return claim.rows == 0 || (delete_step(session, id, (uint64_t)last_version, &remains, why) &&
                               (remains || remove_from_list(session, id, why)));
}

bool garbage_sweep(store_session *session, int64_t now_ms, bool *more, problem *why)
{
    int64_t before_ms = abandoned_before_ms(session->store, now_ms);
    id_page listed;
    if (!id_page_read(&listed, session,
                      "SELECT id FROM samplerd_garbage WHERE written_ms < $1 ORDER BY id LIMIT $2",
                      sql_integer(before_ms), why))
        return false;

    for (size_t i = 0; i < listed.count; i++) {
        bool is_busy;
        if (!store_try_begin_write(session, &listed.ids[i], 1, &is_busy, why)) return false;
        if (!is_busy) {
            *more = true;
            return session_finish(session, sweep_locked(session, &listed.ids[i], before_ms, why),
                                  why);
        }
        store_rollback(session);
    }
    return true;
}
