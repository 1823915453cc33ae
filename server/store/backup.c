/* Export and import. An export checks all that it reads, so that no backup holds damaged data. */
#include "proto/json/print.h"
#include "server/store/tables.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

/* A payload is read in steps, so that a damaged size meets the end of the file, not of memory. */
#define READ_STEP ((size_t)1 << 20)

/* The numbers are stored. A distribution is its id, its chunks, and then its record. */
enum { FRAME_ID, FRAME_CHUNK, FRAME_RECORD, FRAME_RECEIPT };

typedef struct preamble {
    char signature[sizeof BACKUP_SIGNATURE - 1];
    uint64_t format;
} preamble;

typedef struct frame_header {
    uint64_t type;
    uint64_t size;
} frame_header;

static uint64_t chain(frames *self, const frame_header *header, const void *payload)
{
    uint64_t seed = XXH3_64bits_withSeed(header, sizeof *header, self->checksum);
    return self->checksum = XXH3_64bits_withSeed(payload, header->size, seed);
}

/* ---- Writing frames ---- */

static bool put(frames *self, const void *bytes, size_t size, problem *why)
{
    return size == 0 || fwrite(bytes, size, 1, self->file) == 1 ||
           FAIL(why, PROBLEM_UNAVAILABLE, "cannot write the backup: %s", strerror(errno));
}

bool frames_start_writing(frames *out, FILE *file, uint64_t format, problem *why)
{
    *out = (frames){.file = file};
    return put(out, BACKUP_SIGNATURE, strlen(BACKUP_SIGNATURE), why) &&
           put(out, &format, sizeof format, why);
}

bool frames_write(frames *self, uint64_t type, span payload, problem *why)
{
    frame_header header = {type, payload.size};
    uint64_t checksum = chain(self, &header, payload.text);
    return put(self, &header, sizeof header, why) && put(self, payload.text, payload.size, why) &&
           put(self, &checksum, sizeof checksum, why);
}

/* ---- Reading frames ---- */

static bool get(frames *self, void *bytes, size_t size, problem *why)
{
    size_t got = fread(bytes, 1, size, self->file);
    self->next_offset += got;
    if (got == size) return true;
    if (ferror(self->file)) {
        return FAIL(why, PROBLEM_UNAVAILABLE, "cannot read the backup: %s", strerror(errno));
    }
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "the backup is damaged or cut short: it ends after %" PRIu64
                " bytes; copy or export it again",
                self->next_offset);
}

bool frames_start_reading(frames *out, FILE *file, uint64_t *format, problem *why)
{
    *out = (frames){.file = file};
    preamble found;
    bool whole = get(out, &found, sizeof found, why);
    if (ferror(file)) return false;
    if (!whole || found.format == 0 ||
        memcmp(found.signature, BACKUP_SIGNATURE, sizeof found.signature) != 0) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "this is not a samplerd backup; give a file as samplerd export wrote it, "
                    "unpacked if it was compressed");
    }
    if (found.format > FORMAT_VERSION) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "the backup has format %" PRIu64 ", which is newer than this samplerd's %d; "
                    "run a newer samplerd",
                    found.format, FORMAT_VERSION);
    }
    *format = found.format;
    return true;
}

bool frames_reject(const frames *self, problem *why)
{
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "the backup is damaged after byte %" PRIu64 "; copy or export it again",
                self->offset);
}

static bool get_payload(frames *self, size_t size, buffer *payload, problem *why)
{
    for (payload->size = 0; payload->size < size;) {
        size_t step = size_min(size - payload->size, READ_STEP);
        char *room = buffer_reserve(payload, step);
        if (!room) return FAIL_NO_MEMORY(why);
        if (!get(self, room, step, why)) return false;
        payload->size += step;
    }
    return true;
}

bool frames_visit(frames *self, buffer *scratch, frame_visitor *visit, void *context, problem *why)
{
    for (frame_header header = {0}; header.type != FRAME_END;) {
        self->offset = self->next_offset;
        uint64_t checksum;
        if (!get(self, &header, sizeof header, why) ||
            !get_payload(self, header.size, scratch, why) ||
            !get(self, &checksum, sizeof checksum, why))
            return false;
        if (checksum != chain(self, &header, scratch->data)) return frames_reject(self, why);
        if (!visit(context, header.type, scratch, why)) return false;
    }
    return getc(self->file) == EOF || frames_reject(self, why);
}

/* ---- Export ---- */

typedef struct exporter {
    store_session *session;
    frames out;
    size_t count;
    buffer scratch;
} exporter;

static bool write_scratch(exporter *self, uint64_t type, problem *why)
{
    return self->scratch.failed ? FAIL_NO_MEMORY(why)
                                : frames_write(&self->out, type, bytes_in(&self->scratch), why);
}

/* A backup has no owners and one generation, so the same contents always give the same bytes. */
static int64_t exported_series(uint64_t series)
{
    return series == JOURNAL_SERIES ? JOURNAL_SERIES
                                    : FIRST_GENERATION + (int64_t)(series % FIRST_GENERATION);
}

static bool write_chunk(void *context, chunk_key key, span bytes, problem *why)
{
    exporter *self = context;
    key.series = exported_series((uint64_t)key.series);
    self->scratch.size = 0;
    buffer_append(&self->scratch, bytes.text, bytes.size);
    buffer_append(&self->scratch, &key, sizeof key);
    return write_scratch(self, FRAME_CHUNK, why);
}

static bool write_distribution(void *context, const ident *id, problem *why)
{
    exporter *self = context;
    store_record record;
    bool ok = store_read_record(self->session, id, &record, why) &&
              frames_write(&self->out, FRAME_ID, (span){(const char *)id, sizeof *id}, why);
    store_record exported = record;
    for (part which = 0; ok && which < SNAPSHOT_PARTS; which++) {
        ok = part_visit(self->session, &record, which, write_chunk, self, why);
        exported.layout.parts[which].series = FIRST_GENERATION + which;
    }
    if (!ok || !journal_visit_live(self->session, &record, write_chunk, self, why)) return false;
    exported.layout.owner = (ident){0};
    exported.layout.log_start = record.base_version;
    record_encode(&self->scratch, &exported);
    self->count++;
    return write_scratch(self, FRAME_RECORD, why);
}

static bool write_receipt(void *context, const ident *key, problem *why)
{
    exporter *self = context;
    store_receipt receipt;
    bool ok = store_read_receipt(self->session, key, &receipt, why);
    if (ok) receipt_encode(&self->scratch, &receipt);
    buffer_free(&receipt.reply);
    return ok && write_scratch(self, FRAME_RECEIPT, why);
}

bool backup_write(store_session *session, FILE *out, size_t *count, problem *why)
{
    exporter self = {session, .scratch = session_buffer(session)};
    bool ok =
        frames_start_writing(&self.out, out, FORMAT_VERSION, why) &&
        session_visit_ids(
            session, "SELECT id FROM samplerd_distributions WHERE id > $1 ORDER BY id LIMIT $2",
            write_distribution, &self, why) &&
        session_visit_ids(session,
                          "SELECT digest FROM samplerd_receipts WHERE digest > $1 AND number = 0"
                          " ORDER BY digest LIMIT $2",
                          write_receipt, &self, why) &&
        frames_write(&self.out, FRAME_END, (span){0}, why);
    buffer_free(&self.scratch);
    *count = self.count;
    return ok;
}

/* ---- Import ---- */

static bool is_asked_for(const importer *self, const ident *id)
{
    return !self->request->only || ident_equals(id, self->request->only);
}

static bool refuse_existing(const importer *self, const ident *id, problem *why)
{
    return FAIL(why, PROBLEM_VERSION_MISMATCH,
                "distribution %s is in %s already, so nothing was imported; delete it, or keep it "
                "with --skip-existing",
                text_of_ident(id).text, self->session->store->name);
}

bool import_begin(importer *self, const ident *id, problem *why)
{
    self->owner = owner_new();
    self->is_wanted = is_asked_for(self, id);
    store_head head = {.id = *id};
    if (self->is_wanted && !store_read_heads(self->session, &head, 1, why)) return false;
    if (head.revision.version == 0) return true;
    if (!self->request->skips_existing) return refuse_existing(self, id, why);
    self->is_wanted = false;
    self->request->skipped++;
    return buffer_append(&self->skipped, id, sizeof *id) || FAIL_NO_MEMORY(why);
}

/* An import locks no ids, so a replica may have registered this one meanwhile. */
bool import_end(importer *self, store_record *record, problem *why)
{
    if (!self->is_wanted) return true;
    self->is_wanted = false;
    self->request->imported++;
    record->layout.owner = self->owner;
    bool added;
    return records_add(self->session, record, &added, why) &&
           (added || refuse_existing(self, &record->description.id, why));
}

static int compare_ids(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(ident));
}

bool import_wants_receipt(const importer *self, const store_receipt *receipt)
{
    const ident *id = &receipt->description.id;
    size_t count = self->skipped.size / sizeof *id;
    return is_asked_for(self, id) &&
           (count == 0 || !bsearch(id, self->skipped.data, count, sizeof *id, compare_ids));
}

static bool import_chunk(importer *self, buffer *payload, problem *why)
{
    chunk_key key;
    if (payload->size < sizeof key) return frames_reject(&self->in, why);
    payload->size -= sizeof key;
    memcpy(&key, payload->data + payload->size, sizeof key);
    return key.series == JOURNAL_SERIES
               ? journal_write_chunk(self->session, &self->owner, key, payload, why)
               : chunk_write(self->session, &self->owner, key, bytes_in(payload), why);
}

bool import_frame(void *context, uint64_t type, buffer *payload, problem *why)
{
    importer *self = context;
    span bytes = bytes_in(payload);
    ident id;
    store_record record;
    store_receipt receipt;
    if (type == FRAME_ID && !self->is_wanted && take_bytes(&bytes, &id, sizeof id))
        return import_begin(self, &id, why);
    if (type == FRAME_CHUNK) return !self->is_wanted || import_chunk(self, payload, why);
    if (type == FRAME_RECORD && record_decode(&record, bytes))
        return import_end(self, &record, why);
    if (type == FRAME_RECEIPT && receipt_decode(&receipt, &(span){0}, bytes)) {
        return !import_wants_receipt(self, &receipt) ||
               receipts_put(self->session, &receipt.key, receipt.expires_ms, bytes, why);
    }
    return (type == FRAME_END && !self->is_wanted) || frames_reject(&self->in, why);
}
