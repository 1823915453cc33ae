#include "server/store/records.h"

#include "proto/base/size.h"
#include "server/store/schema.h"

#include <string.h>

/* ---- Writing ---- */

static sql_value name_of(const char *name)
{
    return sql_null_unless(name[0], sql_bytes(name, strlen(name)));
}

static sql_value expiry_of(const description *about)
{
    int64_t expires_ms;
    bool never = __builtin_add_overflow(about->updated_ms, about->ttl_ms, &expires_ms);
    return sql_null_unless(about->ttl_ms > 0 && !never, sql_integer(expires_ms));
}

#define INSERT_ROW                                                                                 \
    "INSERT INTO samplerd_distributions (id, version, tag, name, expires_ms, record, manifest)"    \
    " VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (id) "

static bool insert(store_session *session, const char *text, const store_record *record,
                   const manifest *snapshot, bool *returned, problem *why)
{
    const description *about = &record->description;
    encoded body = format_encode_record(record),
            contents = format_encode_manifest(snapshot, record->needs_format_2);
    sql_query query = {
        .text = text,
        .arguments = {sql_ident(&about->id), sql_unsigned(about->revision.version),
                      sql_unsigned(about->revision.tag), name_of(about->name), expiry_of(about),
                      sql_bytes(body.bytes, body.size), sql_bytes(contents.bytes, contents.size)},
        .may_defer = !returned,
    };
    bool ok = (!record->needs_format_2 || schema_require_format_2(session, why)) &&
              session_query(session, &query, why);
    if (returned) *returned = query.rows > 0;
    return ok;
}

bool records_put(store_session *session, const store_record *record, const manifest *snapshot,
                 problem *why)
{
    return insert(session,
                  INSERT_ROW "DO UPDATE SET version = $2, tag = $3, name = $4, expires_ms = $5,"
                             " record = $6, manifest = $7",
                  record, snapshot, NULL, why);
}

bool records_add(store_session *session, const store_record *record, const manifest *snapshot,
                 bool *added, problem *why)
{
    return insert(session, INSERT_ROW "DO NOTHING RETURNING 1", record, snapshot, added, why);
}

bool records_update(store_session *session, const store_record *record, problem *why)
{
    const description *about = &record->description;
    encoded body = format_encode_record(record);
    return SESSION_DEFER(session, why,
                         "UPDATE samplerd_distributions"
                         " SET version = $2, tag = $3, expires_ms = $4, record = $5, name = $6"
                         " WHERE id = $1",
                         sql_ident(&about->id), sql_unsigned(about->revision.version),
                         sql_unsigned(about->revision.tag), expiry_of(about),
                         sql_bytes(body.bytes, body.size), name_of(about->name));
}

bool records_delete(store_session *session, const ident *id, problem *why)
{
    return SESSION_DEFER(session, why, "DELETE FROM samplerd_distributions WHERE id = $1",
                         sql_ident(id));
}

/* ---- Records ---- */

#define SELECT_RECORDS "SELECT id, version, tag, record FROM samplerd_distributions"

typedef struct record_reading {
    const store_session *session;
    store_record *record;
    store_description_visitor *visit; /* or NULL */
    void *context;
} record_reading;

static revision revision_in(const sql_value *row)
{
    return (revision){.version = (uint64_t)row[1].integer, .tag = (uint64_t)row[2].integer};
}

static bool take_record(void *context, const sql_value *row, problem *why)
{
    const record_reading *reading = context;
    const description *about = &reading->record->description;
    ident id = {0};
    if (row[0].size == sizeof id) memcpy(&id, row[0].bytes, sizeof id);

    bool is_intact = format_decode_record(reading->record, row[3].bytes, row[3].size) &&
                     ident_equals(&about->id, &id) &&
                     revision_equals(about->revision, revision_in(row));
    if (!is_intact) return FAIL_DAMAGED(reading->session, &id, "the record", why);
    return !reading->visit || reading->visit(reading->context, about, why);
}

bool store_read_record(store_session *session, const ident *id, store_record *out, problem *why)
{
    *out = (store_record){.description.id = *id};
    sql_query query = {
        .text = SELECT_RECORDS " WHERE id = $1",
        .arguments = {sql_ident(id)},
        .visit = take_record,
        .context = &(record_reading){.session = session, .record = out},
    };
    if (!session_query(session, &query, why)) return false;
    /* A damaged index can lead to the intact row of another id. */
    return ident_equals(&out->description.id, id) || FAIL_DAMAGED(session, id, "the record", why);
}

#define LIVE_AFTER_ID " id > $1 AND (expires_ms IS NULL OR expires_ms > $2) ORDER BY id LIMIT $3"

bool store_list(store_session *session, const listing *which, int64_t now_ms,
                store_description_visitor *visit, void *context, problem *why)
{
    store_record record;
    sql_query query = {
        .text = SELECT_RECORDS " WHERE" LIVE_AFTER_ID,
        .arguments = {sql_bytes(&which->after, which->has_after ? sizeof which->after : 0),
                      sql_integer(now_ms), sql_unsigned(size_min(which->limit, INT64_MAX))},
        .visit = take_record,
        .context = &(record_reading){session, &record, visit, context},
    };
    if (which->has_name) {
        query.text = SELECT_RECORDS " WHERE name = $4 AND" LIVE_AFTER_ID;
        query.arguments[3] = name_of(which->name);
    }
    return session_query(session, &query, why);
}

/* ---- Manifests ---- */

static bool take_manifest(void *context, const sql_value *row, problem *why)
{
    (void)why;
    manifest *out = context;
    if (!format_decode_manifest(out, row[0].bytes, row[0].size)) *out = (manifest){0};
    return true;
}

bool records_read_manifest(store_session *session, const ident *id, manifest *out, problem *why)
{
    *out = (manifest){0};
    sql_query query = {
        .text = "SELECT manifest FROM samplerd_distributions WHERE id = $1",
        .arguments = {sql_ident(id)},
        .visit = take_manifest,
        .context = out,
    };
    if (!session_query(session, &query, why)) return false;
    return (out->revision.version > 0 && ident_equals(&out->id, id)) ||
           FAIL_DAMAGED(session, id, "the manifest", why);
}

/* ---- Heads ---- */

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
        .text = "SELECT 0, version, tag FROM samplerd_distributions WHERE id = $1",
        .arguments = {sql_bytes(heads, count * sizeof heads->id)},
        .visit = take_head,
        .context = heads,
    };
    if (count > 1) {
        query.text = "WITH RECURSIVE places (n) AS"
                     " (SELECT 0 UNION ALL SELECT n + 1 FROM places WHERE n + 1 < $2)"
                     " SELECT n, version, tag FROM places CROSS JOIN samplerd_distributions"
                     " WHERE id = substr($1, 32 * n + 1, 16)";
        query.arguments[0] = sql_bytes(heads, count * sizeof *heads);
        query.arguments[1] = sql_unsigned(count);
    }
    return session_query(session, &query, why);
}
