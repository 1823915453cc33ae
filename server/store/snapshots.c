/* A distribution's definition and items at one version: reading them, drafts, and the writes that
 * make a draft the snapshot. */
#include "server/base/clock.h"
#include "server/base/machine.h"
#include "server/store/tables.h"

#include <assert.h>
#include <xxhash.h>

/* Some four hundred one-weight patches: a replica that lags by fewer never has to reload. */
#define MIN_LOG_BYTES ((uint64_t)64 << 10)

/* With more data than this, a compaction leaves the journal to the sweep. */
#define MAX_DATA_TO_TRIM_AT_ONCE ((uint64_t)256 << 10)

bool store_read_contents(store_session *session, const store_record *record,
                         buffer parts[SNAPSHOT_PARTS], data_array *data, problem *why)
{
    for (part which = 0; which < PART_DATA; which++) {
        if (!part_read(session, record, which, &parts[which], why)) return false;
    }
    return journal_read_data(session, record, data, why);
}

/* ---- Drafts ---- */

bool store_refer_to_data(store_contents *contents, const data_array *data, buffer *scratch)
{
    size_t count = data_count(data);
    if (count > 0 && !buffer_reserve(scratch, count * sizeof(data_reference))) return false;
    for (size_t i = 0; i < count; i++) {
        datum *each = data_get(data, i);
        if (each && each->key == 0) each->key = i + 1;
        data_reference reference = {each ? each->key : 0, datum_bytes(each).size};
        buffer_append(scratch, &reference, sizeof reference);
    }
    contents->parts[PART_DATA] = bytes_in(scratch);
    contents->data = data;
    contents->data_bytes = data->footprint;
    return true;
}

static store_draft draft_in(const ident *owner, uint64_t generation, const store_contents *contents)
{
    store_draft draft = {*contents, .layout = {*owner, .data_bytes = contents->data_bytes}};
    for (part which = 0; which < SNAPSHOT_PARTS; which++)
        draft.layout.parts[which] =
            (stored_part){generation + which, .size = contents->parts[which].size};
    return draft;
}

static void compute_checksums(store_draft *self)
{
    for (part which = 0; !self->has_checksums && which < SNAPSHOT_PARTS; which++) {
        span bytes = self->unwritten.parts[which];
        self->layout.parts[which].checksum = XXH3_64bits(bytes.text, bytes.size);
    }
    self->has_checksums = true;
}

store_draft store_draft_of(const store_contents *contents)
{
    ident owner = owner_new();
    store_draft draft = draft_in(&owner, FIRST_GENERATION, contents);
    draft.layout.next_key = 1 + (contents->data ? data_count(contents->data) : 0);
    draft.series = ALL_SERIES;
    return draft;
}

store_draft store_compaction_of(const store_record *saved, const store_contents *contents)
{
    uint64_t generation = FIRST_GENERATION * (2 + (entropy_next() >> 5));
    store_draft draft = draft_in(&saved->layout.owner, generation, contents);
    draft.series = (int64_t)generation + ALL_PARTS;
    draft.unwritten.data_bytes = 0;
    compute_checksums(&draft);
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        stored_part old = saved->layout.parts[which], *fresh = &draft.layout.parts[which];
        if (old.size != fresh->size || old.checksum != fresh->checksum) continue;
        *fresh = old;
        draft.unwritten.parts[which].size = 0;
    }
    return draft;
}

bool store_draft_needs_step(const store_draft *draft)
{
    size_t unwritten = draft->unwritten.data_bytes;
    for (part which = 0; which < SNAPSHOT_PARTS; which++)
        unwritten += draft->unwritten.parts[which].size;
    return unwritten > (draft->is_started ? 0 : STORE_STEP_BYTES);
}

/* These two write until *room is used up, or there is no more. */

static bool write_part(store_session *session, store_draft *self, part which, size_t *room,
                       problem *why)
{
    const stored_part *whole = &self->layout.parts[which];
    for (span *rest = &self->unwritten.parts[which]; rest->size > 0 && *room > 0;) {
        span chunk = {rest->text, size_min(rest->size, CHUNK_SIZE)};
        chunk_key key = {(int64_t)whole->series, .number = (whole->size - rest->size) / CHUNK_SIZE};
        if (!chunk_write(session, &self->layout.owner, key, chunk, why)) return false;
        *rest = (span){rest->text + chunk.size, rest->size - chunk.size};
        *room -= size_min(*room, chunk.size);
        self->chunks_written++;
    }
    return true;
}

static bool write_data(store_session *session, store_draft *self, size_t room, problem *why)
{
    journal_writer out = {session, &self->layout.owner, .pending = session_buffer(session)};
    bool ok = true;
    while (ok && self->unwritten.data_bytes > 0 && out.bytes < room) {
        const datum *each = data_get(self->unwritten.data, self->next_datum++);
        self->unwritten.data_bytes -= datum_footprint(each);
        ok = !each || each->key != self->next_datum ||
             journal_write_datum(&out, each->key, datum_bytes(each), each->is_json, why);
    }
    ok = ok && journal_flush(&out, why);
    buffer_free(&out.pending);
    self->chunks_written += out.chunks;
    return ok;
}

static bool write_chunks(store_session *session, store_draft *self, size_t room, problem *why)
{
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        if (!write_part(session, self, which, &room, why)) return false;
    }
    return write_data(session, self, room, why);
}

static garbage garbage_of(const store_draft *self)
{
    return (garbage){self->layout.owner, .series = self->series};
}

/* Sets the time in the draft's row of the list, unless the row is gone or the sweep has it. */
static bool set_draft_time(store_session *session, const store_draft *self, int64_t written_ms,
                           problem *why)
{
    sql_query query = {
        .text = "UPDATE samplerd_garbage SET written_ms = $3"
                " WHERE owner = $1 AND series = $2 AND written_ms > 0 RETURNING 1",
        .arguments = {sql_ident(&self->layout.owner), sql_integer(self->series),
                      sql_integer(written_ms)},
    };
    if (!session_query(session, &query, why)) return false;
    return query.rows > 0 ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "this write paused for so long that %s dropped its first part; send it again",
                session->store->name);
}

bool store_write_step(store_session *session, store_draft *draft, problem *why)
{
    compute_checksums(draft);
    store_draft after = *draft;
    after.is_started = true;
    garbage listed = garbage_of(draft);
    int64_t now_ms = sweep_draft_time(session->store);
    bool ok = store_begin_write(session, why) &&
              (draft->is_started ? set_draft_time(session, draft, now_ms, why)
                                 : garbage_list(session, &listed, now_ms, why)) &&
              write_chunks(session, &after, STORE_STEP_BYTES, why);
    if (!session_finish(session, ok, why)) return false;
    *draft = after;
    /* A sweep alone would fall behind several writers, and the store would grow without limit. */
    sweep_garbage(session, clock_wall_ms(), &(bool){0}, &(problem){0});
    store_tidy(session);
    return true;
}

void store_discard_draft(store_session *session, const store_draft *draft)
{
    if (!draft->is_started) return;
    problem ignored;
    bool ok = store_begin_write(session, &ignored) && set_draft_time(session, draft, 0, &ignored);
    session_finish(session, ok, &ignored);
}

/* Writes a small draft, or takes a large one off the list of garbage. If the transaction is rolled
 * back, this may be called again. */
static bool keep_draft(store_session *session, const store_draft *self, problem *why)
{
    assert(!store_draft_needs_step(self));
    store_draft copy = *self;
    if (!self->is_started) return write_chunks(session, &copy, SIZE_MAX, why);

    garbage listed = garbage_of(self);
    int64_t found = 0;
    if (!set_draft_time(session, self, 0, why) || !garbage_unlist(session, &listed, why) ||
        !garbage_count(session, &listed, &found, why))
        return false;
    /* A failover to an asynchronous standby can lose some steps and keep the draft. */
    return (uint64_t)found == self->chunks_written ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "%s has lost a part of this write, as in a failover; send it again",
                session->store->name);
}

/* ---- Registering and deleting ---- */

bool store_delete(store_session *session, const ident *id, problem *why)
{
    return distribution_discard(session, id, NULL, why);
}

bool store_put(store_session *session, store_record *record, store_draft *draft, problem *why)
{
    const description *about = &record->description;
    compute_checksums(draft);
    record->base_version = about->revision.version;
    record->log_bytes = 0;
    record->layout = draft->layout;
    record->layout.base_tag = about->revision.tag;
    record->layout.log_start = record->base_version;

    /* Adding comes first, so that this waits for an import of the same id and then replaces it. */
    bool added;
    return records_add(session, record, &added, why) &&
           (added || (store_delete(session, &about->id, why) &&
                      records_add(session, record, &added, why))) &&
           keep_draft(session, draft, why);
}

/* ---- Compacting ---- */

/* A limit in proportion to the contents keeps the cost of compacting, per patch, constant. Each
 * member of a population passes through the log, so that may grow to the snapshot's size. Removals
 * take little room in the log, so they count by the data that they leave dead. */
bool store_should_compact(const store_record *record)
{
    const description *about = &record->description;
    const store_layout *layout = &record->layout;
    size_t snapshot = 0;
    for (part which = 0; which < SNAPSHOT_PARTS; which++) snapshot += layout->parts[which].size;
    size_t limit =
        size_max(about->capacity > 0 ? snapshot : snapshot / 2, about->summary.bytes / 8);
    return record->log_bytes > size_max(limit, MIN_LOG_BYTES) ||
           layout->data_bytes > 2 * about->summary.bytes + MIN_LOG_BYTES;
}

static bool note_parent(void *context, const store_patch *found, problem *why)
{
    *(uint64_t *)context = found->parent_tag;
    return FAIL(why, PROBLEM_OVER_LIMIT, "one patch is enough");
}

/* Whether `current` has the same snapshot as `saved`, and is `saved` or follows from it. */
static bool check_descent(store_session *session, const store_record *saved,
                          const store_record *current, bool *descends, problem *why)
{
    revision ancestor = saved->description.revision, last = current->description.revision;
    *descends = has_same_snapshot(current, saved) && last.version >= ancestor.version;
    if (!*descends) return true;
    uint64_t tag = last.tag;
    bool ok =
        store_read_patches(session, current, ancestor.version, SIZE_MAX, note_parent, &tag, why) ||
        why->code == PROBLEM_OVER_LIMIT;
    *descends = tag == ancestor.tag;
    return ok;
}

static bool discard_replaced_parts(store_session *session, const store_layout *old,
                                   const store_layout *fresh, problem *why)
{
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        const stored_part *each = &old->parts[which];
        if (each->size > 0 && each->series != fresh->parts[which].series &&
            !garbage_discard(session, &(garbage){old->owner, .series = (int64_t)each->series}, why))
            return false;
    }
    return true;
}

static bool trim_journal(store_session *session, const store_record *record, problem *why)
{
    const store_layout *layout = &record->layout;
    journal_trim trim = {0};
    bool ok =
        layout->data_bytes + layout->parts[PART_DATA].size > MAX_DATA_TO_TRIM_AT_ONCE ||
        (journal_begin_trim(session, record, &trim, why) && journal_trim_step(session, &trim, why));
    buffer_free(&trim.live);
    garbage rest = {layout->owner, JOURNAL_SERIES, record->description.id};
    return ok && (trim.is_done || garbage_list(session, &rest, 0, why));
}

bool store_compact(store_session *session, const store_record *saved, store_draft *draft,
                   bool *is_stored, problem *why)
{
    const description *about = &saved->description;
    store_record record;
    if (!store_read_record(session, &about->id, &record, why) ||
        !check_descent(session, saved, &record, is_stored, why))
        return false;
    if (!*is_stored) return true;

    /* The log since the old snapshot stays, unless loading is cheaper than reading it. */
    bool keeps_log = saved->log_bytes <= about->summary.bytes + 2 * MIN_LOG_BYTES;
    store_layout layout = draft->layout;
    layout.base_tag = about->revision.tag;
    layout.log_start = keeps_log ? saved->base_version : about->revision.version;
    layout.next_key = record.layout.next_key;
    record.layout = layout;
    record.base_version = about->revision.version;
    record.log_bytes -= size_min(saved->log_bytes, record.log_bytes);
    return records_update(session, &record, why) &&
           discard_replaced_parts(session, &saved->layout, &layout, why) &&
           keep_draft(session, draft, why) && trim_journal(session, &record, why);
}
