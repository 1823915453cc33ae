/* A power loss keeps what was synced, and any mix of the sectors that were written since.
 *
 * A layer under SQLite records every change to the database and its log during a random workload.
 * For each chosen moment the files are then rebuilt as a power loss could have left them. */
#include "tests/unit/support/stores.h"
#include "tests/unit/support/suite.h"

#include <sqlite3.h>
#include <stdlib.h>
#include <unistd.h>

enum { IDS = 3, OPERATIONS = 300, SECTOR = 512 };

/* Just over one step of a draft. */
#define LARGE_SIZE 300000

static unsigned short random_state[3];

static size_t random_below(size_t bound)
{
    return (size_t)nrand48(random_state) % bound;
}

/* ---- Recording ---- */

typedef enum file_kind { DATABASE, LOG, FILE_KINDS } file_kind;

static const char *const file_names[] = {"samplerd.db", "samplerd.db-wal"};

typedef struct event {
    enum { WRITE, TRUNCATE, SYNC } type;
    file_kind file;
    size_t offset, size; /* truncating has only an offset */
    size_t data;         /* its place in trace.bytes */
    size_t answered;     /* how many operations had returned before it */
} event;

static struct {
    bool is_recording;
    size_t answered;
    buffer events, bytes;
    sqlite3_vfs vfs, *real_vfs;
    sqlite3_io_methods methods[FILE_KINDS];
    const sqlite3_io_methods *real_methods[FILE_KINDS];
} trace;

static file_kind kind_of(const sqlite3_file *file)
{
    return file->pMethods == &trace.methods[LOG] ? LOG : DATABASE;
}

static void record(event happened, const void *bytes)
{
    if (!trace.is_recording) return;
    happened.data = trace.bytes.size;
    happened.answered = trace.answered;
    if (!buffer_append(&trace.bytes, bytes, happened.size) ||
        !buffer_append(&trace.events, &happened, sizeof happened))
        abort();
}

static int write_file(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset)
{
    record((event){WRITE, kind_of(file), (size_t)offset, .size = (size_t)size}, bytes);
    return trace.real_methods[kind_of(file)]->xWrite(file, bytes, size, offset);
}

static int truncate_file(sqlite3_file *file, sqlite3_int64 size)
{
    record((event){TRUNCATE, kind_of(file), .offset = (size_t)size}, NULL);
    return trace.real_methods[kind_of(file)]->xTruncate(file, size);
}

static int sync_file(sqlite3_file *file, int flags)
{
    (void)flags;
    record((event){SYNC, .file = kind_of(file)}, NULL);
    return SQLITE_OK;
}

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *out)
{
    (void)vfs;
    int code = trace.real_vfs->xOpen(trace.real_vfs, name, file, flags, out);
    if (code != SQLITE_OK || !(flags & (SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_WAL))) return code;
    file_kind which = flags & SQLITE_OPEN_WAL ? LOG : DATABASE;
    sqlite3_io_methods *methods = &trace.methods[which];
    trace.real_methods[which] = file->pMethods;
    *methods = *file->pMethods;
    methods->xWrite = write_file;
    methods->xTruncate = truncate_file;
    methods->xSync = sync_file;
    file->pMethods = methods;
    return SQLITE_OK;
}

/* Only the log is ever deleted. */
static int delete_file(sqlite3_vfs *vfs, const char *name, int syncs_folder)
{
    (void)vfs;
    record((event){TRUNCATE, .file = LOG}, NULL);
    return trace.real_vfs->xDelete(trace.real_vfs, name, syncs_folder);
}

static void insert_layer(void)
{
    trace.real_vfs = sqlite3_vfs_find(NULL);
    trace.vfs = *trace.real_vfs;
    trace.vfs.zName = "recording";
    trace.vfs.xOpen = open_file;
    trace.vfs.xDelete = delete_file;
    ck_assert_int_eq(sqlite3_vfs_register(&trace.vfs, true), SQLITE_OK);
}

/* ---- The workload ---- */

/* For each number of answered operations, the records that they leave. */
static store_record states[OPERATIONS + 2][IDS];

static void put(unsigned number, uint64_t version, size_t size)
{
    description about = rig_description(number, size);
    about.revision = (revision){version, about.revision.tag * version};
    rig_put(&about);
}

static void operate(size_t step)
{
    unsigned number = (unsigned)random_below(IDS);
    ident id = rig_id(number);
    const store_record *held = &states[step][number];
    uint64_t version = held->description.revision.version;
    size_t choice = random_below(20);
    if (step == OPERATIONS - 30) {
        put(number, version + 1, LARGE_SIZE);
    } else if (version == 0 || choice < 2 || held->description.summary.size == LARGE_SIZE) {
        put(number, version + 1, 1 + random_below(2000));
    } else if (choice == 2) {
        rig_delete(&id);
    } else if (choice == 3 && held->base_version < version) {
        rig_compact(&id);
    } else if (choice == 4) {
        rig_sweep_all(1);
    } else if (choice == 5) {
        rig_close(); /* which checkpoints the log */
        rig_open();
    } else {
        rig_patch(&id, 1 + random_below(3), random_below(100));
    }
}

static void run_workload(void)
{
    trace.is_recording = true;
    rig_open();
    for (size_t step = 0; step < OPERATIONS; trace.answered = ++step) {
        operate(step);
        for (unsigned number = 0; number < IDS; number++) {
            ident id = rig_id(number);
            states[step + 1][number] = rig_record(&id);
        }
    }
    rig_close();
    trace.is_recording = false;
}

/* ---- Losing power ---- */

static FILE *open_in_store(file_kind which, const char *mode)
{
    char path[sizeof rig.folder + 32];
    snprintf(path, sizeof path, "%s/%s", rig.folder, file_names[which]);
    FILE *file = fopen(path, mode);
    if (!file) abort();
    return file;
}

static void resize(buffer *image, size_t size)
{
    if (size > image->size) {
        char *added = buffer_reserve(image, size - image->size);
        if (!added) abort();
        memset(added, 0, size - image->size);
    }
    image->size = size;
}

/* Each sector, and each change of size, is lost with a chance of `loss` in 8. */
static void apply(buffer *image, const event *change, size_t loss)
{
    if (change->type == TRUNCATE && random_below(8) >= loss) resize(image, change->offset);
    for (size_t done = 0, size; done < change->size; done += size) {
        size_t offset = change->offset + done;
        size = SECTOR - offset % SECTOR;
        if (size > change->size - done) size = change->size - done;
        if (loss > 0 && random_below(8) < loss) continue;
        if (offset + size > image->size) resize(image, offset + size);
        memcpy(image->data + offset, trace.bytes.data + change->data + done, size);
    }
}

static const event *event_at(size_t index)
{
    return (const event *)trace.events.data + index;
}

/* One file as its last sync left it. */
typedef struct disk_file {
    buffer synced;
    size_t unsynced_from; /* the first event after that sync */
} disk_file;

static void apply_events(buffer *image, file_kind which, size_t from, size_t to, size_t loss)
{
    for (size_t i = from; i < to; i++) {
        if (event_at(i)->file == which) apply(image, event_at(i), loss);
    }
}

static void write_after_loss(const disk_file *disk, file_kind which, size_t moment)
{
    static const size_t losses[] = {0, 1, 4, 8};
    static buffer image;
    image.size = 0;
    buffer_append(&image, disk->synced.data, disk->synced.size);
    apply_events(&image, which, disk->unsynced_from, moment,
                 losses[random_below(COUNT_OF(losses))]);
    FILE *file = open_in_store(which, "r+b");
    if (fwrite(image.data, 1, image.size, file) != image.size || fflush(file) != 0 ||
        ftruncate(fileno(file), (off_t)image.size) != 0)
        abort();
    fclose(file);
}

static bool holds(const store_record *expected, const ident *id)
{
    store_record found;
    size_t patches;
    uint64_t version = expected->description.revision.version;
    return store_read_record(rig.reader, id, &found, &rig.why) &&
           revision_equals(found.description.revision, expected->description.revision) &&
           found.base_version == expected->base_version &&
           (version == 0 ||
            (rig_try_read_contents(id) && rig_try_read_patches(id, found.base_version, &patches) &&
             patches == version - found.base_version));
}

static bool holds_state(size_t answered)
{
    for (unsigned number = 0; number < IDS; number++) {
        ident id = rig_id(number);
        if (!holds(&states[answered][number], &id)) return false;
    }
    return true;
}

/* The operation that was running has happened whole or not at all. */
static bool survives(size_t answered)
{
    if (!store_open(&rig.store, &rig.options, &rig.why)) return false;
    rig.reader = store_session_new(rig.store);
    bool ok = holds_state(answered) || (answered < OPERATIONS && holds_state(answered + 1));
    rig_close();
    return ok;
}

/* Half of the moments come just before a sync, where most is at stake. */
static size_t choose_moment(size_t index, size_t count)
{
    size_t events = trace.events.size / sizeof(event), moment = index * events / count;
    while (index % 2 && moment + 1 < events && event_at(moment)->type != SYNC) moment++;
    return moment;
}

static int compare_sizes(const void *a, const void *b)
{
    return (*(const size_t *)a > *(const size_t *)b) - (*(const size_t *)a < *(const size_t *)b);
}

static size_t count_failures(size_t count, bool log_is_synced)
{
    disk_file disk[FILE_KINDS] = {0};
    rig_close();
    FILE *empty_store = open_in_store(DATABASE, "rb");
    for (int byte; (byte = getc(empty_store)) != EOF;)
        buffer_append(&disk[DATABASE].synced, &(char){(char)byte}, 1);
    fclose(empty_store);
    insert_layer();
    run_workload();

    size_t *moments = calloc(count, sizeof *moments), failures = 0, next = 0;
    for (size_t i = 0; i < count; i++) moments[i] = choose_moment(i, count);
    qsort(moments, count, sizeof *moments, compare_sizes);
    for (size_t i = 0; i < count; i++) {
        for (; next < moments[i]; next++) {
            file_kind which = event_at(next)->file;
            if (event_at(next)->type != SYNC || (which == LOG && !log_is_synced)) continue;
            apply_events(&disk[which].synced, which, disk[which].unsynced_from, next, 0);
            disk[which].unsynced_from = next;
        }
        fclose(open_in_store(LOG, "ab"));
        for (file_kind which = 0; which < FILE_KINDS; which++)
            write_after_loss(&disk[which], which, next);
        failures += !survives(event_at(next)->answered);
    }
    free(moments);
    for (file_kind which = 0; which < FILE_KINDS; which++) buffer_free(&disk[which].synced);
    return failures;
}

START_TEST(the_store_opens_and_holds_every_answered_write)
{
    ck_assert_uint_eq(count_failures(1000, true), 0);
}
END_TEST

START_TEST(a_disk_that_ignores_syncs_is_noticed)
{
    ck_assert_uint_gt(count_failures(20, false), 5);
}
END_TEST

void add_tests(TCase *tests)
{
    unsetenv("SAMPLERD_TEST_POSTGRES");
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, the_store_opens_and_holds_every_answered_write);
    tcase_add_test(tests, a_disk_that_ignores_syncs_is_noticed);
}
