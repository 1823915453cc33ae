/* Formats 1 and 2, of releases 1.0.0 and 1.1.0. No other file knows them.
 *
 * Their tables are read as the frames of one of their backups, and frames are converted to the
 * current format. So opening, export and import share one reader and one converter.
 *
 * A distribution was a record, a manifest, the parts of a snapshot and whole patches, in frames of
 * the types below. In samplerd_chunks, `part` had the same numbers. Format 2 added the parts from 8
 * on, the fields that say so, and in a folder samplerd_blobs, for the bytes of full chunks. */
#include "proto/json/print.h"
#include "proto/reply/definition.h"
#include "proto/request/definition.h"
#include "server/base/log.h"
#include "server/store/tables.h"

#include <math.h>
#include <xxhash.h>

enum { OLD_PATCH = 3, OLD_RECORD, OLD_MANIFEST, OLD_RECEIPT };

static const uint64_t old_parts[SNAPSHOT_PARTS] = {
    [PART_DEFINITION] = 0, [PART_VALUES] = 1, [PART_LABELS] = 2, [PART_VIOLATIONS] = 8,
    [PART_BIRTHS] = 9,     [PART_DATA] = 10, /* JSON, with a NUL after each; empty for null */
};

/* ---- Their bytes. Each of these ends with a checksum. ---- */

/* Ends a record, and follows the fields of a receipt. Then come the name, and perhaps a NUL, the
 * capacity and the rest of a receipt's reply. */
typedef struct old_description {
    ident id;
    revision revision;
    uint64_t kind, method, size, bytes;
    double error_bound;
    int64_t created_ms, updated_ms, ttl_ms;
} old_description;

typedef struct old_receipt {
    ident key, fingerprint;
    uint32_t status, type_digest; /* format 1 has no digest of the Content-Type, but 0 */
    int64_t expires_ms;
} old_receipt;

typedef struct old_manifest {
    ident id;
    revision revision;
    struct {
        uint64_t size, checksum;
    } parts[SNAPSHOT_PARTS]; /* may end after three */
} old_manifest;

typedef struct old_patch {
    ident id;
    revision revision;
    uint64_t parent_tag;
} old_patch;

static bool decode_description(span *in, description *out)
{
    old_description old;
    if (!take_bytes(in, &old, sizeof old) || old.kind > KIND_CONTINUOUS ||
        old.method > SMP_METHOD_CDF)
        return false;
    *out = (description){
        .id = old.id,
        .revision = old.revision,
        /* There were no epochs. This one is the same in a record and in its receipts. */
        .epoch = XXH3_64bits_withSeed(&old.id, sizeof old.id, (uint64_t)old.created_ms),
        .kind = (kind)old.kind,
        .method = (smp_method)old.method,
        .summary = {.size = old.size, .bytes = old.bytes, .error_bound = old.error_bound},
        .created_ms = old.created_ms,
        .updated_ms = old.updated_ms,
        .ttl_ms = old.ttl_ms,
    };
    size_t name_size = strnlen(in->text, in->size);
    return name_size < NAME_SIZE && take_bytes(in, out->name, name_size) &&
           (in->size == 0 || (take_bytes(in, &(char){0}, 1) &&
                              take_bytes(in, &out->capacity, sizeof out->capacity)));
}

static bool decode_record(span in, store_record *out)
{
    *out = (store_record){0};
    return unseal(&in, 0) && take_bytes(&in, &out->base_version, sizeof out->base_version) &&
           take_bytes(&in, &(uint64_t){0}, sizeof out->log_bytes) &&
           decode_description(&in, &out->description);
}

static bool decode_manifest(span in, const store_record *record, old_manifest *out)
{
    *out = (old_manifest){0};
    return unseal(&in, 0) && in.size <= sizeof *out && take_bytes(&in, out, in.size) &&
           ident_equals(&out->id, &record->description.id) &&
           out->revision.version == record->base_version;
}

/* Leaves `in` at the patch's body. */
static bool decode_patch(span *in, old_patch *out)
{
    return unseal(in, 0) && take_bytes(in, out, sizeof *out);
}

/* ---- Converting patches ----
 *
 * A body was a bare change, or the word 2^64 - 1 and a list of redo records. Now it is always a
 * list, and the data that ended a put has moved out of it. */

enum { REDO_CHANGE = 0, REDO_PUT = 2, REDO_DEFINE = 3, PUT_HAS_DATA = 4 };

typedef struct redo_head {
    uint64_t type, size;
} redo_head;

typedef struct put_head {
    uint64_t index, columns, flags, label_size;
    double violation;
} put_head;

typedef struct converter {
    importer *into;
    store_record record; /* its version is 0 between distributions */
    smp_method method;   /* which the record had, whatever the scheme */
    uint64_t chunks;     /* written of the snapshot */
    journal_writer journal;
    buffer partial, references; /* the datum that a chunk ended in, and those before it */
    buffer body;                /* of a patch */
    data_array data;            /* of the same */
} converter;

static bool mentions(span text, const char *word)
{
    return memmem(text.text, text.size, word, strlen(word));
}

/* These schemes had a method too, though they draw from no table. */
static void note_options(converter *self, span text)
{
    self->record.description.method =
        mentions(text, "\"nsga2\"") || mentions(text, "\"lexicase\"") ? NO_METHOD : self->method;
}

static size_t padding(size_t size)
{
    return -size % sizeof(uint64_t);
}

static void append_redo(buffer *body, uint64_t type, span head, span rest)
{
    buffer_append(body, &(redo_head){type, head.size + rest.size}, sizeof(redo_head));
    buffer_append(body, head.text, head.size);
    buffer_append(body, rest.text, rest.size);
    buffer_append(body, &(uint64_t){0}, padding(head.size + rest.size));
}

static bool convert_redo(converter *self, uint64_t type, span payload)
{
    if (type == REDO_DEFINE) note_options(self, payload);
    put_head put;
    if (type != REDO_PUT || !take_bytes(&payload, &put, sizeof put)) {
        append_redo(&self->body, type, (span){0}, payload);
        return true;
    }
    size_t kept = size_min(put.columns * sizeof(double) + put.label_size, payload.size);
    span data = {payload.text + kept, payload.size - kept};
    if (data.size > 0) put.flags |= PUT_HAS_DATA;
    append_redo(&self->body, type, (span){(const char *)&put, sizeof put},
                (span){payload.text, kept});
    return data.size == 0 || data_put_copy(&self->data, data_count(&self->data), data, true);
}

/* False means out of memory. */
static bool convert_body(converter *self, span old)
{
    static const char no_change[3 * sizeof(uint64_t)];
    self->body.size = 0;
    data_free(&self->data);
    span rest = old;
    uint64_t first;
    if (!take_bytes(&rest, &first, sizeof first) || first != UINT64_MAX) {
        return span_equals(old, (span){no_change, sizeof no_change}) ||
               (convert_redo(self, REDO_CHANGE, old) && !self->body.failed);
    }
    for (redo_head head; take_bytes(&rest, &head, sizeof head);) {
        size_t size = size_min(head.size, rest.size),
               padded = size_min(size + padding(size), rest.size);
        if (!convert_redo(self, head.type, (span){rest.text, size})) return false;
        rest = (span){rest.text + padded, rest.size - padded};
    }
    return !self->body.failed;
}

/* No chunk of the journal holds both the snapshot's data and later patches. */
static bool convert_patch(converter *self, span bytes, problem *why)
{
    old_patch old;
    if (!decode_patch(&bytes, &old)) return frames_reject(&self->into->in, why);
    if (!convert_body(self, bytes)) return FAIL_NO_MEMORY(why);
    store_patch patch = {old.revision, old.parent_tag, bytes_in(&self->body),
                         (datum *const *)self->data.pointers.data, data_count(&self->data)};
    self->record.log_bytes += bytes.size + sizeof old;
    return (self->journal.last.version > 0 || journal_flush(&self->journal, why)) &&
           journal_write_patch(&self->journal, &self->record, &patch, why);
}

/* ---- Converting snapshots and receipts ---- */

static stored_part part_of(part which, span bytes)
{
    return (stored_part){FIRST_GENERATION + which, bytes.size, XXH3_64bits(bytes.text, bytes.size)};
}

static bool write_chunk(converter *self, part which, span bytes, problem *why)
{
    chunk_key key = {FIRST_GENERATION + which, .number = self->chunks++};
    return chunk_write(self->into->session, &self->into->owner, key, bytes, why);
}

/* Laws were built in another way, with a bound that was not always true. So each is built once. One
 * that is refused now stays in the store, without a bound. False means out of memory. */
static bool summarize_law(description *about, const definition *stored, span text)
{
    smp_discrete *discrete = NULL;
    smp_density *density = NULL;
    smp_error error;
    smp_status status = stored->kind == KIND_DISCRETE
                            ? smp_discrete_new(&discrete, &stored->law, &error)
                            : smp_density_new(&density, &stored->law, &error);
    if (discrete) about->summary = smp_discrete_summary(discrete);
    if (density) about->summary = smp_density_summary(density);
    smp_discrete_free(discrete);
    smp_density_free(density);
    if (status != SMP_OK)
        log_warning("distribution %s must be replaced before it is drawn from: %s; it is %.*s",
                    text_of_ident(&about->id).text, error.message, (int)text.size, text.text);
    return status != SMP_ERR_NOMEM;
}

/* Without parameters it stayed within [0, 1], and would now fill its support. */
static bool pin_uniform(converter *self, definition *stored, span *text, problem *why)
{
    static const smp_param origin = {"loc", 0};
    smp_law *law = &stored->law;
    if (!law->family || strcmp(law->family, "uniform") != 0 || law->param_count > 0) return true;
    law->params = &origin;
    law->param_count = 1;
    self->body.size = 0;
    if (!definition_write_stored(stored, &self->body, why)) return false;
    *text = bytes_in(&self->body);
    self->record.layout.parts[PART_DEFINITION] = part_of(PART_DEFINITION, *text);
    return true;
}

/* `text` is the first chunk of the definition. If it is unreadable, loading will say so. */
static bool convert_definition(converter *self, span text, problem *why)
{
    description *about = &self->record.description;
    if (about->kind == KIND_FINITE) {
        note_options(self, text);
        return write_chunk(self, PART_DEFINITION, text, why);
    }
    definition stored;
    bool ok = definition_read_stored(&stored, text.text, text.size, self->body.allocator, why)
                  ? pin_uniform(self, &stored, &text, why) &&
                        (summarize_law(about, &stored, text) || FAIL_NO_MEMORY(why))
                  : why->code == PROBLEM_DAMAGED_STORE;
    definition_free(&stored);
    return ok && write_chunk(self, PART_DEFINITION, text, why);
}

static bool convert_datum(converter *self, span text, problem *why)
{
    data_reference reference = {0, text.size};
    if (text.size > 0) reference.key = self->record.layout.next_key++;
    self->record.layout.data_bytes += text.size;
    if (!buffer_append(&self->references, &reference, sizeof reference)) return FAIL_NO_MEMORY(why);
    return text.size == 0 || journal_write_datum(&self->journal, reference.key, text, true, why);
}

static bool convert_data(converter *self, span rest, problem *why)
{
    while (rest.size > 0) {
        size_t size = strnlen(rest.text, rest.size);
        if (!buffer_append(&self->partial, rest.text, size)) return FAIL_NO_MEMORY(why);
        if (size == rest.size) break;
        if (!convert_datum(self, bytes_in(&self->partial), why)) return false;
        self->partial.size = 0;
        rest = (span){rest.text + size + 1, rest.size - size - 1};
    }
    return true;
}

static bool end_distribution(converter *self, problem *why)
{
    store_record record = self->record;
    self->record = (store_record){0};
    if (record.description.revision.version == 0) return true;
    span all = bytes_in(&self->references);
    record.layout.parts[PART_DATA] = part_of(PART_DATA, all);
    for (size_t done = 0; done < all.size; done += CHUNK_SIZE) {
        if (!write_chunk(self, PART_DATA,
                         (span){all.text + done, size_min(all.size - done, CHUNK_SIZE)}, why))
            return false;
    }
    return journal_flush(&self->journal, why) && import_end(self->into, &record, why);
}

static bool begin_distribution(converter *self, const store_record *record, problem *why)
{
    self->record = *record;
    self->record.layout = (store_layout){.log_start = record->base_version, .next_key = 1};
    self->method = record->description.method;
    if (record->description.kind != KIND_FINITE) self->record.description.summary.error_bound = NAN;
    self->chunks = self->partial.size = self->references.size = 0;
    self->journal.last = (chunk_key){0};
    return import_begin(self->into, &record->description.id, why);
}

static bool convert_manifest(converter *self, span bytes, problem *why)
{
    old_manifest old;
    if (!decode_manifest(bytes, &self->record, &old)) return frames_reject(&self->into->in, why);
    self->record.layout.base_tag = old.revision.tag;
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        self->record.layout.parts[which] = (stored_part){
            FIRST_GENERATION + which, old.parts[which].size, old.parts[which].checksum};
    }
    return true;
}

static bool convert_receipt(converter *self, span in, problem *why)
{
    store_session *session = self->into->session;
    old_receipt old;
    store_receipt receipt = {.reply = session_buffer(session)};
    if (!unseal(&in, 0) || !take_bytes(&in, &old, sizeof old) ||
        !decode_description(&in, &receipt.description))
        return frames_reject(&self->into->in, why);
    receipt.key = old.key;
    receipt.fingerprint = old.fingerprint;
    memcpy(receipt.fingerprint.bytes + FINGERPRINT_BODY_SIZE, &old.type_digest,
           sizeof old.type_digest);
    receipt.status = old.status;
    receipt.expires_ms = old.expires_ms;
    bool ok = !import_wants_receipt(self->into, &receipt) ||
              ((buffer_append(&receipt.reply, in.text, in.size) || FAIL_NO_MEMORY(why)) &&
               store_put_receipt(session, &receipt, why));
    buffer_free(&receipt.reply);
    return ok;
}

static bool convert_contents(converter *self, uint64_t type, span bytes, problem *why)
{
    if (type == OLD_MANIFEST) return convert_manifest(self, bytes, why);
    if (type == OLD_PATCH) return convert_patch(self, bytes, why);
    if (type == old_parts[PART_DATA]) return convert_data(self, bytes, why);
    if (type == old_parts[PART_DEFINITION] && self->chunks == 0)
        return convert_definition(self, bytes, why);
    for (part which = 0; which < PART_DATA; which++) {
        if (type == old_parts[which]) return write_chunk(self, which, bytes, why);
    }
    return frames_reject(&self->into->in, why);
}

static bool convert_frame(void *context, uint64_t type, buffer *payload, problem *why)
{
    converter *self = context;
    span bytes = bytes_in(payload);
    if (type != OLD_RECORD && type != OLD_RECEIPT && type != FRAME_END)
        return !self->into->is_wanted || convert_contents(self, type, bytes, why);
    if (!end_distribution(self, why)) return false;
    if (type == OLD_RECEIPT) return convert_receipt(self, bytes, why);
    store_record record;
    return type == FRAME_END ||
           (decode_record(bytes, &record) ? begin_distribution(self, &record, why)
                                          : frames_reject(&self->into->in, why));
}

static converter converter_for(importer *into)
{
    buffer empty = session_buffer(into->session);
    return (converter){into,
                       .journal = {into->session, &into->owner, .pending = empty},
                       .partial = empty,
                       .references = empty,
                       .body = empty,
                       .data = data_empty(empty.allocator)};
}

static void converter_free(converter *self)
{
    buffer_free(&self->journal.pending);
    buffer_free(&self->partial);
    buffer_free(&self->references);
    buffer_free(&self->body);
    data_free(&self->data);
}

bool migration_import(importer *into, buffer *scratch, problem *why)
{
    converter self = converter_for(into);
    bool ok = frames_visit(&into->in, scratch, convert_frame, &self, why);
    converter_free(&self);
    return ok;
}

/* ---- Reading their tables ---- */

typedef struct old_queries {
    const char *ids, *distribution, *chunks, *chunks_with_blobs, *keys, *receipt;
} old_queries;

#define OLD_CHUNKS(tables, data)                                                                   \
    "SELECT version, number, " data " FROM " tables "chunks WHERE id = $1 AND part = $2"           \
    " AND (version, number) >= ($3, $4) ORDER BY version, number LIMIT $5"

#define OLD_QUERIES(tables)                                                                        \
    {                                                                                              \
        "SELECT id FROM " tables "distributions WHERE id > $1 ORDER BY id LIMIT $2",               \
            "SELECT version, tag, record, manifest FROM " tables "distributions WHERE id = $1",    \
            OLD_CHUNKS(tables, "data"),                                                            \
            OLD_CHUNKS(tables,                                                                     \
                       "CASE typeof(data) WHEN 'integer' THEN"                                     \
                       " (SELECT bytes FROM samplerd_blobs WHERE blob_id = data) ELSE data END"),  \
            "SELECT id FROM " tables "receipts WHERE id > $1 ORDER BY id LIMIT $2",                \
            "SELECT expires_ms, 0, receipt, NULL FROM " tables "receipts WHERE id = $1"            \
    }

static const old_queries in_place = OLD_QUERIES("samplerd_");
static const old_queries set_aside = OLD_QUERIES("samplerd_old_");

#define CHUNKS_PER_QUERY 16

/* A row, copied so that other queries can run while it is in use. */
typedef struct old_row {
    int64_t integers[2];
    buffer bytes[2];
} old_row;

typedef struct table_reader {
    store_session *session;
    const old_queries *queries;
    frame_visitor *visit;
    void *context;
    converter *migration; /* or NULL in an export, which fails on damage */
    size_t count;         /* of distributions */

    old_row rows[CHUNKS_PER_QUERY];
    size_t row_count, byte_columns;

    /* Of the distribution being read. */
    ident id;
    bool is_damaged;
    XXH3_state_t *checksum; /* of the part */
    revision reached;
    buffer patch;
    int64_t patch_version;
} table_reader;

static bool copy_row(void *context, const sql_value *row, problem *why)
{
    table_reader *self = context;
    old_row *out = &self->rows[self->row_count++];
    for (size_t i = 0; i < COUNT_OF(out->integers); i++) out->integers[i] = row[i].integer;
    for (size_t i = 0; i < self->byte_columns; i++) {
        out->bytes[i].allocator = self->patch.allocator;
        out->bytes[i].size = 0;
        if (!buffer_append(&out->bytes[i], row[2 + i].bytes, row[2 + i].size))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}

static bool read_rows(table_reader *self, sql_query query, size_t byte_columns, problem *why)
{
    self->row_count = 0;
    self->byte_columns = byte_columns;
    query.visit = copy_row;
    query.context = self;
    return session_query(self->session, &query, why);
}

static bool read_row(table_reader *self, const char *text, const ident *id, problem *why)
{
    return read_rows(self, (sql_query){text, .arguments = {sql_ident(id)}}, 2, why) &&
           (self->row_count == 1 || record_fail_damaged(self->session, id, why));
}

static bool pass_patch(table_reader *self, problem *why)
{
    if (self->patch.size == 0) return true;
    old_patch found;
    self->is_damaged |= !decode_patch(&(span){self->patch.data, self->patch.size}, &found) ||
                        found.revision.version != self->reached.version + 1 ||
                        found.parent_tag != self->reached.tag;
    if (!self->is_damaged) self->reached = found.revision;
    bool ok = self->is_damaged || self->visit(self->context, OLD_PATCH, &self->patch, why);
    self->patch.size = 0;
    return ok;
}

static bool pass_chunk(table_reader *self, uint64_t type, old_row *row, problem *why)
{
    if (type != OLD_PATCH) {
        XXH3_64bits_update(self->checksum, row->bytes->data, row->bytes->size);
        return self->visit(self->context, type, row->bytes, why);
    }
    if (row->integers[0] != self->patch_version && !pass_patch(self, why)) return false;
    self->patch_version = row->integers[0];
    return buffer_append(&self->patch, row->bytes->data, row->bytes->size) || FAIL_NO_MEMORY(why);
}

static bool pass_chunks(table_reader *self, uint64_t type, int64_t version, problem *why)
{
    const store *from = self->session->store;
    bool has_blobs = from->format == 2 && !from->driver->shared;
    for (int64_t number = 0;;) {
        sql_query query = {has_blobs ? self->queries->chunks_with_blobs : self->queries->chunks,
                           .arguments = {sql_ident(&self->id), sql_unsigned(type),
                                         sql_integer(version), sql_integer(number),
                                         sql_integer(CHUNKS_PER_QUERY)}};
        if (!read_rows(self, query, 1, why)) return false;
        for (old_row *row = self->rows; row < self->rows + self->row_count; row++) {
            if (!pass_chunk(self, type, row, why)) return false;
            version = row->integers[0];
            number = row->integers[1] + 1;
        }
        if (self->row_count < CHUNKS_PER_QUERY) return true;
    }
}

static bool pass_contents(table_reader *self, const old_manifest *manifest, revision last,
                          problem *why)
{
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        if (manifest->parts[which].size == 0) continue;
        XXH3_64bits_reset(self->checksum);
        if (!pass_chunks(self, old_parts[which], 0, why)) return false;
        self->is_damaged |= XXH3_64bits_digest(self->checksum) != manifest->parts[which].checksum;
    }
    self->reached = manifest->revision;
    bool ok = last.version == self->reached.version ||
              (pass_chunks(self, OLD_PATCH, (int64_t)self->reached.version + 1, why) &&
               pass_patch(self, why));
    self->is_damaged |= !revision_equals(self->reached, last);
    return ok;
}

/* One damaged distribution must not keep the others from being served. It stays damaged, by a
 * definition that is not the size that its record says, and can be replaced or deleted. */
static bool pass_damage(table_reader *self, problem *why)
{
    session_report_damage(self->session, &self->id, "the contents", why);
    if (!self->migration) return false;
    log_warning("%s", why->detail);
    stored_part *text = &self->migration->record.layout.parts[PART_DEFINITION];
    *text = (stored_part){FIRST_GENERATION, .size = text->size + 1};
    return true;
}

/* In a folder, the next distributions then take this one's pages. */
static bool release_pages(table_reader *self, problem *why)
{
    return !self->migration || self->session->store->driver->shared ||
           SESSION_DEFER(self->session, why, "DELETE FROM samplerd_old_chunks WHERE id = $1",
                         sql_ident(&self->id));
}

static bool pass_distribution(void *context, const ident *id, problem *why)
{
    table_reader *self = context;
    self->id = *id;
    self->count++;
    if (!read_row(self, self->queries->distribution, id, why)) return false;
    old_row *row = self->rows;
    store_record record;
    if (!decode_record(bytes_in(row->bytes), &record)) {
        record = (store_record){.description = {*id, .revision = {(uint64_t)row->integers[0],
                                                                  (uint64_t)row->integers[1]}}};
        return (!self->migration || (end_distribution(self->migration, why) &&
                                     begin_distribution(self->migration, &record, why))) &&
               pass_damage(self, why);
    }
    old_manifest manifest;
    self->is_damaged = !decode_manifest(bytes_in(&row->bytes[1]), &record, &manifest);
    return self->visit(self->context, OLD_RECORD, row->bytes, why) &&
           (self->is_damaged ||
            (self->visit(self->context, OLD_MANIFEST, &row->bytes[1], why) &&
             pass_contents(self, &manifest, record.description.revision, why))) &&
           (!self->is_damaged || pass_damage(self, why)) && release_pages(self, why);
}

/* A damaged receipt stays so until it expires, or its write would be applied again. */
static bool pass_receipt(void *context, const ident *key, problem *why)
{
    table_reader *self = context;
    if (!read_row(self, self->queries->receipt, key, why)) return false;
    old_row *row = self->rows;
    if (unseal(&(span){row->bytes->data, row->bytes->size}, 0))
        return self->visit(self->context, OLD_RECEIPT, row->bytes, why);
    if (self->migration)
        return receipts_put(self->session, key, row->integers[0], span_of("damaged"), why);
    return FAIL(why, PROBLEM_DAMAGED_STORE, "%s is damaged: a receipt cannot be read as written",
                self->session->store->name);
}

static bool pass_tables(table_reader *self, problem *why)
{
    self->patch = session_buffer(self->session);
    self->checksum = XXH3_createState();
    bool ok = (self->checksum || FAIL_NO_MEMORY(why)) &&
              session_visit_ids(self->session, self->queries->ids, pass_distribution, self, why) &&
              session_visit_ids(self->session, self->queries->keys, pass_receipt, self, why) &&
              self->visit(self->context, FRAME_END, &self->patch, why);
    for (size_t i = 0; i < COUNT_OF(self->rows); i++) {
        buffer_free(&self->rows[i].bytes[0]);
        buffer_free(&self->rows[i].bytes[1]);
    }
    buffer_free(&self->patch);
    XXH3_freeState(self->checksum);
    return ok;
}

static bool write_frame(void *context, uint64_t type, buffer *payload, problem *why)
{
    return frames_write(context, type, bytes_in(payload), why);
}

bool migration_export(store_session *session, FILE *out, size_t *count, problem *why)
{
    frames backup;
    table_reader tables = {session, &in_place, write_frame, .context = &backup};
    bool ok = frames_start_writing(&backup, out, (uint64_t)session->store->format, why) &&
              pass_tables(&tables, why);
    *count = tables.count;
    return ok;
}

/* ---- Replacing their tables ----
 *
 * A replica of an earlier release may still be running. Renaming waits for its transactions and
 * keeps it out from then on. The new tables have the old names, but each lacks a column that such a
 * replica names whenever it reads a version or writes. */

static const char *const setting_aside[] = {
    "ALTER TABLE samplerd_distributions RENAME TO samplerd_old_distributions",
    "ALTER TABLE samplerd_chunks RENAME TO samplerd_old_chunks",
    "ALTER TABLE samplerd_receipts RENAME TO samplerd_old_receipts",
    "DROP INDEX IF EXISTS samplerd_distributions_by_name",
    "DROP INDEX IF EXISTS samplerd_distributions_by_expiry",
    "DROP INDEX IF EXISTS samplerd_receipts_by_expiry",
    "DROP TABLE IF EXISTS samplerd_garbage",
    "DROP TABLE samplerd_format",
    NULL,
};

static const char *const dropping[] = {
    "DROP TABLE samplerd_old_distributions",
    "DROP TABLE samplerd_old_chunks",
    "DROP TABLE samplerd_old_receipts",
    "DROP TABLE IF EXISTS samplerd_blobs",
    NULL,
};

bool migrate_tables(store_session *session, problem *why)
{
    importer into = {session, .request = &(import_request){0}};
    converter migration = converter_for(&into);
    table_reader tables = {session, &set_aside, convert_frame, &migration, .migration = &migration};
    bool ok = session_run_each(session, setting_aside, why) && schema_create(session, why) &&
              pass_tables(&tables, why) && session_run_each(session, dropping, why);
    converter_free(&migration);
    return ok;
}
