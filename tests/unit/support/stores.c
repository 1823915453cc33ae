#include "tests/unit/support/stores.h"
#include "server/store/tables.h"

#include <ftw.h>
#include <libpq-fe.h>
#include <math.h>
#include <sqlite3.h>
#include <stdlib.h>

#define DEFINITION "{\"kind\":\"finite\"}"

test_store rig;

/* ---- The store ---- */

void rig_tamper(const char *sql)
{
    if (rig.options.location == rig.folder) {
        char path[sizeof rig.folder + 16];
        snprintf(path, sizeof path, "%s/samplerd.db", rig.folder);
        sqlite3 *database;
        ck_assert_int_eq(sqlite3_open(path, &database), SQLITE_OK);
        int code = sqlite3_exec(database, sql, NULL, NULL, NULL);
        ck_assert_msg(code == SQLITE_OK, "%s", sqlite3_errmsg(database));
        sqlite3_close(database);
        return;
    }
    PGconn *server = PQconnectdb(rig.options.location);
    PGresult *result = PQexec(server, sql);
    ck_assert_msg(PQresultStatus(result) == PGRES_COMMAND_OK, "%s", PQerrorMessage(server));
    PQclear(result);
    PQfinish(server);
}

int64_t rig_count(const char *table)
{
    char text[96];
    snprintf(text, sizeof text, "SELECT count(*) FROM %s", table);
    return rig_select(text);
}

int64_t rig_select(const char *text)
{
    int64_t count = -1;
    sql_query query = {.text = text, .visit = sql_take_integer, .context = &count};
    store_session *session = store_session_new(rig.store); /* a session remembers each text */
    MUST(session_query(session, &query, &rig.why));
    store_session_free(session);
    return count;
}

bool rig_lock(store_session *session, const ident *id)
{
    bool is_busy;
    if (!store_try_begin_write(session, id, 1, &is_busy, &rig.why)) return false;
    ck_assert(!is_busy);
    return true;
}

void rig_sweep_all(int64_t now_ms)
{
    for (bool more = true; more;) MUST(store_sweep(rig.writer, now_ms, &more, &rig.why));
}

void rig_open(void)
{
    MUST(store_open(&rig.store, &rig.options, &rig.why));
    rig.writer = store_session_new(rig.store);
    rig.reader = store_session_new(rig.store);
    ck_assert(rig.writer && rig.reader);
}

void rig_close(void)
{
    store_session_free(rig.reader);
    store_session_free(rig.writer);
    store_close(rig.store);
    rig.reader = rig.writer = NULL;
    rig.store = NULL;
}

void rig_set_up(void)
{
    const char *temporary = getenv("TMPDIR"), *url = getenv("SAMPLERD_TEST_POSTGRES");
    rig = (test_store){0};
    snprintf(rig.folder, sizeof rig.folder, "%s/samplerd-XXXXXX", temporary ? temporary : "/tmp");
    ck_assert_ptr_nonnull(mkdtemp(rig.folder));
    faults_init(&rig.memory);
    rig.options = (store_options){
        .location = url ? url : rig.folder,
        .timeout_ms = 60000,
        .allocator = &rig.memory.allocator,
    };
    if (url) {
        rig_tamper("SET LOCAL client_min_messages = error; DROP TABLE IF EXISTS samplerd_format,"
                   " samplerd_distributions, samplerd_chunks, samplerd_receipts, samplerd_garbage");
    }
    rig_open();
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

void rig_tear_down(void)
{
    rig_close();
    data_free(&rig.data);
    ck_assert_int_eq(nftw(rig.folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    ck_assert_uint_eq(rig.memory.live_bytes, 0);
}

/* ---- Distributions ---- */

ident rig_id(unsigned number)
{
    return (ident){{(unsigned char)(number >> 8), (unsigned char)number}};
}

/* Half of these have the top bit set, which a signed column must not spoil. */
static uint64_t tag_of(uint64_t version)
{
    return version * UINT64_C(0x9e3779b97f4a7c15);
}

description rig_description(unsigned number, size_t size)
{
    return (description){
        .id = rig_id(number),
        .revision = {1, tag_of(1)},
        .method = SMP_METHOD_CDF,
        .summary = {.size = size, .bytes = 16 * size, .error_bound = 1e-13},
        .created_ms = 1000,
        .updated_ms = 2000,
    };
}

typedef struct parts {
    buffer each[SNAPSHOT_PARTS];
    data_array data;
} parts;

static parts parts_of(const description *about)
{
    parts made = {0};
    buffer_append_text(&made.each[PART_DEFINITION], DEFINITION);
    for (size_t i = 0; i < about->summary.size; i++) {
        double value = i == 1 ? -INFINITY : (double)(about->revision.tag % 1000 + i) / 3;
        buffer_append(&made.each[PART_VALUES], &value, sizeof value);
        char label[24];
        buffer_append(&made.each[PART_LABELS], label, (size_t)sprintf(label, "%zu", i) + 1);
    }
    return made;
}

static store_contents contents_of(parts *made)
{
    store_contents contents = {0};
    for (part i = 0; i < PART_DATA; i++) contents.parts[i] = bytes_in(&made->each[i]);
    ck_assert(store_refer_to_data(&contents, &rig.data, &made->each[PART_DATA]));
    return contents;
}

static void parts_free(parts *self)
{
    for (part i = 0; i < SNAPSHOT_PARTS; i++) buffer_free(&self->each[i]);
    data_free(&self->data);
}

static bool write_steps(store_draft *draft)
{
    bool ok = true;
    while (ok && store_draft_needs_step(draft)) ok = store_write_step(rig.writer, draft, &rig.why);
    return ok;
}

bool rig_try_put(const description *about)
{
    parts made = parts_of(about);
    store_contents contents = contents_of(&made);
    store_draft draft = store_draft_of(&contents);
    store_record record = {.description = *about};
    bool ok = write_steps(&draft) && rig_lock(rig.writer, &about->id) &&
              store_put(rig.writer, &record, &draft, &rig.why) &&
              store_commit(rig.writer, &rig.why);
    store_rollback(rig.writer);
    if (!ok) store_discard_draft(rig.writer, &draft);
    parts_free(&made);
    return ok;
}

void rig_put(const description *about)
{
    MUST(rig_try_put(about));
}

void rig_delete(const ident *id)
{
    MUST(rig_lock(rig.writer, id));
    MUST(store_delete(rig.writer, id, &rig.why) && store_commit(rig.writer, &rig.why));
}

static bool read_parts(const ident *id, parts *out)
{
    for (part i = 0; i < SNAPSHOT_PARTS; i++)
        out->each[i] = (buffer){.allocator = rig.options.allocator};
    out->data = data_empty(rig.options.allocator);
    store_record record;
    bool ok = store_begin_read(rig.reader, &rig.why) &&
              store_read_record(rig.reader, id, &record, &rig.why) &&
              store_read_contents(rig.reader, &record, out->each, &out->data, &rig.why);
    store_rollback(rig.reader);
    return ok;
}

bool rig_try_read_contents(const ident *id)
{
    parts found;
    bool ok = read_parts(id, &found);
    parts_free(&found);
    return ok;
}

static void expect_same(const buffer *found, const buffer *expected)
{
    ck_assert_uint_eq(found->size, expected->size);
    ck_assert(found->size == 0 || memcmp(found->data, expected->data, found->size) == 0);
}

void rig_expect_contents(const description *about)
{
    parts found, expected = parts_of(about);
    MUST(read_parts(&about->id, &found));
    for (part i = 0; i < SNAPSHOT_PARTS; i++) expect_same(&found.each[i], &expected.each[i]);
    for (size_t i = 0; i < size_max(data_count(&found.data), data_count(&rig.data)); i++) {
        const datum *a = data_get(&found.data, i), *b = data_get(&rig.data, i);
        if (a && b ? a->key != b->key || a->is_json != b->is_json ||
                         !span_equals(datum_bytes(a), datum_bytes(b))
                   : a != b)
            ck_abort_msg("item %zu has other data", i);
    }
    parts_free(&found);
    parts_free(&expected);
}

store_record rig_record(const ident *id)
{
    store_record record;
    MUST(store_read_record(rig.reader, id, &record, &rig.why));
    return record;
}

/* ---- Patches ---- */

/* Each byte tells its place and the size of the whole. */
static char byte_at(size_t place, size_t size)
{
    return (char)((place + size) % 251);
}

static void fill(char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) bytes[i] = byte_at(i, size);
}

static bool is_filled(span bytes)
{
    size_t i = 0;
    while (i < bytes.size && bytes.text[i] == byte_at(i, bytes.size)) i++;
    return i == bytes.size;
}

datum *rig_set_data(size_t index, size_t size)
{
    datum *made = datum_new(NULL, (span){NULL, size}, size % 2);
    if (!made || !data_put(&rig.data, index, made)) abort();
    fill(made->bytes, size);
    datum_release(made, NULL);
    return made;
}

static bool try_append(const ident *id, size_t count, store_patch each)
{
    store_record record = rig_record(id);
    revision *last = &record.description.revision;
    store_patch *patches = calloc(count, sizeof *patches);
    for (size_t i = 0; i < count; i++) {
        each.parent_tag = last->tag;
        *last = each.revision = (revision){last->version + 1, tag_of(last->version + 1)};
        patches[i] = each;
    }
    record.description.summary.bytes = 16 * record.description.summary.size + rig.data.footprint;
    bool ok = rig_lock(rig.writer, id) &&
              store_append(rig.writer, &record, patches, count, true, &rig.why) &&
              (rig.commits_fail || store_commit(rig.writer, &rig.why));
    store_rollback(rig.writer);
    free(patches);
    return ok;
}

void rig_patch(const ident *id, size_t count, size_t edits)
{
    size_t size = edits * sizeof(smp_edit);
    char *body = malloc(size + 1);
    fill(body, size);
    MUST(try_append(id, count, (store_patch){.body = {body, size}}));
    free(body);
}

void rig_patch_data(const ident *id, datum *const *data, size_t count)
{
    MUST(try_append(id, 1, (store_patch){.data = data, .data_count = count}));
}

static bool check_patch(void *context, const store_patch *found, problem *why)
{
    (void)why;
    bool same = found->parent_tag == tag_of(found->revision.version - 1) &&
                found->revision.tag == tag_of(found->revision.version) && is_filled(found->body);
    for (size_t i = 0; i < found->data_count; i++) {
        const datum *each = found->data[i];
        same &= each->key > 0 && each->is_json == each->size % 2 && is_filled(datum_bytes(each));
    }
    ck_assert(same);
    ++*(size_t *)context;
    return true;
}

bool rig_try_read_patches(const ident *id, uint64_t after, size_t *count)
{
    *count = 0;
    bool has_transaction = rig.reader->transaction;
    store_record record;
    bool ok =
        (has_transaction || store_begin_read(rig.reader, &rig.why)) &&
        store_read_record(rig.reader, id, &record, &rig.why) &&
        store_read_patches(rig.reader, &record, after, SIZE_MAX, check_patch, count, &rig.why);
    if (!has_transaction) store_rollback(rig.reader);
    return ok;
}

size_t rig_count_patches(const ident *id, uint64_t after)
{
    size_t count;
    MUST(rig_try_read_patches(id, after, &count));
    return count;
}

bool rig_compact_at(const store_record *saved)
{
    const ident *id = &saved->description.id;
    parts made = parts_of(&saved->description);
    store_contents contents = contents_of(&made);
    store_draft draft = store_compaction_of(saved, &contents);
    bool is_stored;
    MUST(write_steps(&draft));
    MUST(rig_lock(rig.writer, id));
    MUST(store_compact(rig.writer, saved, &draft, &is_stored, &rig.why));
    MUST(store_commit(rig.writer, &rig.why));
    if (!is_stored) store_discard_draft(rig.writer, &draft);
    parts_free(&made);
    return is_stored;
}

void rig_compact(const ident *id)
{
    store_record record = rig_record(id);
    ck_assert(rig_compact_at(&record));
}
