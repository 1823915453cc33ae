/* Writing a backup. All that is read is checked, so that no backup holds damaged data. */
#include "server/store/frames.h"
#include "server/store/id_page.h"
#include "server/store/records.h"
#include "server/store/snapshots.h"

typedef struct exporter {
    store_session *session;
    frames out;
    size_t count;
    ident id;         /* of the distribution being written */
    revision reached; /* by its snapshot and the patches written so far */
    buffer scratch;
} exporter;

static bool write_encoded(exporter *self, frame_type type, encoded item, problem *why)
{
    return frames_write(&self->out, type, item.bytes, item.size, why);
}

static bool write_chunk(void *context, const chunk_key *key, const void *bytes, size_t size,
                        problem *why)
{
    exporter *self = context;
    return frames_write(&self->out, (frame_type)part_number(key->part), bytes, size, why);
}

static bool write_patch(void *context, const store_patch *found, problem *why)
{
    exporter *self = context;
    if (found->parent_tag != self->reached.tag) {
        return FAIL_DAMAGED(self->session, &self->id, "the patch log", why);
    }
    self->reached = found->revision;
    if (!format_encode_patch(&self->scratch, &self->id, found)) return FAIL_NO_MEMORY(why);
    return frames_write(&self->out, FRAME_PATCH, self->scratch.data, self->scratch.size, why);
}

static bool write_log(exporter *self, const manifest *snapshot, revision last, problem *why)
{
    self->id = snapshot->id;
    self->reached = snapshot->revision;
    uint64_t base = snapshot->revision.version;
    if (base < last.version &&
        !store_read_patches(self->session, &self->id, base, SIZE_MAX, write_patch, self, why)) {
        return false;
    }
    return revision_equals(self->reached, last) ||
           FAIL_DAMAGED(self->session, &self->id, "the patch log", why);
}

static bool write_distribution(exporter *self, const ident *id, problem *why)
{
    store_record record;
    manifest snapshot;
    bool ok = store_read_record(self->session, id, &record, why) &&
              records_read_manifest(self->session, id, &snapshot, why) &&
              write_encoded(self, FRAME_RECORD, format_encode_record(&record), why) &&
              write_encoded(self, FRAME_MANIFEST,
                            format_encode_manifest(&snapshot, record.needs_format_2), why);
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++) {
        ok = snapshots_visit(self->session, &snapshot, which, write_chunk, self, why);
    }
    self->count++;
    return ok && write_log(self, &snapshot, record.description.revision, why);
}

static bool write_receipt(exporter *self, const ident *key, problem *why)
{
    store_receipt receipt;
    bool ok = store_read_receipt(self->session, key, &receipt, why) &&
              (format_encode_receipt(&self->scratch, &receipt) || FAIL_NO_MEMORY(why)) &&
              frames_write(&self->out, FRAME_RECEIPT, self->scratch.data, self->scratch.size, why);
    buffer_free(&receipt.reply);
    return ok;
}

#define IDS_OF(table) "SELECT id FROM " table " WHERE id > $1 ORDER BY id LIMIT $2"

static bool write_each(exporter *self, const char *select_ids,
                       bool (*write_one)(exporter *, const ident *, problem *), problem *why)
{
    ident last = {0};
    for (sql_value after = sql_bytes(&last, 0);; after = sql_ident(&last)) {
        id_page batch;
        if (!id_page_read(&batch, self->session, select_ids, after, why)) return false;
        for (size_t i = 0; i < batch.count; i++) {
            last = batch.ids[i];
            if (!write_one(self, &last, why)) return false;
        }
        if (batch.count < ID_PAGE_SIZE) return true;
    }
}

bool store_export(store_session *session, FILE *out, size_t *count, problem *why)
{
    exporter self = {.session = session, .scratch.allocator = session->store->options.allocator};
    bool ok = store_begin_read(session, why) && frames_start_writing(&self.out, out, why) &&
              write_each(&self, IDS_OF("samplerd_distributions"), write_distribution, why) &&
              write_each(&self, IDS_OF("samplerd_receipts"), write_receipt, why) &&
              frames_write(&self.out, FRAME_END, NULL, 0, why);
    store_rollback(session);
    buffer_free(&self.scratch);
    *count = self.count;
    return ok;
}
