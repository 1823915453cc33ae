/* Deleting what has expired, and garbage.
 *
 * In a row of the list of garbage, `written_ms` is when a draft was last written to. The sweep sets
 * it to 0 before it deletes anything, and the draft's writer checks it in each of its transactions.
 * So a wrong clock can fail a write, but cannot damage one. */
#include "server/base/clock.h"
#include "server/store/tables.h"

/* A transaction takes no more rows after this long, since writers may be waiting for it. */
#define MAX_TRANSACTION_NS (10 * NS_PER_MS)

/* While clients keep meeting a fault, a small write of our own must not hide it. */
#define PROBE_DELAY_NS (2 * NS_PER_SECOND)

/* A draft that has not been written to for this long has lost its writer. */
#define DRAFT_LIFETIME_MS (INT64_C(10) * 60 * 1000)

/* ---- Expiry ---- */

typedef struct expiring_table {
    const char *find;

    /* Checks again, since a write may have renewed it before it was locked. */
    bool (*remove)(store_session *session, const ident *id, const int64_t *now_ms, problem *why);
    int64_t max_ns;
} expiring_table;

static bool remove_receipt(store_session *session, const ident *key, const int64_t *now_ms,
                           problem *why)
{
    return SESSION_DEFER(session, why,
                         "DELETE FROM samplerd_receipts WHERE digest = $1 AND expires_ms <= $2",
                         sql_ident(key), sql_integer(*now_ms));
}

#define EXPIRED " WHERE expires_ms <= $1 ORDER BY expires_ms LIMIT $2"

static const expiring_table distributions = {"SELECT id FROM samplerd_distributions" EXPIRED,
                                             distribution_discard, MAX_TRANSACTION_NS};
static const expiring_table receipts = {"SELECT digest FROM samplerd_receipts" EXPIRED,
                                        remove_receipt, NEVER};

static bool sweep_expired(store_session *session, const expiring_table *table, int64_t now_ms,
                          bool *more, problem *why)
{
    id_page due;
    if (!session_read_ids(session, &due, table->find, sql_integer(now_ms), why)) return false;
    if (due.count == 0) return true;

    bool busy[ID_PAGE_SIZE], has_removed = false;
    bool ok = store_try_begin_write(session, due.ids, due.count, busy, why);
    int64_t start = clock_ns();
    size_t next = 0;
    for (; ok && next < due.count && (!has_removed || clock_ns() - start < table->max_ns); next++) {
        has_removed |= !busy[next];
        ok = busy[next] || table->remove(session, &due.ids[next], &now_ms, why);
    }
    *more |= has_removed && (next < due.count || due.count == ID_PAGE_SIZE);
    if (has_removed) return session_finish(session, ok, why);
    store_rollback(session);
    return ok;
}

/* ---- The list of garbage ---- */

int64_t sweep_draft_time(const store *self)
{
    int64_t now_ms = clock_wall_ms();
    return now_ms > self->opened_ms ? now_ms : self->opened_ms;
}

/* The drafts that an earlier process left in an embedded store are abandoned at once. */
static int64_t abandoned_before_ms(const store *self, int64_t now_ms)
{
    int64_t limit = now_ms - DRAFT_LIFETIME_MS;
    if (!store_is_shared(self) && limit < self->opened_ms) return self->opened_ms;
    return limit > 0 ? limit : 1;
}

typedef struct garbage_page {
    size_t count;
    garbage rows[32];
} garbage_page;

static bool take_garbage(void *context, const sql_value *row, problem *why)
{
    (void)why;
    garbage_page *out = context;
    garbage *found = &out->rows[out->count];
    found->series = row[1].integer;
    out->count += take_bytes(&(span){row[0].bytes, row[0].size}, &found->owner, sizeof(ident)) &&
                  take_bytes(&(span){row[2].bytes, row[2].size}, &found->id, sizeof(ident));
    return true;
}

/* Sets *is_busy, and changes nothing, if another transaction is in the way. */
typedef bool garbage_sweeper(store_session *session, const garbage *which, int64_t before_ms,
                             bool *is_busy, problem *why);

/* Sweeps the first row that `text` selects and that is not busy. */
static bool sweep_first(store_session *session, const char *text, garbage_sweeper *sweep,
                        int64_t now_ms, bool *more, problem *why)
{
    int64_t before_ms = abandoned_before_ms(session->store, now_ms);
    garbage_page listed = {0};
    sql_query query = {text,
                       {sql_integer(before_ms), sql_unsigned(COUNT_OF(listed.rows))},
                       take_garbage,
                       .context = &listed};
    bool ok = session_query(session, &query, why), is_busy = true;
    for (size_t i = 0; ok && is_busy && i < listed.count; i++) {
        ok = sweep(session, &listed.rows[i], before_ms, &is_busy, why);
        store_rollback(session);
    }
    *more |= !is_busy;
    return ok;
}

#define SELECT_GARBAGE(condition)                                                                  \
    "SELECT owner, series, distribution FROM samplerd_garbage WHERE " condition                    \
    " AND written_ms < $1 ORDER BY owner, series LIMIT $2"

static bool delete_step(store_session *session, const garbage *which, bool *remains, problem *why)
{
    if (which->series != UNFINISHED_PATCH) return garbage_delete_step(session, which, remains, why);
    store_record record;
    *remains = false;
    return store_read_record(session, &which->id, &record, why) &&
           (!ident_equals(&record.layout.owner, &which->owner) ||
            journal_drop_unfinished(session, &which->owner, record.description.revision.version,
                                    why));
}

static bool sweep_chunks(store_session *session, const garbage *which, int64_t before_ms,
                         bool *is_busy, problem *why)
{
    const ident *key = which->series == UNFINISHED_PATCH ? &which->id : &which->owner;
    if (!store_try_begin_write(session, key, 1, is_busy, why)) return false;
    if (*is_busy) return true;
    sql_query claim = {
        .text = "UPDATE samplerd_garbage SET written_ms = 0"
                " WHERE owner = $1 AND series = $2 AND written_ms < $3 RETURNING 1",
        .arguments = {sql_ident(&which->owner), sql_integer(which->series), sql_integer(before_ms)},
    };
    bool remains;
    return session_query(session, &claim, why) &&
           (claim.rows == 0 ||
            (delete_step(session, which, &remains, why) &&
             (remains || garbage_unlist(session, which, why)) && store_commit(session, why)));
}

bool sweep_garbage(store_session *session, int64_t now_ms, bool *more, problem *why)
{
    return sweep_first(session, SELECT_GARBAGE("series <> 0"), sweep_chunks, now_ms, more, why);
}

/* ---- Trimming journals ---- */

/* A shared store needs the id's lock, or a writer could wait for a frozen replica's rows. */
static bool begin_trimming(store_session *session, const garbage *which, bool *is_busy,
                           problem *why)
{
    *is_busy = false;
    return store_try_begin_write(session, &which->id, store_is_shared(session->store), is_busy,
                                 why);
}

/* Each step checks that the snapshot is still the same, since a failover may have undone it. The
 * last one checks after it has locked the row in the list, which a compaction writes too. */
static bool trim_in_steps(store_session *session, const garbage *which, journal_trim *trim,
                          bool *is_busy, problem *why)
{
    for (bool is_last = false; !is_last;) {
        store_record now;
        is_last = trim->is_done;
        if (!begin_trimming(session, which, is_busy, why)) return false;
        if (*is_busy) return true;
        if ((is_last && !garbage_unlist(session, which, why)) ||
            !store_read_record(session, &which->id, &now, why))
            return false;
        if (!has_same_snapshot(&now, &trim->record)) return true;
        if (!(is_last || journal_trim_step(session, trim, why)) || !store_commit(session, why))
            return false;
        store_tidy(session);
    }
    return true;
}

static bool unlist(store_session *session, const garbage *which, problem *why)
{
    store_rollback(session);
    return store_begin_write(session, why) && garbage_unlist(session, which, why) &&
           store_commit(session, why);
}

/* A damaged journal is reported once, and left as it is. */
static bool sweep_journal(store_session *session, const garbage *which, int64_t before_ms,
                          bool *is_busy, problem *why)
{
    (void)before_ms;
    *is_busy = false;
    store_record record;
    journal_trim trim = {0};
    bool ok =
        store_begin_read(session, why) && store_read_record(session, &which->id, &record, why);
    if (ok && !ident_equals(&record.layout.owner, &which->owner))
        return unlist(session, which, why);
    ok = ok && journal_begin_trim(session, &record, &trim, why);
    store_rollback(session);
    ok = ok && trim_in_steps(session, which, &trim, is_busy, why);
    buffer_free(&trim.live);
    if (!ok && why->code == PROBLEM_DAMAGED_STORE) unlist(session, which, &(problem){0});
    return ok;
}

/* ---- The sweep ---- */

/* A fault is over once a write succeeds, and no client may be writing. This lists garbage that has
 * no chunks. */
static bool probe_after_fault(store_session *session, problem *why)
{
    int64_t fault_time = store_fault_time(session->store);
    if (fault_time == 0 || clock_ns() - fault_time < PROBE_DELAY_NS) return true;
    bool ok = store_begin_write(session, why) &&
              garbage_list(session, &(garbage){owner_new(), .series = ALL_SERIES}, 0, why);
    return session_finish(session, ok, why);
}

bool store_sweep(store_session *session, int64_t now_ms, bool *more, problem *why)
{
    *more = false;
    bool ok =
        sweep_expired(session, &distributions, now_ms, more, why) &&
        sweep_expired(session, &receipts, now_ms, more, why) &&
        sweep_garbage(session, now_ms, more, why) &&
        sweep_first(session, SELECT_GARBAGE("series = 0"), sweep_journal, now_ms, more, why) &&
        probe_after_fault(session, why);
    store_tidy(session);
    return ok;
}
