#include "server/store/snapshots.h"

#include "server/store/records.h"
#include "server/store/session.h"

#include <xxhash.h>

/* ---- Reading ---- */

static const char *const part_names[] = {
    [PART_DEFINITION] = "the definition", [PART_VALUES] = "the values",
    [PART_LABELS] = "the labels",         [PART_VIOLATIONS] = "the violations",
    [PART_BIRTHS] = "the birth numbers",  [PART_DATA] = "the data",
};

typedef struct part_reading {
    const store_session *session;
    XXH3_state_t *checksum;
    uint64_t missing; /* bytes */
    chunk_visitor *visit;
    void *context;
} part_reading;

static bool check_chunk(void *context, const chunk_key *key, const void *bytes, size_t size,
                        problem *why)
{
    part_reading *reading = context;
    if (size == 0 || size > reading->missing) {
        return FAIL_DAMAGED(reading->session, key->id, part_names[key->part], why);
    }
    reading->missing -= size;
    XXH3_64bits_update(reading->checksum, bytes, size);
    return reading->visit(reading->context, key, bytes, size, why);
}

bool snapshots_visit(store_session *session, const manifest *snapshot, part which,
                     chunk_visitor *visit, void *context, problem *why)
{
    part_digest expected = snapshot->parts[which];
    if (expected.size == 0) return true;
    part_reading reading = {session, XXH3_createState(), expected.size, visit, context};
    if (!reading.checksum) return FAIL_NO_MEMORY(why);
    XXH3_64bits_reset(reading.checksum);

    chunk_key first = {.id = &snapshot->id, .part = which};
    bool ok = chunks_visit(session, first, check_chunk, &reading, why);
    bool sound = reading.missing == 0 && XXH3_64bits_digest(reading.checksum) == expected.checksum;
    XXH3_freeState(reading.checksum);
    return ok && (sound || FAIL_DAMAGED(session, &snapshot->id, part_names[which], why));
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

static manifest manifest_of(const description *about, const store_contents *contents)
{
    manifest made = {.id = about->id, .revision = about->revision};
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        span bytes = contents->parts[which];
        made.parts[which] = (part_digest){bytes.size, XXH3_64bits(bytes.text, bytes.size)};
    }
    return made;
}

static bool write_part(store_session *session, const ident *id, part which, span bytes,
                       problem *why)
{
    chunk_key key = {.id = id, .part = which};
    return chunks_write(session, &key, bytes.text, bytes.size, why);
}

bool store_put(store_session *session, const description *about, const store_contents *contents,
               problem *why)
{
    store_record record = {.description = *about, .base_version = about->revision.version};
    manifest snapshot = manifest_of(about, contents);
    /* The row goes first, so that this waits for an import of the same id and then replaces it. */
    bool ok = records_put(session, &record, &snapshot, why) &&
              chunks_delete_all(session, &about->id, why);
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++)
        ok = write_part(session, &about->id, which, contents->parts[which], why);
    return ok;
}

static bool is_same_part(part_digest a, part_digest b)
{
    return a.size == b.size && (a.size == 0 || a.checksum == b.checksum);
}

bool store_compact(store_session *session, store_record *record, const store_contents *contents,
                   problem *why)
{
    const description *about = &record->description;
    manifest old, fresh = manifest_of(about, contents);
    if (!records_read_manifest(session, &about->id, &old, why)) return false;
    record->base_version = about->revision.version;
    record->log_bytes = 0;

    chunk_key outdated = {.id = &about->id, .part = PART_PATCH, .version = old.revision.version};
    bool ok = records_put(session, record, &fresh, why) && chunks_delete(session, outdated, why);
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++) {
        if (is_same_part(old.parts[which], fresh.parts[which])) continue;
        ok = chunks_delete(session, (chunk_key){.id = &about->id, .part = which}, why) &&
             write_part(session, &about->id, which, contents->parts[which], why);
    }
    return ok;
}

bool store_delete(store_session *session, const ident *id, problem *why)
{
    return SESSION_EXECUTE(session, why, "DELETE FROM samplerd_distributions WHERE id = $1",
                           sql_ident(id)) &&
           chunks_delete_all(session, id, why);
}
