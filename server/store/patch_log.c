#include "server/store/patch_log.h"

#include "proto/base/size.h"
#include "server/store/drafts.h"
#include "server/store/records.h"
#include "server/store/schema.h"

/* What a row and its index entry take besides the data, roughly. */
#define ROW_OVERHEAD 64

/* Some four hundred one-weight patches: a replica that lags by fewer never has to reload. */
#define MIN_LOG_BYTES ((uint64_t)64 << 10)

/* A limit in proportion to the contents keeps the cost of compacting, per patch, constant. Each
 * member of a population passes through the log, so that may grow to about the snapshot's size. */
bool store_should_compact(const store_record *record)
{
    const description *about = &record->description;
    size_t limit = size_max(about->summary.size * sizeof(double) / 2,
                            about->summary.bytes / (about->capacity > 0 ? 2 : 8));
    return record->log_bytes > size_max(limit, MIN_LOG_BYTES);
}

/* ---- Writing ---- */

/* The steps are transactions of a second session, so that this one keeps its locks. */
static bool write_through_draft(store_session *session, const chunk_key *key, span bytes,
                                problem *why)
{
    store_draft draft = {.unwritten[PART_PATCH] = bytes, .patch_version = key->version};
    store_session *second = store_session_new(session->store);
    bool ok = second || FAIL_NO_MEMORY(why);
    while (ok && store_draft_needs_step(&draft)) ok = store_write_step(second, &draft, why);
    if (second && !ok) store_discard_draft(second, &draft);
    store_session_free(second);
    return ok && draft_store(session, &draft, key->id, why);
}

static bool write_patch(store_session *session, const ident *id, const store_patch *patch,
                        bool uses_draft, buffer *scratch, problem *why)
{
    chunk_key key = {.id = id, .part = PART_PATCH, .version = patch->revision.version};
    if (!format_encode_patch(scratch, id, patch)) return FAIL_NO_MEMORY(why);
    return uses_draft
               ? write_through_draft(session, &key, (span){scratch->data, scratch->size}, why)
               : chunks_write(session, &key, scratch->data, scratch->size, why);
}

bool store_append(store_session *session, store_record *record, const store_patch *patches,
                  size_t count, bool is_first_write, problem *why)
{
    const ident *id = &record->description.id;
    buffer scratch = {.allocator = session->store->options.allocator};
    bool ok = true;
    if (is_first_write && patches[count - 1].body.size > STORE_STEP_BYTES) {
        ok = write_patch(session, id, &patches[--count], true, &scratch, why);
        record->log_bytes += scratch.size + ROW_OVERHEAD;
    }
    for (size_t i = 0; ok && i < count; i++) {
        ok = write_patch(session, id, &patches[i], false, &scratch, why);
        record->log_bytes += scratch.size + ROW_OVERHEAD;
    }
    buffer_free(&scratch);
    return ok && (!record->needs_format_2 || schema_require_format_2(session, why)) &&
           records_update(session, record, why);
}

/* An empty patch that has itself as its parent. Readers take a missing version for damage, but a
 * patch with the wrong parent makes them load the snapshot. */
bool patch_log_mark_replacement(store_session *session, const description *about, problem *why)
{
    static const char no_changes[3 * sizeof(uint64_t)];
    store_patch mark = {about->revision, about->revision.tag, {no_changes, sizeof no_changes}};
    buffer scratch = {.allocator = session->store->options.allocator};
    bool ok = write_patch(session, &about->id, &mark, false, &scratch, why);
    buffer_free(&scratch);
    return ok;
}

/* ---- Reading ---- */

typedef struct revision_search {
    revision wanted;
    bool *is_found;
} revision_search;

static bool compare_revision(void *context, const chunk_key *key, const void *bytes, size_t size,
                             problem *why)
{
    (void)key, (void)why;
    const revision_search *search = context;
    *search->is_found = format_patch_has_revision((span){bytes, size}, search->wanted);
    return true;
}

bool patch_log_contains(store_session *session, const ident *id, revision wanted, bool *is_found,
                        problem *why)
{
    *is_found = false;
    chunk_key key = {.id = id, .part = PART_PATCH, .version = wanted.version};
    return chunks_visit_first(session, key, compare_revision, &(revision_search){wanted, is_found},
                              why);
}

typedef struct log_reader {
    const store_session *session;
    const ident *id;
    uint64_t version; /* of the patch being gathered, or 0 before the first */
    buffer bytes;
    size_t bytes_allowed;
    store_patch_visitor *visit;
    void *context;
} log_reader;

static bool deliver_patch(log_reader *reader, problem *why)
{
    if (reader->version == 0) return true;
    store_patch found;
    if (!format_decode_patch(&found, reader->id, &reader->bytes) ||
        found.revision.version != reader->version) {
        return FAIL_DAMAGED(reader->session, reader->id, "a patch", why);
    }
    reader->bytes.size = 0;
    return reader->visit(reader->context, &found, why);
}

static bool gather_chunk(void *context, const chunk_key *key, const void *bytes, size_t size,
                         problem *why)
{
    log_reader *reader = context;
    if (key->version != reader->version) {
        if (reader->version && key->version != reader->version + 1) {
            return FAIL_DAMAGED(reader->session, reader->id, "the patch log", why);
        }
        if (!deliver_patch(reader, why)) return false;
        reader->version = key->version;
    }
    if (size > reader->bytes_allowed) return FAIL(why, PROBLEM_OVER_LIMIT, "the log is too long");
    reader->bytes_allowed -= size;
    return buffer_append(&reader->bytes, bytes, size) || FAIL_NO_MEMORY(why);
}

bool store_read_patches(store_session *session, const ident *id, uint64_t after, size_t max_bytes,
                        store_patch_visitor *visit, void *context, problem *why)
{
    log_reader reader = {
        .session = session,
        .id = id,
        .bytes.allocator = session->store->options.allocator,
        .bytes_allowed = max_bytes,
        .visit = visit,
        .context = context,
    };
    chunk_key first = {.id = id, .part = PART_PATCH, .version = after + 1};
    bool ok =
        chunks_visit(session, first, gather_chunk, &reader, why) && deliver_patch(&reader, why);
    buffer_free(&reader.bytes);
    return ok;
}
