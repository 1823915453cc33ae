/* The patches that lead from a snapshot to the current version. */
#include "server/store/chunks.h"
#include "server/store/records.h"
#include "server/store/session.h"

/* What a row and its index entry take besides the data, roughly. */
#define ROW_OVERHEAD 64

/* Some four hundred one-weight patches: a replica that lags by fewer never has to reload. */
#define MIN_LOG_BYTES ((uint64_t)64 << 10)

/* Compacting at half the size of the values keeps its cost, per patch, constant. */
bool store_should_compact(const store_record *record)
{
    const smp_summary *held = &record->description.summary;
    uint64_t value_bytes = size_max(held->size * sizeof(double), held->bytes / 4);
    return record->log_bytes > MIN_LOG_BYTES && record->log_bytes > value_bytes / 2;
}

bool store_append(store_session *session, store_record *record, const store_patch *patches,
                  size_t count, problem *why)
{
    const ident *id = &record->description.id;
    buffer bytes = {.allocator = session->store->options.allocator};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        chunk_key key = {.id = id, .part = PART_PATCH, .version = patches[i].revision.version};
        ok = (format_encode_patch(&bytes, id, &patches[i]) || FAIL_NO_MEMORY(why)) &&
             chunks_write(session, &key, bytes.data, bytes.size, why);
        record->log_bytes += bytes.size + ROW_OVERHEAD;
    }
    buffer_free(&bytes);
    return ok && records_update(session, record, why);
}

typedef struct log_reading {
    const store_session *session;
    const ident *id;
    uint64_t version; /* of the patch being gathered, or 0 before the first */
    buffer bytes;
    store_patch_visitor *visit;
    void *context;
} log_reading;

static bool deliver_patch(log_reading *reading, problem *why)
{
    if (reading->version == 0) return true;
    store_patch found;
    if (!format_decode_patch(&found, reading->id, &reading->bytes) ||
        found.revision.version != reading->version) {
        return FAIL_DAMAGED(reading->session, reading->id, "a patch", why);
    }
    reading->bytes.size = 0;
    return reading->visit(reading->context, &found, why);
}

static bool gather_chunk(void *context, const chunk_key *key, const void *bytes, size_t size,
                         problem *why)
{
    log_reading *reading = context;
    if (key->version != reading->version) {
        if (reading->version && key->version != reading->version + 1) {
            return FAIL_DAMAGED(reading->session, reading->id, "the patch log", why);
        }
        if (!deliver_patch(reading, why)) return false;
        reading->version = key->version;
    }
    return buffer_append(&reading->bytes, bytes, size) || FAIL_NO_MEMORY(why);
}

bool store_read_patches(store_session *session, const ident *id, uint64_t after,
                        store_patch_visitor *visit, void *context, problem *why)
{
    bool alone = !session->transaction;
    if (alone && !store_begin_read(session, why)) return false;

    log_reading reading = {
        .session = session,
        .id = id,
        .bytes.allocator = session->store->options.allocator,
        .visit = visit,
        .context = context,
    };
    chunk_key first = {.id = id, .part = PART_PATCH, .version = after + 1};
    bool ok =
        chunks_visit(session, first, gather_chunk, &reading, why) && deliver_patch(&reading, why);
    buffer_free(&reading.bytes);
    if (alone) store_rollback(session);
    return ok;
}
