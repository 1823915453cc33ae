/* What the files of the store share. Each calls only those above it:
 *
 *   session.c    running SQL
 *   records.c    the schema, and the rows of distributions and receipts
 *   chunks.c     the rows that hold contents, and the list of those that are garbage
 *   journal.c    patches and data
 *   sweep.c      deleting in the background
 *   snapshots.c  drafts, and the writes that change a snapshot
 *   backup.c     export and import
 *   migration.c  earlier formats
 *   store.c      opening
 *
 * The databases are behind driver.h. docs/storage.md has the layout of all stored bytes. */
#ifndef SERVER_STORE_TABLES_H
#define SERVER_STORE_TABLES_H

#include "server/store/driver.h"

#define FORMAT_VERSION 3

/* Steps over `size` bytes, which it copies to `out`. False if there are fewer. */
static inline bool take_bytes(span *rest, void *out, size_t size)
{
    if (size > rest->size) return false;
    memcpy(out, rest->text, size);
    *rest = (span){rest->text + size, rest->size - size};
    return true;
}

static inline span bytes_in(const buffer *self)
{
    return (span){self->data, self->size};
}

/* ---- session.c ---- */

struct store_session {
    store *store;
    connection *link; /* or NULL */
    transaction_kind transaction;
    problem failure; /* that has aborted the transaction, if any */
};

static inline buffer session_buffer(const store_session *self)
{
    return (buffer){.allocator = self->store->options.allocator};
}

/* See the driver's begin(). */
bool session_begin(store_session *self, transaction_kind purpose, const ident *keys, size_t count,
                   bool *busy, problem *why);
bool session_query(store_session *self, sql_query *query, problem *why);
bool session_yield(store_session *self, problem *why); /* see the driver's yield() */

/* Commits if `ok`, and otherwise rolls back. Returns whether all went well. */
bool session_finish(store_session *self, bool ok, problem *why);

/* Runs statements without arguments, up to a NULL. */
bool session_run_each(store_session *self, const char *const *texts, problem *why);

/* Runs a statement that gives no rows. Inside a transaction it may share the round trip of a later
 * statement or of the commit, which then reports its failure. The arguments are sql_values, and are
 * copied at once. */
#define SESSION_DEFER(self, why, sql, ...)                                                         \
    session_query(self,                                                                            \
                  &(sql_query){.text = (sql), .arguments = {__VA_ARGS__}, .may_defer = true}, why)

#define ID_PAGE_SIZE 256

typedef struct id_page {
    size_t count;
    ident ids[ID_PAGE_SIZE];
} id_page;

/* `text` selects ids, given `bound` as $1 and the most that it may give as $2. */
bool session_read_ids(store_session *session, id_page *out, const char *text, sql_value bound,
                      problem *why);

/* Visits all ids that `text` selects, given the one before as $1. The visitor may query. */
typedef bool id_visitor(void *context, const ident *id, problem *why);
bool session_visit_ids(store_session *session, const char *text, id_visitor *visit, void *context,
                       problem *why);

/* Reports that `what`, as in "the labels", of a distribution is not as it was written. */
void session_report_damage(const store_session *self, const ident *id, const char *what,
                           problem *why);
#define FAIL_DAMAGED(self, id, what, why) (session_report_damage(self, id, what, why), false)

/* ---- records.c ---- */

bool schema_create(store_session *session, problem *why);

static inline bool has_same_snapshot(const store_record *a, const store_record *b)
{
    return ident_equals(&a->layout.owner, &b->layout.owner) && a->base_version == b->base_version &&
           a->layout.base_tag == b->layout.base_tag;
}

/* Stored bytes end with a checksum of the rest. Unsealing checks it and cuts it off. */
bool seal(buffer *bytes, uint64_t seed);
bool unseal(span *bytes, uint64_t seed);

/* An encoder replaces what `out` holds, and fails only for lack of memory. A decoder fails if the
 * bytes are damaged. */
bool record_encode(buffer *out, const store_record *record);
bool record_decode(store_record *out, span bytes);
bool receipt_encode(buffer *out, const store_receipt *receipt);

/* Leaves out->reply empty: *reply points into `bytes`. */
bool receipt_decode(store_receipt *out, span *reply, span bytes);

/* For damage that no write can mend, such as a row that its id does not lead to. Always false. */
bool record_fail_damaged(const store_session *session, const ident *id, problem *why);

/* Adds the row unless the id has one, and says which in *added. */
bool records_add(store_session *session, store_record *record, bool *added, problem *why);

/* Stores a later state of the record. */
bool records_update(store_session *session, store_record *record, problem *why);

/* Stores an encoded receipt. */
bool receipts_put(store_session *session, const ident *key, int64_t expires_ms, span bytes,
                  problem *why);

/* ---- chunks.c ----
 *
 * Both databases limit a value to about 1 GB, and hold copies of it in memory, so contents are cut
 * into rows. All chunks of a distribution have one owner, a random id that lasts until the
 * distribution is replaced. Under it the journal is series 0, and each part of a snapshot is a
 * series of its own: its generation, a multiple of 8, plus the part's number. */

/* Large enough to hide the cost of a statement, small enough to stay in the CPU's cache while the
 * database copies it. Readers take chunks of any size. */
#define CHUNK_SIZE ((size_t)256 << 10)

enum {
    JOURNAL_SERIES = 0,
    FIRST_GENERATION = 8,

    /* In the list of garbage, where JOURNAL_SERIES stands for what the journal no longer needs: */
    ALL_PARTS = 7,        /* added to a generation */
    ALL_SERIES = -1,      /* of the owner */
    UNFINISHED_PATCH = -2 /* the journal past the record's version */
};

typedef struct chunk_key {
    int64_t series;
    uint64_t version; /* in the journal, that of the last patch in the chunk; otherwise 0 */
    uint64_t number;
} chunk_key;

/* The last key that a version can have. */
static inline chunk_key end_of(int64_t series, uint64_t version)
{
    return (chunk_key){series, version, INT64_MAX};
}

ident owner_new(void);

bool chunk_write(store_session *session, const ident *owner, chunk_key key, span bytes,
                 problem *why);

/* Both keys are of one series, and both are included. */
bool chunks_delete(store_session *session, const ident *owner, chunk_key first, chunk_key last,
                   problem *why);

typedef bool chunk_visitor(void *context, chunk_key key, span bytes, problem *why);

/* Visits the chunks between two such keys in order. Needs a transaction. */
bool chunks_visit(store_session *session, const ident *owner, chunk_key first, chunk_key last,
                  chunk_visitor *visit, void *context, problem *why);

#define ROWS_PER_STEP 1024

/* As many chunks as one transaction may delete: ROWS_PER_STEP, or STORE_STEP_BYTES. */
typedef struct chunk_step {
    size_t count, bytes;
    bool has_more;
    chunk_key keys[ROWS_PER_STEP];
    size_t sizes[ROWS_PER_STEP];
} chunk_step;

/* Lists the first step of the chunks from `first` to the end of last's series and version. */
bool chunks_list(store_session *session, const ident *owner, chunk_key first, chunk_key last,
                 chunk_step *out, problem *why);

/* Visits one part of the snapshot, and fails at the end unless it is what the record says. */
bool part_visit(store_session *session, const store_record *record, part which,
                chunk_visitor *visit, void *context, problem *why);

/* The same, and appends it to `out`. */
bool part_read(store_session *session, const store_record *record, part which, buffer *out,
               problem *why);

/* A row of the list of garbage: chunks that are too many to delete in one transaction. */
typedef struct garbage {
    ident owner;
    int64_t series;
    ident id; /* of the distribution, where the series is a part of the journal */
} garbage;

/* `written_ms` is 0, except for a draft, which the sweep spares while it is being written. */
bool garbage_list(store_session *session, const garbage *which, int64_t written_ms, problem *why);
bool garbage_unlist(store_session *session, const garbage *which, problem *why);

bool garbage_count(store_session *session, const garbage *which, int64_t *chunks, problem *why);

bool garbage_delete_step(store_session *session, const garbage *which, bool *remains, problem *why);

/* Deletes one step at once, and lists the rest. */
bool garbage_discard(store_session *session, const garbage *which, problem *why);

/* Deletes a distribution if it has expired by `expired_ms`, or in any case if that is NULL. */
bool distribution_discard(store_session *session, const ident *id, const int64_t *expired_ms,
                          problem *why);

/* ---- journal.c ---- */

/* What PART_DATA holds for each item, as far as the last one with data. */
typedef struct data_reference {
    uint64_t key; /* or 0 */
    uint64_t size;
} data_reference;

/* Start from `{session, owner, .pending = session_buffer(session)}`, and free `pending`. */
typedef struct journal_writer {
    store_session *session;
    const ident *owner;
    buffer pending;  /* the entries of the next chunk */
    chunk_key last;  /* of that chunk. Its number is the key of the last entry. */
    uint64_t chunks; /* written */
    uint64_t bytes;  /* that they take, roughly */

    const garbage *unfinished; /* to list if it yields between steps; NULL if it must not yield */
    uint64_t yielded_at;       /* a value of `bytes` */
} journal_writer;

/* Data that no patch brings, in order of key. */
bool journal_write_datum(journal_writer *self, uint64_t key, span bytes, bool is_json,
                         problem *why);

/* Takes its keys from record->layout. */
bool journal_write_patch(journal_writer *self, store_record *record, const store_patch *patch,
                         problem *why);
bool journal_flush(journal_writer *self, problem *why);

/* Stores a chunk as journal_visit_live() gives it. It may append to `entries`. */
bool journal_write_chunk(store_session *session, const ident *owner, chunk_key key, buffer *entries,
                         problem *why);

/* Fills the empty `out` with the data that the snapshot refers to. */
bool journal_read_data(store_session *session, const store_record *record, data_array *out,
                       problem *why);

/* Checks the journal, and visits its chunks less all that the snapshot has made needless. */
bool journal_visit_live(store_session *session, const store_record *record, chunk_visitor *visit,
                        void *context, problem *why);

/* Deletes the patches before the log's start, and the data that they and the registration brought
 * and the snapshot does not refer to. What is dead stays so, whatever is written meanwhile. */
typedef struct journal_trim {
    store_record record;
    buffer live; /* the references, in order of key */
    size_t next_live;
    chunk_key next;
    bool is_done;
} journal_trim;

/* The caller frees out->live in any case. */
bool journal_begin_trim(store_session *session, const store_record *record, journal_trim *out,
                        problem *why);
bool journal_trim_step(store_session *session, journal_trim *self, problem *why);

/* Deletes what a large patch has left that was never stored. Needs the id's lock. */
bool journal_drop_unfinished(store_session *session, const ident *owner, uint64_t stored_version,
                             problem *why);

/* ---- sweep.c ---- */

/* The time for a draft's row in the list of garbage. */
int64_t sweep_draft_time(const store *self);

/* Deletes one step of garbage, outside a transaction. Sets *more if there may be more. */
bool sweep_garbage(store_session *session, int64_t now_ms, bool *more, problem *why);

/* ---- backup.c ----
 *
 * A backup is a signature, a format version, and frames. Each frame's checksum starts from the one
 * before, so that a lost, repeated or moved frame shows as well as a changed one. */

typedef struct frames {
    FILE *file;
    uint64_t checksum;
    uint64_t offset; /* of the frame read last, for messages */
    uint64_t next_offset;
} frames;

#define FRAME_END 7 /* in every format */

bool frames_start_writing(frames *out, FILE *file, uint64_t format, problem *why);
bool frames_write(frames *self, uint64_t type, span payload, problem *why);
bool frames_start_reading(frames *out, FILE *file, uint64_t *format, problem *why);

/* Gives each frame to the visitor, up to and including FRAME_END. */
typedef bool frame_visitor(void *context, uint64_t type, buffer *payload, problem *why);
bool frames_visit(frames *self, buffer *scratch, frame_visitor *visit, void *context, problem *why);

/* Reports that the frame read last is damaged, and returns false. */
bool frames_reject(const frames *self, problem *why);

bool backup_write(store_session *session, FILE *out, size_t *count, problem *why);

typedef struct importer {
    store_session *session;
    import_request *request;
    frames in;
    buffer skipped; /* ident, in order */

    /* Of the distribution being read. */
    bool is_wanted;
    ident owner;
} importer;

/* Chunks go between these two calls, if the distribution is wanted. */
bool import_begin(importer *self, const ident *id, problem *why);
bool import_end(importer *self, store_record *record, problem *why);

bool import_wants_receipt(const importer *self, const store_receipt *receipt);

frame_visitor import_frame; /* for an importer */

/* ---- migration.c ---- */

/* Rewrites the tables of format store->format in the open transaction. */
bool migrate_tables(store_session *session, problem *why);

/* A backup of such tables, in their own format. */
bool migration_export(store_session *session, FILE *out, size_t *count, problem *why);

/* Reads the frames of a backup of an earlier format. */
bool migration_import(importer *into, buffer *scratch, problem *why);

#endif
