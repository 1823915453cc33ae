#include "server/store/snapshots.h"

#include "server/store/drafts.h"
#include "server/store/garbage.h"
#include "server/store/patch_log.h"
#include "server/store/records.h"
#include "server/store/session.h"

#include <xxhash.h>

/* ---- Reading ---- */

static const char *const part_names[] = {
    [PART_DEFINITION] = "the definition", [PART_VALUES] = "the values",
    [PART_LABELS] = "the labels",         [PART_VIOLATIONS] = "the violations",
    [PART_BIRTHS] = "the birth numbers",  [PART_DATA] = "the data",
};

typedef struct part_reader {
    const store_session *session;
    XXH3_state_t *checksum;
    uint64_t missing; /* bytes */
    chunk_visitor *visit;
    void *context;
} part_reader;

static bool check_chunk(void *context, const chunk_key *key, const void *bytes, size_t size,
                        problem *why)
{
    part_reader *reader = context;
    if (size == 0 || size > reader->missing) {
        return FAIL_DAMAGED(reader->session, key->id, part_names[key->part], why);
    }
    reader->missing -= size;
    XXH3_64bits_update(reader->checksum, bytes, size);
    return reader->visit(reader->context, key, bytes, size, why);
}

bool snapshots_visit(store_session *session, const manifest *snapshot, part which,
                     chunk_visitor *visit, void *context, problem *why)
{
    part_digest expected = snapshot->parts[which];
    if (expected.size == 0) return true;
    part_reader reader = {session, XXH3_createState(), expected.size, visit, context};
    if (!reader.checksum) return FAIL_NO_MEMORY(why);
    XXH3_64bits_reset(reader.checksum);

    chunk_key first = {.id = &snapshot->id, .part = which};
    bool ok = chunks_visit(session, first, check_chunk, &reader, why);
    bool is_intact =
        reader.missing == 0 && XXH3_64bits_digest(reader.checksum) == expected.checksum;
    XXH3_freeState(reader.checksum);
    return ok && (is_intact || FAIL_DAMAGED(session, &snapshot->id, part_names[which], why));
}

static bool append_chunk(void *context, const chunk_key *key, const void *bytes, size_t size,
                         problem *why)
{
    (void)key;
    return buffer_append(context, bytes, size) || FAIL_NO_MEMORY(why);
}

static bool read_part(store_session *session, const manifest *snapshot, part which, buffer *out,
                      problem *why)
{
    size_t size = snapshot->parts[which].size;
    if (size > 0 && !buffer_reserve(out, size)) return FAIL_NO_MEMORY(why);
    return snapshots_visit(session, snapshot, which, append_chunk, out, why);
}

bool store_read_contents(store_session *session, const ident *id, buffer parts[SNAPSHOT_PARTS],
                         problem *why)
{
    manifest snapshot;
    bool ok = records_read_manifest(session, id, &snapshot, why);
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++)
        ok = read_part(session, &snapshot, which, &parts[which], why);
    return ok;
}

/* ---- Writing ---- */

static manifest manifest_of(const description *about, store_draft *draft)
{
    manifest made = {.id = about->id, .revision = about->revision};
    memcpy(made.parts, draft_digests(draft), sizeof made.parts);
    return made;
}

bool store_put(store_session *session, const description *about, store_draft *draft,
               bool *is_stored, problem *why)
{
    const ident *id = &about->id;
    uint64_t version = about->revision.version;
    store_record record = {*about, version, .needs_format_2 = draft->needs_format_2};
    manifest snapshot = manifest_of(about, draft);
    bool log_remains;
    /* The row goes first, so that this waits for an import of the same id and then replaces it. */
    if (!records_put(session, &record, &snapshot, why) ||
        !garbage_discard_all(session, id, &log_remains, why))
        return false;
    *is_stored = !log_remains || version > 1;
    if (!*is_stored) return records_delete(session, id, why);
    return (!log_remains || patch_log_mark_replacement(session, about, why)) &&
           draft_store(session, draft, id, why);
}

bool store_delete(store_session *session, const ident *id, problem *why)
{
    return records_delete(session, id, why) && garbage_discard_all(session, id, &(bool){0}, why);
}

/* ---- Compacting ---- */

bool store_plan_compaction(store_session *session, const ident *id, store_draft *draft,
                           problem *why)
{
    /* The id is not locked, so a missing manifest may just have been deleted. No part stays. */
    manifest stored;
    if (!records_read_manifest(session, id, &stored, why))
        return why->code == PROBLEM_DAMAGED_STORE;
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        part_digest old = stored.parts[which], fresh = draft_digests(draft)[which];
        draft->is_unchanged[which] =
            old.size == fresh.size && (old.size == 0 || old.checksum == fresh.checksum);
        if (draft->is_unchanged[which]) draft->unwritten[which].size = 0;
    }
    return true;
}

/* Whether `current` is `saved` itself, or follows from it by patches alone. */
static bool check_descent(store_session *session, const store_record *saved,
                          const store_record *current, bool *descends, problem *why)
{
    const description *ancestor = &saved->description;
    *descends = current->base_version == saved->base_version;
    return !*descends || revision_equals(current->description.revision, ancestor->revision) ||
           patch_log_contains(session, &ancestor->id, ancestor->revision, descends, why);
}

bool store_compact(store_session *session, const store_record *saved, store_draft *draft,
                   bool *is_stored, problem *why)
{
    const ident *id = &saved->description.id;
    store_record record;
    if (!store_read_record(session, id, &record, why) ||
        !check_descent(session, saved, &record, is_stored, why))
        return false;
    if (!*is_stored) return true;

    record.base_version = saved->description.revision.version;
    record.log_bytes -= saved->log_bytes;
    record.needs_format_2 |= draft->needs_format_2;
    manifest snapshot = manifest_of(&saved->description, draft);
    bool ok = records_put(session, &record, &snapshot, why) &&
              garbage_discard_log(session, id, saved->base_version, &(bool){0}, why);
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++)
        ok = draft->is_unchanged[which] || garbage_discard_part(session, id, which, why);
    return ok && draft_store(session, draft, id, why);
}
