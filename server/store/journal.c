/* The journal: a distribution's patches and data, as entries in the order that they were written.
 *
 * Each entry has a key, higher than that of the entry before. A chunk holds whole entries, and has
 * the key of its last one for its number. So the small writes of one commit share one row, and a
 * large datum has a row almost to itself, which is deleted whole when the datum dies. */
#include "server/store/tables.h"

#include <stdlib.h>
#include <xxhash.h>

/* A chunk of this size takes no more data. */
#define FULL_CHUNK ((size_t)8 << 10)

/* What a row and its index entry take besides the data, roughly. */
#define ROW_OVERHEAD 64

/* The numbers are stored. A patch is its data, any pieces of its body, and then its end. */
typedef enum entry_type { ENTRY_JSON, ENTRY_BYTES, ENTRY_PIECE, ENTRY_END } entry_type;

typedef struct entry_head {
    uint64_t key;
    uint32_t type, size;
} entry_head;

/* Begins ENTRY_END. The rest of the body follows. */
typedef struct patch_head {
    revision revision;
    uint64_t parent_tag, data_count, body_size;
} patch_head;

/* A chunk's checksum depends on its owner, so that a damaged index cannot lead to another's. */
static uint64_t seed_of(const ident *owner)
{
    return XXH3_64bits(owner, sizeof *owner);
}

static bool next_entry(span *rest, entry_head *head, span *bytes)
{
    if (!take_bytes(rest, head, sizeof *head) || head->size > rest->size) return false;
    *bytes = (span){rest->text, head->size};
    *rest = (span){rest->text + head->size, rest->size - head->size};
    return true;
}

/* ---- Writing ---- */

bool journal_write_chunk(store_session *session, const ident *owner, chunk_key key, buffer *entries,
                         problem *why)
{
    return (seal(entries, seed_of(owner)) || FAIL_NO_MEMORY(why)) &&
           chunk_write(session, owner, key, bytes_in(entries), why);
}

static bool yield_if_due(journal_writer *self, problem *why)
{
    if (!self->unfinished || self->bytes - self->yielded_at < STORE_STEP_BYTES) return true;
    self->yielded_at = self->bytes;
    return garbage_list(self->session, self->unfinished, 0, why) &&
           session_yield(self->session, why);
}

bool journal_flush(journal_writer *self, problem *why)
{
    if (self->pending.size == 0) return true;
    if (!yield_if_due(self, why) ||
        !journal_write_chunk(self->session, self->owner, self->last, &self->pending, why))
        return false;
    self->chunks++;
    self->bytes += self->pending.size + ROW_OVERHEAD;
    self->pending.size = 0;
    return true;
}

static bool write_entry(journal_writer *self, chunk_key place, entry_type type, span first,
                        span second, problem *why)
{
    size_t size = first.size + second.size;
    if (size > INT32_MAX)
        return FAIL(why, PROBLEM_OVER_LIMIT, "an item's data is too large to store");
    bool is_full = type <= ENTRY_BYTES ? self->pending.size >= FULL_CHUNK
                                       : self->pending.size + size > CHUNK_SIZE;
    if (is_full && !journal_flush(self, why)) return false;

    entry_head head = {place.number, type, (uint32_t)size};
    self->last = place;
    if (!buffer_reserve(&self->pending, sizeof head + size + sizeof(uint64_t)))
        return FAIL_NO_MEMORY(why);
    buffer_append(&self->pending, &head, sizeof head);
    buffer_append(&self->pending, first.text, first.size);
    return buffer_append(&self->pending, second.text, second.size);
}

bool journal_write_datum(journal_writer *self, uint64_t key, span bytes, bool is_json, problem *why)
{
    return write_entry(self, (chunk_key){.number = key}, is_json ? ENTRY_JSON : ENTRY_BYTES, bytes,
                       (span){0}, why);
}

static chunk_key next_place(store_record *record, const store_patch *patch)
{
    return (chunk_key){JOURNAL_SERIES, patch->revision.version, record->layout.next_key++};
}

bool journal_write_patch(journal_writer *self, store_record *record, const store_patch *patch,
                         problem *why)
{
    for (size_t i = 0; i < patch->data_count; i++) {
        datum *each = patch->data[i];
        each->key = record->layout.next_key;
        if (!write_entry(self, next_place(record, patch), each->is_json ? ENTRY_JSON : ENTRY_BYTES,
                         datum_bytes(each), (span){0}, why))
            return false;
    }
    span rest = patch->body;
    for (; rest.size > CHUNK_SIZE; rest = (span){rest.text + CHUNK_SIZE, rest.size - CHUNK_SIZE}) {
        if (!write_entry(self, next_place(record, patch), ENTRY_PIECE,
                         (span){rest.text, CHUNK_SIZE}, (span){0}, why))
            return false;
    }
    patch_head head = {patch->revision, patch->parent_tag, patch->data_count, patch->body.size};
    return write_entry(self, next_place(record, patch), ENTRY_END,
                       (span){(const char *)&head, sizeof head}, rest, why);
}

bool journal_drop_unfinished(store_session *session, const ident *owner, uint64_t stored_version,
                             problem *why)
{
    return chunks_delete(session, owner, (chunk_key){JOURNAL_SERIES, .version = stored_version + 1},
                         end_of(JOURNAL_SERIES, INT64_MAX), why);
}

/* Readers stop at the record's version, so the steps of a large patch may be committed before it.
 * That is needed only where one writer keeps all others waiting. */
bool store_append(store_session *session, store_record *record, const store_patch *patches,
                  size_t count, bool is_first_write, problem *why)
{
    const ident *owner = &record->layout.owner;
    bool has_steps = session->store->driver->yield;
    garbage unfinished = {*owner, UNFINISHED_PATCH, record->description.id};
    journal_writer out = {session, owner, session_buffer(session),
                          .unfinished = has_steps && is_first_write ? &unfinished : NULL};
    bool ok =
        !has_steps || journal_drop_unfinished(session, owner, patches->revision.version - 1, why);
    for (size_t i = 0; ok && i < count; i++)
        ok = journal_write_patch(&out, record, &patches[i], why);
    ok = ok && journal_flush(&out, why) &&
         (out.yielded_at == 0 || garbage_unlist(session, &unfinished, why));
    buffer_free(&out.pending);
    record->log_bytes += out.bytes;
    return ok && records_update(session, record, why);
}

/* ---- Reading ---- */

typedef struct journal_reader {
    store_session *session;
    const store_record *record;
    const char *subject; /* for a report of damage */
    chunk_visitor *visit;
    void *context;
} journal_reader;

static bool fail_damaged(const journal_reader *self, problem *why)
{
    return FAIL_DAMAGED(self->session, &self->record->description.id, self->subject, why);
}

static bool unseal_chunk(void *context, chunk_key key, span bytes, problem *why)
{
    const journal_reader *self = context;
    return unseal(&bytes, seed_of(&self->record->layout.owner))
               ? self->visit(self->context, key, bytes, why)
               : fail_damaged(self, why);
}

static bool read_versions(journal_reader *self, uint64_t first, uint64_t last, problem *why)
{
    return chunks_visit(self->session, &self->record->layout.owner,
                        (chunk_key){JOURNAL_SERIES, .version = first}, end_of(JOURNAL_SERIES, last),
                        unseal_chunk, self, why);
}

/* ---- Reading patches ---- */

typedef struct log_reader {
    journal_reader journal;
    uint64_t after;
    revision reached; /* its tag is known once a patch has been delivered */
    size_t bytes_allowed;
    buffer body;
    data_array data;
    store_patch_visitor *visit;
    void *context;
} log_reader;

static bool deliver_patch(log_reader *self, const patch_head *head, problem *why)
{
    bool fits = head->revision.version == self->reached.version + 1 &&
                (self->reached.version == self->after || head->parent_tag == self->reached.tag) &&
                head->body_size == self->body.size && head->data_count == data_count(&self->data);
    if (!fits) return fail_damaged(&self->journal, why);
    self->reached = head->revision;
    store_patch found = {head->revision, head->parent_tag, bytes_in(&self->body),
                         (datum *const *)self->data.pointers.data, head->data_count};
    return !self->visit || self->visit(self->context, &found, why);
}

static bool put_datum(data_array *out, size_t index, const entry_head *head, span bytes,
                      problem *why)
{
    if (!data_put_copy(out, index, bytes, head->type == ENTRY_JSON)) return FAIL_NO_MEMORY(why);
    data_get(out, index)->key = head->key;
    return true;
}

/* The first chunk may begin with patches, or the rest of one, that the reader has already. */
static bool gather_entry(log_reader *self, const entry_head *head, span bytes, problem *why)
{
    if (head->type <= ENTRY_BYTES)
        return put_datum(&self->data, data_count(&self->data), head, bytes, why);
    patch_head end;
    bool is_end = head->type == ENTRY_END && take_bytes(&bytes, &end, sizeof end);
    if (!buffer_append(&self->body, bytes.text, bytes.size)) return FAIL_NO_MEMORY(why);
    if (!is_end) return true;
    bool ok = end.revision.version <= self->after || deliver_patch(self, &end, why);
    self->body.size = 0;
    data_free(&self->data);
    return ok;
}

static bool gather_chunk(void *context, chunk_key key, span entries, problem *why)
{
    (void)key;
    log_reader *self = context;
    if (entries.size > self->bytes_allowed)
        return FAIL(why, PROBLEM_OVER_LIMIT, "the log is too long");
    self->bytes_allowed -= entries.size;
    entry_head head;
    for (span bytes; next_entry(&entries, &head, &bytes);) {
        if (!gather_entry(self, &head, bytes, why)) return false;
    }
    return true;
}

bool store_read_patches(store_session *session, const store_record *record, uint64_t after,
                        size_t max_bytes, store_patch_visitor *visit, void *context, problem *why)
{
    revision last = record->description.revision;
    if (after < record->layout.log_start || after >= last.version) return true;
    log_reader self = {
        .journal = {session, record, "the patch log", gather_chunk, &self},
        .after = after,
        .reached.version = after,
        .bytes_allowed = max_bytes,
        .body = session_buffer(session),
        .data = data_empty(session->store->options.allocator),
        .visit = visit,
        .context = context,
    };
    bool ok = read_versions(&self.journal, after + 1, last.version, why) &&
              (revision_equals(self.reached, last) || fail_damaged(&self.journal, why));
    buffer_free(&self.body);
    data_free(&self.data);
    return ok;
}

/* ---- The data that a snapshot refers to ---- */

typedef struct live_datum {
    uint64_t key;
    uint32_t size, index; /* of its item */
} live_datum;

static int compare_keys(const void *a, const void *b)
{
    uint64_t first = ((const live_datum *)a)->key, second = ((const live_datum *)b)->key;
    return (first > second) - (first < second);
}

static size_t live_count(const buffer *live)
{
    return live->size / sizeof(live_datum);
}

/* NULL past the end. */
static const live_datum *live_at(const buffer *live, size_t place)
{
    return place < live_count(live) ? (const live_datum *)live->data + place : NULL;
}

/* Turns references into live_datums in order of key, in place. */
static void sort_references(buffer *references)
{
    _Static_assert(sizeof(live_datum) == sizeof(data_reference), "one takes the other's place");
    span rest = bytes_in(references);
    references->size = 0;
    data_reference each;
    for (uint32_t index = 0; take_bytes(&rest, &each, sizeof each); index++) {
        live_datum live = {each.key, (uint32_t)each.size, index};
        if (each.key != 0) buffer_append(references, &live, sizeof live);
    }
    if (references->size > 0)
        qsort(references->data, live_count(references), sizeof(live_datum), compare_keys);
}

static bool read_live(store_session *session, const store_record *record, buffer *out, problem *why)
{
    *out = session_buffer(session);
    if (!part_read(session, record, PART_DATA, out, why)) return false;
    sort_references(out);
    return true;
}

/* Walks the journal and the live data side by side. */
typedef struct sieve {
    const buffer *live;
    size_t next;
    data_array *found; /* gets the live data; or NULL, and then `kept` gets their entries */
    buffer kept;
    chunk_visitor *visit; /* of each chunk's `kept`, unless that is empty; or NULL */
    void *context;
} sieve;

static bool sift_entry(sieve *self, const entry_head *head, span bytes, problem *why)
{
    size_t first = self->next;
    for (const live_datum *each; (each = live_at(self->live, self->next)) &&
                                 each->key == head->key && each->size == head->size;
         self->next++) {
        if (self->found && !put_datum(self->found, each->index, head, bytes, why)) return false;
    }
    return self->found || self->next == first ||
           buffer_append(&self->kept, bytes.text - sizeof *head, sizeof *head + bytes.size) ||
           FAIL_NO_MEMORY(why);
}

static bool sift_chunk(void *context, chunk_key key, span entries, problem *why)
{
    sieve *self = context;
    self->kept.size = 0;
    entry_head head;
    for (span bytes; next_entry(&entries, &head, &bytes);) {
        if (!sift_entry(self, &head, bytes, why)) return false;
    }
    return !self->visit || self->kept.size == 0 ||
           self->visit(self->context, key, bytes_in(&self->kept), why);
}

static bool sift_snapshot(store_session *session, const store_record *record, sieve through,
                          problem *why)
{
    buffer live;
    through.live = &live;
    through.kept = session_buffer(session);
    journal_reader reader = {session, record, "the data", sift_chunk, &through};
    bool ok = read_live(session, record, &live, why) &&
              (live.size == 0 || read_versions(&reader, 0, record->base_version, why)) &&
              (through.next == live_count(&live) || fail_damaged(&reader, why));
    buffer_free(&through.kept);
    buffer_free(&live);
    return ok;
}

bool journal_read_data(store_session *session, const store_record *record, data_array *out,
                       problem *why)
{
    size_t count = record->layout.parts[PART_DATA].size / sizeof(data_reference);
    if (count > 0 && !buffer_reserve(&out->pointers, count * sizeof(datum *)))
        return FAIL_NO_MEMORY(why);
    return sift_snapshot(session, record, (sieve){.found = out}, why);
}

bool journal_visit_live(store_session *session, const store_record *record, chunk_visitor *visit,
                        void *context, problem *why)
{
    journal_reader log = {session, record, "the patch log", visit, context};
    return sift_snapshot(session, record, (sieve){.visit = visit, .context = context}, why) &&
           store_read_patches(session, record, record->base_version, SIZE_MAX, NULL, NULL, why) &&
           read_versions(&log, record->base_version + 1, record->description.revision.version, why);
}

/* ---- Trimming ---- */

bool journal_begin_trim(store_session *session, const store_record *record, journal_trim *out,
                        problem *why)
{
    *out = (journal_trim){.record = *record};
    return read_live(session, record, &out->live, why);
}

/* Stores the chunk again with only its live data, which begins at `first_live`. */
static bool shrink_chunk(store_session *session, const journal_trim *self, chunk_key key,
                         size_t first_live, problem *why)
{
    const ident *owner = &self->record.layout.owner;
    sieve through = {&self->live, first_live, .kept = session_buffer(session)};
    journal_reader reader = {session, &self->record, "the data", sift_chunk, &through};
    bool ok = chunks_visit(session, owner, key, key, unseal_chunk, &reader, why) &&
              (through.next == self->next_live || fail_damaged(&reader, why)) &&
              chunks_delete(session, owner, key, key, why) &&
              journal_write_chunk(session, owner, key, &through.kept, why);
    buffer_free(&through.kept);
    return ok;
}

/* Steps over the live data of the chunk with that number, and returns what it takes. */
static size_t measure_live(journal_trim *self, uint64_t number)
{
    size_t size = 0;
    for (const live_datum *each;
         (each = live_at(&self->live, self->next_live)) && each->key <= number; self->next_live++)
        size += sizeof(entry_head) + each->size;
    return size;
}

/* A chunk is written again once most of it is dead. So the journal holds at most twice its live
 * data, and rewriting costs less than writing the dead data did. */
bool journal_trim_step(store_session *session, journal_trim *self, problem *why)
{
    const store_layout *layout = &self->record.layout;
    chunk_step step;
    if (!chunks_list(session, &layout->owner, self->next, end_of(JOURNAL_SERIES, layout->log_start),
                     &step, why))
        return false;
    self->is_done = !step.has_more;
    size_t dead_from = 0; /* the chunks from here to the present one are all dead */
    for (size_t i = 0; i < step.count; i++) {
        chunk_key key = step.keys[i];
        size_t first_live = self->next_live, live = measure_live(self, key.number);
        self->next = (chunk_key){JOURNAL_SERIES, key.version, key.number + 1};
        if (live == 0) continue;
        if (dead_from < i &&
            !chunks_delete(session, &layout->owner, step.keys[dead_from], step.keys[i - 1], why))
            return false;
        if (2 * live < step.sizes[i] && !shrink_chunk(session, self, key, first_live, why))
            return false;
        dead_from = i + 1;
    }
    return dead_from == step.count || chunks_delete(session, &layout->owner, step.keys[dead_from],
                                                    step.keys[step.count - 1], why);
}
