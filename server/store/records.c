/* The schema, and the rows of distributions and receipts. */
#include "proto/json/print.h"
#include "server/store/tables.h"

#include <unicase.h>
#include <xxhash.h>

/* ---- The schema ---- */

/* The columns beside `record` and `receipt` repeat what the database has to search by. Each table
 * has a primary key, which logical replication needs as its replica identity. */
static const char *const schema[] = {
    "CREATE TABLE samplerd_format (version bigint NOT NULL PRIMARY KEY)",

    "CREATE TABLE samplerd_distributions (id bytea NOT NULL PRIMARY KEY,"
    " version bigint NOT NULL, version_tag bigint NOT NULL, expires_ms bigint, name bytea,"
    " folded_name bytea, owner bytea NOT NULL, record bytea NOT NULL)",

    "CREATE INDEX samplerd_distributions_by_name ON samplerd_distributions (name, id)"
    " WHERE name IS NOT NULL",

    "CREATE INDEX samplerd_distributions_by_expiry ON samplerd_distributions (expires_ms)"
    " WHERE expires_ms IS NOT NULL",

    "CREATE TABLE samplerd_chunks (owner bytea NOT NULL, series bigint NOT NULL,"
    " version bigint NOT NULL, number bigint NOT NULL, data bytea NOT NULL,"
    " PRIMARY KEY (owner, series, version, number))",

    "CREATE TABLE samplerd_receipts (digest bytea NOT NULL, number bigint NOT NULL,"
    " expires_ms bigint NOT NULL, receipt bytea NOT NULL, PRIMARY KEY (digest, number))",

    "CREATE INDEX samplerd_receipts_by_expiry ON samplerd_receipts (expires_ms)",

    "CREATE TABLE samplerd_garbage (owner bytea NOT NULL, series bigint NOT NULL,"
    " distribution bytea NOT NULL, written_ms bigint NOT NULL, PRIMARY KEY (owner, series))",
    NULL,
};

bool schema_create(store_session *session, problem *why)
{
    const char *const drivers_own[] = {session->store->driver->after_create, NULL};
    return session_run_each(session, schema, why) && session_run_each(session, drivers_own, why) &&
           SESSION_DEFER(session, why, "INSERT INTO samplerd_format VALUES ($1)",
                         sql_integer(FORMAT_VERSION));
}

/* ---- Stored bytes ---- */

/* Arrays and structs are stored as they lie in memory. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(size_t) == 8,
               "the store needs a little-endian 64-bit machine");
_Static_assert(sizeof(store_layout) == 192, "the layout is stored");
_Static_assert(KIND_FINITE == 0 && KIND_DISCRETE == 1 && KIND_CONTINUOUS == 2, "kinds are stored");
_Static_assert(SMP_METHOD_ALIAS == 0 && SMP_METHOD_RADIX == 1 && SMP_METHOD_CDF == 2,
               "methods are stored");

typedef struct description_fields {
    ident id;
    revision revision;
    uint64_t epoch, kind, method, capacity, size, bytes;
    double error_bound;
    int64_t created_ms, updated_ms, ttl_ms;
    uint64_t name_size;
} description_fields;

typedef struct record_fields {
    uint64_t base_version, log_bytes;
    store_layout layout;
} record_fields;

typedef struct receipt_fields {
    ident key, fingerprint;
    uint64_t status;
    int64_t expires_ms;
} receipt_fields;

bool seal(buffer *bytes, uint64_t seed)
{
    uint64_t checksum = XXH3_64bits_withSeed(bytes->data, bytes->size, seed);
    return buffer_append(bytes, &checksum, sizeof checksum) && !bytes->failed;
}

bool unseal(span *bytes, uint64_t seed)
{
    uint64_t checksum;
    if (bytes->size < sizeof checksum) return false;
    bytes->size -= sizeof checksum;
    memcpy(&checksum, bytes->text + bytes->size, sizeof checksum);
    return checksum == XXH3_64bits_withSeed(bytes->text, bytes->size, seed);
}

/* Records and receipts are some fields of their own, a description, and perhaps more. */
static bool encode(buffer *out, span head, const description *about, span rest)
{
    description_fields fields = {
        .id = about->id,
        .revision = about->revision,
        .epoch = about->epoch,
        .kind = about->kind,
        .method = about->method,
        .capacity = about->capacity,
        .size = about->summary.size,
        .bytes = about->summary.bytes,
        .error_bound = about->summary.error_bound,
        .created_ms = about->created_ms,
        .updated_ms = about->updated_ms,
        .ttl_ms = about->ttl_ms,
        .name_size = strnlen(about->name, NAME_SIZE - 1),
    };
    out->size = 0;
    buffer_reserve(out,
                   head.size + sizeof fields + fields.name_size + rest.size + sizeof(uint64_t));
    buffer_append(out, head.text, head.size);
    buffer_append(out, &fields, sizeof fields);
    buffer_append(out, about->name, fields.name_size);
    buffer_append(out, rest.text, rest.size);
    return seal(out, 0);
}

/* Leaves `in` at what follows the description. */
static bool decode(span *in, void *head, size_t head_size, description *out)
{
    description_fields fields;
    if (!unseal(in, 0) || !take_bytes(in, head, head_size) ||
        !take_bytes(in, &fields, sizeof fields) || fields.kind > KIND_CONTINUOUS ||
        fields.method > NO_METHOD || fields.name_size >= NAME_SIZE)
        return false;
    *out = (description){
        .id = fields.id,
        .revision = fields.revision,
        .epoch = fields.epoch,
        .kind = (kind)fields.kind,
        .method = (smp_method)fields.method,
        .capacity = fields.capacity,
        .summary = {.size = fields.size, .bytes = fields.bytes, .error_bound = fields.error_bound},
        .created_ms = fields.created_ms,
        .updated_ms = fields.updated_ms,
        .ttl_ms = fields.ttl_ms,
    };
    return take_bytes(in, out->name, fields.name_size);
}

static uint64_t digest_name(const description *about)
{
    return XXH3_64bits(about->name, strlen(about->name));
}

bool record_encode(buffer *out, const store_record *record)
{
    record_fields fields = {record->base_version, record->log_bytes, record->layout};
    return encode(out, (span){(const char *)&fields, sizeof fields}, &record->description,
                  (span){0});
}

bool record_decode(store_record *out, span bytes)
{
    record_fields fields;
    if (!decode(&bytes, &fields, sizeof fields, &out->description)) return false;
    out->base_version = fields.base_version;
    out->log_bytes = fields.log_bytes;
    out->layout = fields.layout;
    out->name_digest = digest_name(&out->description);
    return bytes.size == 0;
}

bool receipt_encode(buffer *out, const store_receipt *receipt)
{
    receipt_fields fields = {receipt->key, receipt->fingerprint, receipt->status,
                             receipt->expires_ms};
    return encode(out, (span){(const char *)&fields, sizeof fields}, &receipt->description,
                  bytes_in(&receipt->reply));
}

bool receipt_decode(store_receipt *out, span *reply, span bytes)
{
    receipt_fields fields;
    if (!decode(&bytes, &fields, sizeof fields, &out->description)) return false;
    out->key = fields.key;
    out->fingerprint = fields.fingerprint;
    out->status = (unsigned)fields.status;
    out->expires_ms = fields.expires_ms;
    *reply = bytes;
    return true;
}

/* ---- Writing records ---- */

static sql_value name_of(const char *name)
{
    return sql_null_unless(name[0], sql_bytes(name, strlen(name)));
}

/* Case folding makes a character at most three times as long. */
typedef uint8_t folded_name[3 * NAME_SIZE];

static sql_value fold(const char *name, folded_name out)
{
    size_t size = sizeof(folded_name);
    bool is_folded =
        name[0] && u8_casefold((const uint8_t *)name, strlen(name), NULL, NULL, out, &size) == out;
    return sql_null_unless(is_folded, sql_bytes(out, is_folded ? size : 0));
}

static sql_value expiry_of(const description *about)
{
    int64_t expires_ms;
    bool never = __builtin_add_overflow(about->updated_ms, about->ttl_ms, &expires_ms);
    return sql_null_unless(about->ttl_ms > 0 && !never, sql_integer(expires_ms));
}

static bool write_row(store_session *session, sql_query *query, store_record *record, bool is_named,
                      problem *why)
{
    const description *about = &record->description;
    buffer body = session_buffer(session);
    bool ok = record_encode(&body, record) || FAIL_NO_MEMORY(why);
    folded_name folded;
    const sql_value arguments[SQL_MAX_VALUES] = {sql_ident(&about->id),
                                                 sql_unsigned(about->revision.version),
                                                 sql_unsigned(about->revision.tag),
                                                 expiry_of(about),
                                                 sql_bytes(body.data, body.size),
                                                 name_of(about->name),
                                                 fold(is_named ? about->name : "", folded),
                                                 sql_ident(&record->layout.owner)};
    memcpy(query->arguments, arguments, sizeof arguments);
    ok = ok && session_query(session, query, why);
    buffer_free(&body);
    record->name_digest = digest_name(about);
    return ok;
}

bool records_add(store_session *session, store_record *record, bool *added, problem *why)
{
    sql_query query = {
        .text = "INSERT INTO samplerd_distributions"
                " (id, version, version_tag, expires_ms, record, name, folded_name, owner)"
                " VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (id) DO NOTHING RETURNING 1"};
    bool ok = write_row(session, &query, record, true, why);
    *added = query.rows > 0;
    return ok;
}

#define UPDATE_ROW(more)                                                                           \
    "UPDATE samplerd_distributions SET version = $2, version_tag = $3, expires_ms = $4,"           \
    " record = $5" more " WHERE id = $1"

/* SQLite would write a page of the names' index even if the name is the same. */
bool records_update(store_session *session, store_record *record, problem *why)
{
    bool is_renamed = record->name_digest != digest_name(&record->description);
    sql_query query = {.text = is_renamed ? UPDATE_ROW(", name = $6, folded_name = $7")
                                          : UPDATE_ROW(""),
                       .may_defer = true};
    return write_row(session, &query, record, is_renamed, why);
}

/* ---- Reading records ---- */

#define SELECT_RECORDS "SELECT id, version, version_tag, record FROM samplerd_distributions"

bool record_fail_damaged(const store_session *session, const ident *id, problem *why)
{
    return FAIL(
        why, PROBLEM_DAMAGED_STORE,
        "%s is damaged: the record of distribution %s cannot be read as written; " DAMAGE_ADVICE,
        session->store->name, text_of_ident(id).text);
}

static revision revision_in(const sql_value *row)
{
    return (revision){.version = (uint64_t)row[1].integer, .tag = (uint64_t)row[2].integer};
}

static bool take_record(void *context, const sql_value *row, problem *why)
{
    (void)why;
    store_record *out = context;
    revision listed = revision_in(row);
    if (record_decode(out, (span){row[3].bytes, row[3].size}) &&
        revision_equals(out->description.revision, listed))
        return true;
    if (row[1].integer < 1) listed.version = 1;
    *out = (store_record){.description.revision = listed, .is_damaged = true};
    return true;
}

bool store_read_record(store_session *session, const ident *id, store_record *out, problem *why)
{
    *out = (store_record){.description.id = *id};
    sql_query query = {
        SELECT_RECORDS " WHERE id = $1", {sql_ident(id)}, take_record, .context = out};
    if (!session_query(session, &query, why)) return false;
    if (out->is_damaged) return FAIL_DAMAGED(session, id, "the record", why);
    /* A damaged index can lead to the intact row of another id. */
    return ident_equals(&out->description.id, id) || record_fail_damaged(session, id, why);
}

typedef struct listing_reader {
    const store_session *session;
    store_description_visitor *visit;
    void *context;
} listing_reader;

static bool take_listed(void *context, const sql_value *row, problem *why)
{
    const listing_reader *reader = context;
    description bare = {0};
    if (row[0].size != sizeof bare.id) return record_fail_damaged(reader->session, &bare.id, why);
    memcpy(&bare.id, row[0].bytes, sizeof bare.id);
    store_record found = {0};
    take_record(&found, row, why);
    bool is_intact = !found.is_damaged && ident_equals(&found.description.id, &bare.id);
    return reader->visit(reader->context, is_intact ? &found.description : &bare, why);
}

#define LISTING(condition)                                                                         \
    SELECT_RECORDS " WHERE " condition "id > $1 AND (expires_ms IS NULL OR expires_ms > $2)"       \
                   " AND ($4 IS NULL OR folded_name BETWEEN $4 AND $5) ORDER BY id LIMIT $3"

bool store_list(store_session *session, const listing *which, int64_t now_ms,
                store_description_visitor *visit, void *context, problem *why)
{
    folded_name prefix;
    sql_value least = fold(which->prefix, prefix), beyond = least;
    prefix[beyond.size++] = UINT8_MAX; /* which UTF-8 never has */
    sql_query query = {
        .text = which->has_name ? LISTING("name = $6 AND ") : LISTING(""),
        .arguments = {sql_bytes(&which->after, which->has_after ? sizeof which->after : 0),
                      sql_integer(now_ms), sql_unsigned(size_min(which->limit, INT64_MAX)), least,
                      beyond, name_of(which->name)},
        .visit = take_listed,
        .context = &(listing_reader){session, visit, context},
    };
    return session_query(session, &query, why);
}

static bool take_head(void *context, const sql_value *row, problem *why)
{
    (void)why;
    store_head *heads = context;
    heads[row[0].integer].revision = revision_in(row);
    return true;
}

/* The array of heads goes to the database as it is, and the ids are cut out of it there: no list
 * type is common to both databases, and this way nothing is allocated. */
_Static_assert(sizeof(store_head) == 32 && offsetof(store_head, id) == 0, "the SQL relies on it");

bool store_read_heads(store_session *session, store_head *heads, size_t count, problem *why)
{
    for (size_t i = 0; i < count; i++) heads[i].revision = (revision){0};
    sql_query query = {
        .text = "SELECT 0, version, version_tag FROM samplerd_distributions WHERE id = $1",
        .arguments = {sql_bytes(heads, count * sizeof heads->id)},
        .visit = take_head,
        .context = heads,
    };
    if (count > 1) {
        query.text = "WITH RECURSIVE places (n) AS"
                     " (SELECT 0 UNION ALL SELECT n + 1 FROM places WHERE n + 1 < $2)"
                     " SELECT n, version, version_tag FROM places CROSS JOIN samplerd_distributions"
                     " WHERE id = substr($1, 32 * n + 1, 16)";
        query.arguments[0] = sql_bytes(heads, count * sizeof *heads);
        query.arguments[1] = sql_unsigned(count);
    }
    return session_query(session, &query, why);
}

/* ---- Receipts ---- */

bool store_receipt_matches(const store_receipt *receipt, const ident *fingerprint)
{
    ident for_any_type = {0};
    memcpy(&for_any_type, fingerprint, FINGERPRINT_BODY_SIZE);
    return ident_equals(&receipt->fingerprint, fingerprint) ||
           ident_equals(&receipt->fingerprint, &for_any_type);
}

typedef struct receipt_reading {
    buffer *bytes;
    int64_t expires_ms; /* of the first row */
} receipt_reading;

/* Rows with another expiry are left from a longer receipt under the same key. */
static bool take_receipt_row(void *context, const sql_value *row, problem *why)
{
    receipt_reading *self = context;
    if (self->bytes->size == 0) self->expires_ms = row[0].integer;
    return row[0].integer != self->expires_ms ||
           buffer_append(self->bytes, row[1].bytes, row[1].size) || FAIL_NO_MEMORY(why);
}

bool store_read_receipt(store_session *session, const ident *key, store_receipt *out, problem *why)
{
    *out = (store_receipt){.key = *key, .reply = session_buffer(session)};
    sql_query query = {
        .text =
            "SELECT expires_ms, receipt FROM samplerd_receipts WHERE digest = $1 ORDER BY number",
        .arguments = {sql_ident(key)},
        .visit = take_receipt_row,
        .context = &(receipt_reading){.bytes = &out->reply},
    };
    if (!session_query(session, &query, why)) return false;
    if (query.rows == 0) return true;
    span reply;
    if (!receipt_decode(out, &reply, bytes_in(&out->reply)) || !ident_equals(&out->key, key)) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s is damaged: the receipt for an Idempotency-Key cannot be read as written; "
                    "use another key, and the receipt will expire within a day",
                    session->store->name);
    }
    memmove(out->reply.data, reply.text, out->reply.size = reply.size);
    return true;
}

bool receipts_put(store_session *session, const ident *key, int64_t expires_ms, span bytes,
                  problem *why)
{
    for (size_t done = 0; done < bytes.size; done += CHUNK_SIZE) {
        if (!SESSION_DEFER(
                session, why,
                "INSERT INTO samplerd_receipts (digest, number, expires_ms, receipt)"
                " VALUES ($1, $2, $3, $4)"
                " ON CONFLICT (digest, number) DO UPDATE SET expires_ms = $3, receipt = $4",
                sql_ident(key), sql_unsigned(done / CHUNK_SIZE), sql_integer(expires_ms),
                sql_bytes(bytes.text + done, size_min(bytes.size - done, CHUNK_SIZE))))
            return false;
    }
    return true;
}

bool store_put_receipt(store_session *session, const store_receipt *receipt, problem *why)
{
    buffer body = session_buffer(session);
    bool ok = (receipt_encode(&body, receipt) || FAIL_NO_MEMORY(why)) &&
              receipts_put(session, &receipt->key, receipt->expires_ms, bytes_in(&body), why);
    buffer_free(&body);
    return ok;
}
