/* Reading a backup into the store, a frame at a time, in one transaction. */
#include "proto/json/print.h"
#include "server/store/chunks.h"
#include "server/store/frames.h"
#include "server/store/garbage.h"
#include "server/store/records.h"
#include "server/store/session.h"

typedef struct importer {
    store_session *session;
    frames in;
    frame_type type; /* of the frame read last */
    buffer payload;
} importer;

static bool advance(importer *self, problem *why)
{
    return frames_read(&self->in, &self->type, &self->payload, why);
}

static bool require(const importer *self, bool condition, problem *why)
{
    return condition || frames_reject(&self->in, why);
}

static bool add_record(importer *self, const store_record *record, const manifest *snapshot,
                       problem *why)
{
    bool added;
    if (!records_add(self->session, record, snapshot, &added, why)) return false;
    if (added) return garbage_clear(self->session, &snapshot->id, why);
    return FAIL(why, PROBLEM_VERSION_MISMATCH,
                "distribution %s is in %s already, so nothing was imported; delete it, or import "
                "into a new store",
                text_of_ident(&snapshot->id).text, self->session->store->name);
}

static bool take_head(importer *self, store_record *record, manifest *snapshot, problem *why)
{
    const buffer *payload = &self->payload;
    if (!require(self, format_decode_record(record, payload->data, payload->size), why) ||
        !advance(self, why)) {
        return false;
    }
    bool fits = self->type == FRAME_MANIFEST &&
                format_decode_manifest(snapshot, payload->data, payload->size) &&
                ident_equals(&snapshot->id, &record->description.id) &&
                snapshot->revision.version == record->base_version;
    return require(self, fits, why) && add_record(self, record, snapshot, why) &&
           advance(self, why);
}

static bool store_payload(importer *self, chunk_key *key, problem *why)
{
    return chunks_write(self->session, key, self->payload.data, self->payload.size, why) &&
           advance(self, why);
}

static bool take_part(importer *self, const manifest *snapshot, part which, problem *why)
{
    chunk_key key = {.id = &snapshot->id, .part = which};
    uint64_t size = 0;
    while (self->type == (frame_type)part_number(which)) {
        size += self->payload.size;
        if (!store_payload(self, &key, why)) return false;
    }
    return require(self, size == snapshot->parts[which].size, why);
}

static bool take_log(importer *self, const store_record *record, problem *why)
{
    const ident *id = &record->description.id;
    uint64_t version = record->base_version;
    while (self->type == FRAME_PATCH) {
        chunk_key key = {.id = id, .part = PART_PATCH, .version = ++version};
        store_patch found;
        bool fits =
            format_decode_patch(&found, id, &self->payload) && found.revision.version == version;
        if (!require(self, fits, why) || !store_payload(self, &key, why)) return false;
    }
    return require(self, version == record->description.revision.version, why);
}

static bool take_distribution(importer *self, problem *why)
{
    store_record record = {0};
    manifest snapshot = {0};
    bool ok = take_head(self, &record, &snapshot, why);
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++) {
        ok = take_part(self, &snapshot, which, why);
    }
    return ok && take_log(self, &record, why);
}

static bool take_receipt(importer *self, problem *why)
{
    store_receipt receipt = {.reply.allocator = self->payload.allocator};
    bool is_intact = format_decode_receipt(&receipt, self->payload.data, self->payload.size);
    bool ok = (!receipt.reply.failed || FAIL_NO_MEMORY(why)) && require(self, is_intact, why) &&
              store_put_receipt(self->session, &receipt, why);
    buffer_free(&receipt.reply);
    return ok && advance(self, why);
}

static bool take_all(importer *self, size_t *count, problem *why)
{
    bool ok = advance(self, why);
    for (; ok && self->type == FRAME_RECORD; ++*count) ok = take_distribution(self, why);
    while (ok && self->type == FRAME_RECEIPT) ok = take_receipt(self, why);
    return ok && require(self, self->type == FRAME_END, why);
}

bool store_import(store_session *session, FILE *in, size_t *count, problem *why)
{
    *count = 0;
    importer self = {.session = session, .payload.allocator = session->store->options.allocator};
    bool ok = frames_start_reading(&self.in, in, why) &&
              session_begin(session, TRANSACTION_IMPORT, NULL, 0, why) &&
              take_all(&self, count, why);
    buffer_free(&self.payload);
    return session_finish(session, ok, why);
}
