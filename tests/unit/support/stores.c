#include "tests/unit/support/stores.h"
#include "server/items/redo.h"
#include "server/store/session.h"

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
    char text[64];
    snprintf(text, sizeof text, "SELECT count(*) FROM %s", table);
    int64_t count = -1;
    sql_query query = {.text = text, .visit = sql_take_integer, .context = &count};
    store_session *session = store_session_new(rig.store); /* a session remembers each text */
    MUST(session_query(session, &query, &rig.why));
    store_session_free(session);
    return count;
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

static store_contents contents_of(const parts *made)
{
    store_contents contents = {0};
    for (part i = 0; i < SNAPSHOT_PARTS; i++)
        contents.parts[i] = (span){made->each[i].data, made->each[i].size};
    return contents;
}

static void parts_free(parts *self)
{
    for (part i = 0; i < SNAPSHOT_PARTS; i++) buffer_free(&self->each[i]);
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
    bool ok = write_steps(&draft);
    for (bool is_stored = false; ok && !is_stored;) {
        ok = store_begin_write(rig.writer, &about->id, 1, &rig.why) &&
             store_put(rig.writer, about, &draft, &is_stored, &rig.why) &&
             store_commit(rig.writer, &rig.why);
    }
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
    MUST(store_begin_write(rig.writer, id, 1, &rig.why));
    MUST(store_delete(rig.writer, id, &rig.why) && store_commit(rig.writer, &rig.why));
}

static bool read_parts(const ident *id, parts *out)
{
    for (part i = 0; i < SNAPSHOT_PARTS; i++)
        out->each[i] = (buffer){.allocator = rig.options.allocator};
    bool ok = store_begin_read(rig.reader, &rig.why) &&
              store_read_contents(rig.reader, id, out->each, &rig.why);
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

static const double appended[] = {0.5, 4e-324};
static const smp_edit added = {7, -0.25};
static const char new_labels[] = "one\0two";

void rig_patch(const ident *id, size_t count, size_t edits)
{
    smp_edit *set = calloc(edits + 1, sizeof *set);
    for (size_t i = 0; i < edits; i++) set[i] = (smp_edit){i, (double)edits};

    buffer entry = {0};
    smp_change change = {appended, 2, set, edits, &added, .add_count = 1};
    ck_assert(redo_write(
        &entry, &(redo_record){REDO_CHANGE, change, .text = {new_labels, sizeof new_labels}}));

    store_record record = rig_record(id);
    revision *last = &record.description.revision;
    store_patch *patches = calloc(count, sizeof *patches);
    for (size_t i = 0; i < count; i++) {
        revision next = {last->version + 1, tag_of(last->version + 1)};
        patches[i] = (store_patch){next, last->tag, redo_stored(&entry)};
        *last = next;
    }
    MUST(store_begin_write(rig.writer, id, 1, &rig.why));
    MUST(store_append(rig.writer, &record, patches, count, true, &rig.why));
    MUST(store_commit(rig.writer, &rig.why));
    buffer_free(&entry);
    free(patches);
    free(set);
}

static bool check_patch(void *context, const store_patch *found, problem *why)
{
    if (found->parent_tag != tag_of(found->revision.version - 1))
        return FAIL(why, PROBLEM_VERSION_MISMATCH, "a patch has another parent");
    redo_reader entry = redo_begin(found->body);
    redo_record record;
    ck_assert(redo_next(&entry, &record));
    const smp_change *change = &record.change;
    bool same = found->revision.tag == tag_of(found->revision.version) &&
                change->append_count == 2 && change->append[1] == appended[1] &&
                change->add_count == 1 && change->add->index == added.index &&
                change->add->value == added.value && record.text.size == sizeof new_labels &&
                memcmp(record.text.text, new_labels, sizeof new_labels) == 0;
    for (size_t i = 0; same && i < change->set_count; i++) {
        same = change->set[i].index == i && change->set[i].value == (double)change->set_count;
    }
    ck_assert(same);
    ++*(size_t *)context;
    return true;
}

bool rig_try_read_patches(const ident *id, uint64_t after, size_t *count)
{
    *count = 0;
    bool has_transaction = rig.reader->transaction;
    bool ok = (has_transaction || store_begin_read(rig.reader, &rig.why)) &&
              store_read_patches(rig.reader, id, after, SIZE_MAX, check_patch, count, &rig.why);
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
    store_draft draft = store_draft_of(&contents);
    bool is_stored;
    MUST(store_plan_compaction(rig.writer, id, &draft, &rig.why) && write_steps(&draft));
    MUST(store_begin_write(rig.writer, id, 1, &rig.why));
    MUST(store_compact(rig.writer, saved, &draft, &is_stored, &rig.why));
    MUST(store_commit(rig.writer, &rig.why));
    parts_free(&made);
    return is_stored;
}

void rig_compact(const ident *id)
{
    store_record record = rig_record(id);
    ck_assert(rig_compact_at(&record));
}
