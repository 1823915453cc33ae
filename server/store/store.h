/* What users gave, kept in SQLite or PostgreSQL: never a built table.
 *
 * A distribution is a record, a snapshot of its contents at `base_version`, and a journal. The
 * journal has the log of patches since the snapshot, and the items' data. Each datum is written
 * once, under a key by which snapshots refer to it. The log also reaches back to the snapshot
 * before, so that a replica which is a little behind can catch up without loading the contents.
 *
 * No transaction writes or deletes much more than STORE_STEP_BYTES. Larger contents are first
 * written as a draft, in steps, and the transaction that stores the record only makes it point to
 * them. What no record points to any more is deleted in steps by store_sweep().
 *
 * Failures are PROBLEM_UNAVAILABLE, PROBLEM_OUT_OF_SPACE or PROBLEM_DAMAGED_STORE. No call waits
 * for a server longer than the timeout, and no problem quotes a password. */
#ifndef SERVER_STORE_STORE_H
#define SERVER_STORE_STORE_H

#include "proto/base/data.h"
#include "proto/base/problem.h"
#include "proto/base/span.h"
#include "proto/request/read_options.h"

#include <stdio.h>

/* What a disk writes or deletes in some milliseconds. */
#define STORE_STEP_BYTES ((size_t)4 << 20)

/* The most keys that one transaction may lock. */
#define STORE_MAX_KEYS 512

typedef struct store_options {
    const char *location; /* a folder, or a postgresql:// URL */
    unsigned timeout_ms;
    bool read_only; /* takes no lock and creates nothing, so it works beside a running daemon */
    const smp_allocator *allocator;
} store_options;

typedef struct store store;

/* Creates the store if it is missing, and migrates one of an earlier format. One that is damaged,
 * newer or in use is refused untouched. Only after PROBLEM_UNAVAILABLE may trying again help; a
 * wrong location is PROBLEM_BAD_FIELD. */
bool store_open(store **out, const store_options *options, problem *why);
void store_close(store *self);

/* Whether other processes may write to it too. */
bool store_is_shared(const store *self);

/* How often the primary has changed its host or timeline. */
uint64_t store_failovers(const store *self);

unsigned store_timeout_ms(const store *self);

/* When an embedded store last failed, by clock_ns(); or 0 if it has taken a write since. */
int64_t store_fault_time(const store *self);

/* A connection for one thread at a time. It connects on first use, and again after a failure.
 * A reader never waits for a writer. In an embedded store, transactions take turns from their first
 * write on, so do any long work before that. */
typedef struct store_session store_session;

store_session *store_session_new(store *self); /* NULL when out of memory */
void store_session_free(store_session *session);

/* ---- Transactions ---- */

/* The reads that follow see one state of the store. End with store_rollback(). */
bool store_begin_read(store_session *session, problem *why);

/* For writes that need no key locked. */
bool store_begin_write(store_session *session, problem *why);

/* Also locks `keys` (ids and receipt keys, present or not, in any order, repeats allowed) against
 * other writers. The reads that follow see the latest state of what those keys name.
 *
 * It waits for other writers only for a moment. It then locks the keys that are free, and sets
 * busy[i] for each keys[i] that is not. What a busy key names must not be written. */
bool store_try_begin_write(store_session *session, const ident *keys, size_t count, bool *busy,
                           problem *why);

/* Durable on success. After PROBLEM_OUT_OF_SPACE nothing has changed; after any other failure the
 * outcome is unknown. Either way the transaction is over. */
bool store_commit(store_session *session, problem *why);

/* Ends the transaction, if there is one. */
void store_rollback(store_session *session);

/* Does the work that commits have put off so as to return sooner, which otherwise delays the next
 * transaction. Call it between transactions, once the clients have their answers. */
void store_tidy(store_session *session);

/* ---- Reading, inside a transaction or not. Expired records show until they are swept. ---- */

/* The parts of a snapshot. All but PART_DATA are opaque to the store. The numbers are stored. */
typedef enum part {
    PART_DEFINITION,
    PART_VALUES,
    PART_LABELS,
    PART_VIOLATIONS,
    PART_BIRTHS,
    PART_DATA, /* see store_refer_to_data() */
    SNAPSHOT_PARTS
} part;

typedef struct stored_part {
    uint64_t series, size, checksum;
} stored_part;

/* Where a distribution's bytes lie. Only the store sets it, and it is stored as it is here. */
typedef struct store_layout {
    ident owner;         /* of its chunks */
    uint64_t base_tag;   /* of the snapshot's revision */
    uint64_t log_start;  /* the log is whole from this version on */
    uint64_t next_key;   /* for the journal */
    uint64_t data_bytes; /* that the snapshot refers to */
    stored_part parts[SNAPSHOT_PARTS];
} store_layout;

typedef struct store_record {
    description description; /* its version is 0 if there is no such record */
    uint64_t base_version;
    uint64_t log_bytes; /* what the patches after base_version take, with their data */

    store_layout layout;
    uint64_t name_digest; /* of the name that its row is listed under */
    bool is_damaged;      /* it has only a revision, which is enough to replace or delete it */
} store_record;

typedef struct store_head {
    ident id;
    revision revision; /* version 0 if there is no such record */
} store_head;

typedef struct store_patch {
    revision revision;   /* that it led to */
    uint64_t parent_tag; /* of the revision that it applies to */
    span body;           /* opaque to the store; aligned to eight bytes when it is read */

    /* The data that it brings, none of it NULL. Storing gives each a new key. A reader may keep one
     * with datum_share(). */
    datum *const *data;
    size_t data_count;
} store_patch;

/* A visitor that returns false ends the read, which fails with the visitor's problem. */
typedef bool store_description_visitor(void *context, const description *found, problem *why);
typedef bool store_patch_visitor(void *context, const store_patch *found, problem *why);

/* A damaged record is a failure too, and sets out->is_damaged. */
bool store_read_record(store_session *session, const ident *id, store_record *out, problem *why);

/* Fills in the revision of each id, in one round trip; with none it only checks the connection. */
bool store_read_heads(store_session *session, store_head *heads, size_t count, problem *why);

/* Visits up to which->limit descriptions that have not expired by `now_ms`, in order of id.
 * That of a damaged record has only its id. */
bool store_list(store_session *session, const listing *which, int64_t now_ms,
                store_description_visitor *visit, void *context, problem *why);

/* The next two need the transaction in which the record was read. */

/* Appends each part of the snapshot to its buffer, except PART_DATA: that fills `data`. */
bool store_read_contents(store_session *session, const store_record *record,
                         buffer parts[SNAPSHOT_PARTS], data_array *data, problem *why);

/* Visits the patches from version `after` to the record's, or none if the log does not reach back
 * so far. Fails with PROBLEM_OVER_LIMIT once it has read more than `max_bytes`. */
bool store_read_patches(store_session *session, const store_record *record, uint64_t after,
                        size_t max_bytes, store_patch_visitor *visit, void *context, problem *why);

/* ---- Drafts, outside a transaction ---- */

typedef struct store_contents {
    span parts[SNAPSHOT_PARTS];
    const data_array *data; /* or NULL */
    size_t data_bytes;
} store_contents;

/* Sets all that concerns data. PART_DATA is written to the empty `scratch`, and a datum that has
 * never been stored gets its key. False means out of memory. */
bool store_refer_to_data(store_contents *contents, const data_array *data, buffer *scratch);

/* Contents on their way into the store; all members are the store's. Small contents need no steps,
 * and are written together with their record. The contents must not change while it is in use. */
typedef struct store_draft {
    store_contents unwritten;
    size_t next_datum;
    store_layout layout; /* that it will give its record */
    int64_t series;      /* that stands for all its chunks in the list of garbage */
    uint64_t chunks_written;
    bool has_checksums, is_started;
} store_draft;

/* For store_put(). */
store_draft store_draft_of(const store_contents *contents);

/* For store_compact(). It leaves out the data, and the parts that the snapshot has already. */
store_draft store_compaction_of(const store_record *saved, const store_contents *contents);

/* Whether store_write_step() must be called before the draft can be stored. */
bool store_draft_needs_step(const store_draft *draft);

/* It also deletes one step of garbage. After PROBLEM_OUT_OF_SPACE it may be repeated. */
bool store_write_step(store_session *session, store_draft *draft, problem *why);

/* Leaves the steps to store_sweep(), unless the draft has been stored. If this fails or is never
 * called, they are swept some minutes later. */
void store_discard_draft(store_session *session, const store_draft *draft);

/* ---- Writing, with the id locked. After a failure, roll back. ---- */

/* Replaces whatever the id had with record->description and the draft, and fills in the rest of the
 * record. */
bool store_put(store_session *session, store_record *record, store_draft *draft, problem *why);

/* Logs the patches that lead from the stored revision to record->description, and updates and
 * stores the record. If this is the transaction's first write, large patches are written in steps,
 * between which other transactions may write. */
bool store_append(store_session *session, store_record *record, const store_patch *patches,
                  size_t count, bool is_first_write, problem *why);

/* Whether the log has grown enough, or enough data has died, to be worth store_compact(). */
bool store_should_compact(const store_record *record);

/* Makes the draft, which has the contents of `saved`, the snapshot. There may be later patches. If
 * the distribution has been replaced or compacted since, it changes nothing and *is_stored is
 * false. It may leave dead data to store_sweep(). */
bool store_compact(store_session *session, const store_record *saved, store_draft *draft,
                   bool *is_stored, problem *why);

bool store_delete(store_session *session, const ident *id, problem *why);

/* ---- Receipts: the outcomes of writes that carried an Idempotency-Key ---- */

typedef struct store_receipt {
    ident key;         /* digest of the method, the path and the Idempotency-Key */
    ident fingerprint; /* of the request: see store_receipt_matches() */
    unsigned status;   /* of the reply; 0 if there is no such receipt */
    description description;
    int64_t expires_ms;
    buffer reply; /* the rest of the reply: any bytes, of any size */
} store_receipt;

/* A fingerprint is so many bytes of a digest of the query and the body. The rest stands for the
 * Content-Type, or is zeros in a receipt that holds for any. */
#define FINGERPRINT_BODY_SIZE 12

bool store_receipt_matches(const store_receipt *receipt, const ident *fingerprint);

/* The caller frees out->reply, whether this succeeds or not. */
bool store_read_receipt(store_session *session, const ident *key, store_receipt *out, problem *why);

/* Replaces any receipt under the same key. */
bool store_put_receipt(store_session *session, const store_receipt *receipt, problem *why);

/* ---- Whole-store work, each in a transaction of its own ---- */

/* Deletes a bounded amount of what has expired or is no longer referred to; *more says whether some
 * remains. It passes over ids that are locked. */
bool store_sweep(store_session *session, int64_t now_ms, bool *more, problem *why);

/* A backup of one state of the store, in a form that both kinds of store read. *count is the number
 * of distributions. */
bool store_export(store_session *session, FILE *out, size_t *count, problem *why);

#define BACKUP_SIGNATURE "samplerd backup\n"

typedef struct import_request {
    const ident *only;        /* or NULL for all */
    bool skips_existing;      /* otherwise an id that exists is refused */
    size_t imported, skipped; /* out: numbers of distributions */
} import_request;

/* All or nothing. The receipts of a distribution that is left out are left out too. */
bool store_import(store_session *session, FILE *in, import_request *request, problem *why);

#endif
