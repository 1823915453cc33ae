/* The embedded store: one SQLite file with a write-ahead log.
 *
 * SQLite has one writer at a time. So a write transaction at first holds only its keys, which keeps
 * what they name from changing, and begins in SQLite just before its first write. */
#include "server/base/clock.h"
#include "server/base/machine.h"
#include "server/base/ring.h"
#include "server/base/threads.h"
#include "server/store/driver.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define DATABASE_FILE "samplerd.db"
#define LOG_FILE DATABASE_FILE "-wal"
#define NEW_FILE DATABASE_FILE ".new"

#define MIN_FILE_BYTES 4096 /* one page */

/* Each commit writes some five pages besides its data, so pages are small. */
static const char new_database_settings[] = "PRAGMA page_size = 4096;"
                                            "PRAGMA synchronous = OFF;"
                                            "PRAGMA journal_mode = WAL";

/* A daemon that was killed a moment ago holds its lock until its memory has been given back. */
#define LOCK_TRIES 50
#define LOCK_PAUSE_US 20000

/* The log is checkpointed once it has this size. */
#define CHECKPOINT_BYTES (4 << 20)

/* The registry is the cache, so SQLite's own is small. */
static const char connection_settings[] = "PRAGMA synchronous = FULL;"
                                          "PRAGMA secure_delete = OFF;"
                                          "PRAGMA cell_size_check = ON;"
                                          "PRAGMA temp_store = MEMORY;"
                                          "PRAGMA cache_size = -512;"
                                          "PRAGMA journal_size_limit = 33554432";

static const char commit_text[] = "COMMIT";

/* What the connections to one store share. */
typedef struct sqlite_shared {
    int folder; /* the descriptor that holds the lock, or -1 */

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    ring holders; /* the connections that have locked keys */
    uint64_t next_ticket, current_ticket;
} sqlite_shared;

typedef struct sqlite_connection {
    connection base;
    sqlite_shared *shared;
    sqlite3 *database;

    ring holder;
    size_t key_count;
    ident keys[STORE_MAX_KEYS];

    bool is_begin_deferred; /* in a write transaction that has not written yet */
    bool has_turn;
    int64_t page_bytes; /* known once it has written */
    int64_t log_bytes;  /* after this connection's last commit, or 0 if it has tidied since */
    bool ran_out_of_space;
    const char *texts[SQL_MAX_STATEMENTS];
    sqlite3_stmt *statements[SQL_MAX_STATEMENTS];
} sqlite_connection;

/* ---- Locks between the connections of this process ---- */

static bool is_held(sqlite_shared *shared, const ident *key)
{
    RING_FOR_EACH (link, &shared->holders) {
        const sqlite_connection *other = OWNER_OF(link, sqlite_connection, holder);
        for (size_t i = 0; i < other->key_count; i++) {
            if (ident_equals(&other->keys[i], key)) return true;
        }
    }
    return false;
}

/* Returns whether there are any. */
static bool find_busy(sqlite_shared *shared, const ident *keys, size_t count, bool *busy)
{
    bool any = false;
    for (size_t i = 0; i < count; i++) {
        busy[i] = is_held(shared, &keys[i]);
        any |= busy[i];
    }
    return any;
}

/* As store_try_begin_write() says. */
static void lock_keys(sqlite_connection *self, const ident *keys, size_t count, bool *busy)
{
    assert(self->key_count == 0 && count <= STORE_MAX_KEYS);
    sqlite_shared *shared = self->shared;
    int64_t deadline = clock_ns() + BRIEF_WAIT_MS * NS_PER_MS;
    const struct timespec until = clock_timespec(deadline);
    pthread_mutex_lock(&shared->mutex);
    while (find_busy(shared, keys, count, busy) && clock_ns() < deadline)
        pthread_cond_clockwait(&shared->changed, &shared->mutex, CLOCK_MONOTONIC, &until);
    for (size_t i = 0; i < count; i++) {
        if (!busy[i]) self->keys[self->key_count++] = keys[i];
    }
    if (self->key_count > 0) ring_append(&shared->holders, &self->holder);
    pthread_mutex_unlock(&shared->mutex);
}

/* The turn to write goes to the connections in the order that they ask. With SQLite's own lock, the
 * steps of a large write could follow each other while a small write sleeps. */
static void await_turn(sqlite_connection *self)
{
    sqlite_shared *shared = self->shared;
    pthread_mutex_lock(&shared->mutex);
    uint64_t ticket = shared->next_ticket++;
    while (shared->current_ticket != ticket) pthread_cond_wait(&shared->changed, &shared->mutex);
    pthread_mutex_unlock(&shared->mutex);
    self->has_turn = true;
}

static void end_turn(sqlite_connection *self)
{
    self->has_turn = false;
    pthread_mutex_lock(&self->shared->mutex);
    self->shared->current_ticket++;
    pthread_mutex_unlock(&self->shared->mutex);
    pthread_cond_broadcast(&self->shared->changed);
}

static void release_locks(sqlite_connection *self)
{
    self->is_begin_deferred = false;
    if (self->has_turn) end_turn(self);
    if (self->key_count == 0) return;
    pthread_mutex_lock(&self->shared->mutex);
    ring_remove(&self->holder);
    self->key_count = 0;
    pthread_mutex_unlock(&self->shared->mutex);
    pthread_cond_broadcast(&self->shared->changed);
}

/* ---- The folder ---- */

static const char *folder_path(const store *self, const char *file, char out[static PATH_MAX])
{
    /* SQLite would take a name that starts with "file:" for a URI. */
    snprintf(out, PATH_MAX, "%s%s/%s", self->location[0] == '/' ? "" : "./", self->location, file);
    return out;
}

/* Returns -1 if there is no such file. */
static int64_t folder_file_size(const store *self, const char *file)
{
    char path[PATH_MAX];
    struct stat status;
    return stat(folder_path(self, file, path), &status) == 0 ? status.st_size : -1;
}

static bool errno_means_no_space(int error)
{
    return error == ENOSPC || error == EDQUOT || error == EFBIG;
}

static bool fail_to(const char *action, const store *self, problem *why)
{
    bool full = errno_means_no_space(errno);
    return FAIL(why, full ? PROBLEM_OUT_OF_SPACE : PROBLEM_BAD_FIELD, "cannot %s %s: %s; %s",
                action, self->name, strerror(errno),
                full ? "make room on its disk" : "set store to a folder that samplerd may use");
}

static bool make_one_folder(const char *path)
{
    if (access(path, F_OK) == 0) return true;
    if (mkdir(path, 0700) != 0) return errno == EEXIST;
    char parent[PATH_MAX + 3];
    snprintf(parent, sizeof parent, "%s/..", path);
    return disk_sync(parent) || errno == EACCES;
}

static bool make_folders(const store *self)
{
    char path[PATH_MAX];
    folder_path(self, "", path);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (!make_one_folder(path)) return false;
        *slash = '/';
    }
    return true;
}

/* The lock is on the folder: closing any descriptor of the database would drop SQLite's own. */
static bool lock_folder(const store *self, problem *why)
{
    sqlite_shared *shared = self->driver_state;
    shared->folder = open(self->location, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (shared->folder < 0) return fail_to("open", self, why);
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        if (flock(shared->folder, LOCK_EX | LOCK_NB) == 0) return true;
        if (errno != EWOULDBLOCK) return fail_to("lock", self, why);
        usleep(LOCK_PAUSE_US);
    }
    return FAIL(why, PROBLEM_FORBIDDEN,
                "%s is in use by another samplerd; stop that one, choose another folder, or let "
                "both share a postgresql:// store",
                self->name);
}

static bool write_empty_database(const char *path)
{
    sqlite3 *database = NULL;
    errno = 0;
    bool ok = sqlite3_open(path, &database) == SQLITE_OK &&
              sqlite3_exec(database, new_database_settings, NULL, NULL, NULL) == SQLITE_OK;
    int cause = errno;
    sqlite3_close(database);
    errno = cause;
    return ok;
}

/* The file appears whole or not at all, so an empty one is known to be damaged. */
static bool create_database(const store *self, problem *why)
{
    char new_path[PATH_MAX], path[PATH_MAX];
    unlink(folder_path(self, NEW_FILE, new_path));
    bool ok = write_empty_database(new_path) && disk_sync(new_path) &&
              rename(new_path, folder_path(self, DATABASE_FILE, path)) == 0 &&
              disk_sync(self->location);
    return ok || fail_to("create", self, why);
}

static bool take_folder(const store *self, problem *why)
{
    if (!make_folders(self)) return fail_to("create", self, why);
    if (!lock_folder(self, why)) return false;
    char path[PATH_MAX];
    bool writable =
        access(self->location, W_OK | X_OK) == 0 &&
        (access(folder_path(self, DATABASE_FILE, path), R_OK | W_OK) == 0 || errno == ENOENT);
    return writable || fail_to("write to", self, why);
}

/* Locks the folder and sees that it holds a database of ours, creating both if need be. */
static bool claim_folder(store *self, problem *why)
{
    snprintf(self->name, sizeof self->name, "the store in %s", self->location);
    if (strlen(self->location) > PATH_MAX / 2) {
        errno = ENAMETOOLONG;
        return fail_to("open", self, why);
    }
    if (!self->options.read_only && !take_folder(self, why)) return false;

    /* SQLite would start afresh in these cases, and delete the log. */
    int64_t size = folder_file_size(self, DATABASE_FILE);
    if (size >= MIN_FILE_BYTES) return true;
    if (size >= 0 || folder_file_size(self, LOG_FILE) > 0) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s is damaged: " DATABASE_FILE " is %s; " DAMAGE_ADVICE, self->name,
                    size < 0 ? "missing" : "cut short");
    }
    return self->options.read_only ? fail_to("read", self, why) : create_database(self, why);
}

/* ---- Failures ---- */

/* SQLite calls a quota or a limit on file size an I/O error, and leaves errno to tell. The index of
 * the log grows after a commit is on disk, so failing there is no proof that nothing changed. */
static bool is_lack_of_space(int code, bool committing)
{
    bool growing = code == SQLITE_IOERR_WRITE || code == SQLITE_IOERR_SHMOPEN ||
                   code == SQLITE_CANTOPEN || (code == SQLITE_IOERR_SHMSIZE && !committing);
    return code == SQLITE_FULL || (growing && errno_means_no_space(errno));
}

static bool fail_damaged(const sqlite_connection *self, const char *cause, problem *why)
{
    return FAIL(why, PROBLEM_DAMAGED_STORE, "%s is damaged: " DATABASE_FILE ": %s; " DAMAGE_ADVICE,
                self->base.store->name, cause);
}

static bool fail_full(sqlite_connection *self, problem *why)
{
    self->ran_out_of_space = true;
    self->base.store->fault_time = clock_ns();
    return FAIL(why, PROBLEM_OUT_OF_SPACE,
                "%s has no room to grow; free some disk space, or delete distributions",
                self->base.store->name);
}

static bool fail(sqlite_connection *self, bool committing, problem *why)
{
    int code = sqlite3_extended_errcode(self->database);
    self->base.store->fault_time = clock_ns();
    if (is_lack_of_space(code, committing)) return fail_full(self, why);
    const char *name = self->base.store->name;
    const char *cause = sqlite3_errmsg(self->database);
    switch (code & 0xff) {
    case SQLITE_ERROR: /* the statements are valid, so a table or a column is missing */
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB: return fail_damaged(self, cause, why);
    case SQLITE_CANTOPEN:
    case SQLITE_PERM:
    case SQLITE_READONLY:
        return FAIL(why, PROBLEM_BAD_FIELD, "cannot use %s: %s; check who may write to its files",
                    name, cause);
    default: return FAIL(why, PROBLEM_UNAVAILABLE, "%s failed: %s; try again", name, cause);
    }
}

/* ---- Connections ---- */

static bool sqlite_claim(store *self, problem *why)
{
    /* 3.35 is the first version with RETURNING. */
    if (sqlite3_libversion_number() < 3035000) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "a store in a folder needs SQLite 3.35 or later, and this is %s; install a "
                    "newer one, or use a postgresql:// store",
                    sqlite3_libversion());
    }
    sqlite_shared *shared = self->driver_state = malloc(sizeof *shared);
    if (!shared) return FAIL_NO_MEMORY(why);
    *shared = (sqlite_shared){-1, PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    ring_init(&shared->holders);
    return claim_folder(self, why);
}

static void sqlite_release(store *self)
{
    const sqlite_shared *shared = self->driver_state;
    if (shared->folder >= 0) close(shared->folder);
}

static void sqlite_disconnect(connection *link)
{
    sqlite_connection *self = (sqlite_connection *)link;
    for (size_t i = 0; i < SQL_MAX_STATEMENTS; i++) sqlite3_finalize(self->statements[i]);
    sqlite3_close(self->database);
    release_locks(self);
    free(self);
}

/* Takes the place of SQLite's own hook, which would run the checkpoint inside the commit. */
static int note_log_size(void *context, sqlite3 *database, const char *schema, int pages)
{
    (void)database, (void)schema;
    sqlite_connection *self = context;
    self->log_bytes = pages * self->page_bytes;
    return SQLITE_OK;
}

static bool open_database(sqlite_connection *self, const store *owner)
{
    /* The last connection to close checkpoints the log, and removes it. That must not
     * happen to a store which may yet be refused, or which is only being read. */
    bool may_change = owner->accepted && !owner->options.read_only;
    int keeps_log = !may_change && folder_file_size(owner, LOG_FILE) >= 0;

    char path[PATH_MAX];
    errno = 0;
    if (sqlite3_open_v2(folder_path(owner, DATABASE_FILE, path), &self->database,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK) {
        return false;
    }
    sqlite3_db_config(self->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, keeps_log, NULL);
    sqlite3_busy_timeout(self->database, (int)owner->options.timeout_ms);
    sqlite3_wal_hook(self->database, note_log_size, self);
    return sqlite3_exec(self->database, connection_settings, NULL, NULL, NULL) == SQLITE_OK;
}

static bool sqlite_connect(connection **out, store *owner, problem *why)
{
    sqlite_connection *self = calloc(1, sizeof *self);
    if (!self) return FAIL_NO_MEMORY(why);
    self->base.store = owner;
    self->shared = owner->driver_state;
    if (!open_database(self, owner)) {
        fail(self, false, why);
        sqlite_disconnect(&self->base);
        return false;
    }
    *out = &self->base;
    return true;
}

/* ---- Queries ---- */

static sqlite3_stmt *prepare(sqlite_connection *self, const char *text)
{
    size_t slot = sql_statement_slot(self->texts, text);
    if (!self->texts[slot] &&
        sqlite3_prepare_v3(self->database, text, -1, SQLITE_PREPARE_PERSISTENT,
                           &self->statements[slot], NULL) == SQLITE_OK) {
        self->texts[slot] = text;
    }
    return self->statements[slot];
}

static int bind_value(sqlite3_stmt *statement, int place, const sql_value *value)
{
    if (value->is_null) return sqlite3_bind_null(statement, place);
    if (value->type == SQL_INTEGER) return sqlite3_bind_int64(statement, place, value->integer);
    if (value->size == 0) return sqlite3_bind_zeroblob(statement, place, 0);
    return sqlite3_bind_blob64(statement, place, value->bytes, value->size, SQLITE_STATIC);
}

/* To SQLite $2 is a name, whose place depends on where it first stands in the text. */
static bool bind_arguments(sqlite3_stmt *statement, const sql_value *arguments)
{
    for (int place = sqlite3_bind_parameter_count(statement); place > 0; place--) {
        int number = sqlite3_bind_parameter_name(statement, place)[1] - '0';
        if (bind_value(statement, place, &arguments[number - 1]) != SQLITE_OK) return false;
    }
    return true;
}

/* Fails only when SQLite is out of memory. */
static bool read_row(sqlite3_stmt *statement, sql_value *row)
{
    for (int i = 0; i < sqlite3_column_count(statement); i++) {
        if (sqlite3_column_type(statement, i) == SQLITE_INTEGER) {
            row[i] = (sql_value){SQL_INTEGER, .integer = sqlite3_column_int64(statement, i)};
        } else {
            row[i] = (sql_value){SQL_BYTES, .bytes = sqlite3_column_blob(statement, i)};
            row[i].size = (size_t)sqlite3_column_bytes(statement, i);
        }
    }
    return sqlite3_errcode(sqlite3_db_handle(statement)) != SQLITE_NOMEM;
}

static bool step_through(sqlite3_stmt *statement, sql_query *query, problem *why)
{
    while (!query->refused) {
        errno = 0;
        int code = sqlite3_step(statement);
        if (code != SQLITE_ROW) return code == SQLITE_DONE;
        sql_value row[SQL_MAX_VALUES];
        if (!read_row(statement, row)) return false;
        sql_deliver(query, row, why);
    }
    return true;
}

static bool run_query(sqlite_connection *self, sql_query *query, problem *why)
{
    sqlite3_stmt *statement = prepare(self, query->text);
    bool ok = statement && bind_arguments(statement, query->arguments) &&
              step_through(statement, query, why);
    if (!ok) fail(self, query->text == commit_text, why);
    sqlite3_reset(statement);
    return ok;
}

static bool run(sqlite_connection *self, const char *text, problem *why)
{
    return run_query(self, &(sql_query){.text = text}, why);
}

static bool check_integrity(void *context, const sql_value *row, problem *why)
{
    if (row[0].size == 2 && memcmp(row[0].bytes, "ok", 2) == 0) return true;
    return fail_damaged(context, "its pages or indexes do not fit together", why);
}

/* The quick check would miss a damaged index, which hides a distribution or expires it early. */
static bool sqlite_inspect(connection *link, problem *why)
{
    sql_query query = {
        .text = "PRAGMA integrity_check(1)", .visit = check_integrity, .context = link};
    return run_query((sqlite_connection *)link, &query, why) && !query.refused;
}

/* ---- Transactions ---- */

/* SQLite before 3.51.3 can corrupt the file if one connection checkpoints while another writes, so
 * this needs the turn. A failed checkpoint is tried again after the next commit. */
static void checkpoint_if_due(sqlite_connection *self)
{
    if (self->log_bytes >= CHECKPOINT_BYTES) sqlite3_wal_checkpoint(self->database, NULL);
    self->log_bytes = 0;
}

static void sqlite_tidy(connection *link)
{
    sqlite_connection *self = (sqlite_connection *)link;
    if (self->log_bytes < CHECKPOINT_BYTES) return;
    await_turn(self);
    checkpoint_if_due(self);
    end_turn(self);
}

static bool begin_writing(sqlite_connection *self, problem *why)
{
    await_turn(self);
    self->is_begin_deferred = false;
    checkpoint_if_due(self);
    sql_query size = {
        .text = "PRAGMA page_size", .visit = sql_take_integer, .context = &self->page_bytes};
    return run(self, "BEGIN IMMEDIATE", why) &&
           (self->page_bytes > 0 || run_query(self, &size, why));
}

static bool sqlite_query(connection *link, sql_query *query, problem *why)
{
    sqlite_connection *self = (sqlite_connection *)link;
    if (self->is_begin_deferred) {
        sqlite3_stmt *statement = prepare(self, query->text);
        if (!statement) return fail(self, false, why);
        if (!sqlite3_stmt_readonly(statement) && !begin_writing(self, why)) return false;
    }
    return run_query(self, query, why);
}

static bool sqlite_begin(connection *link, transaction_kind purpose, const ident *keys,
                         size_t count, bool *busy, problem *why)
{
    sqlite_connection *self = (sqlite_connection *)link;
    if (purpose == TRANSACTION_READ) return run(self, "BEGIN", why);
    self->is_begin_deferred = true;
    if (busy) lock_keys(self, keys, count, busy);
    return true;
}

/* Claims now the space that a checkpoint will need for this transaction. Otherwise a full disk
 * would leave a log that can never be emptied, and no room in it even for a deletion. */
static bool reserve_pages(sqlite_connection *self, problem *why)
{
    int64_t pages = 0;
    sql_query query = {.text = "PRAGMA page_count", .visit = sql_take_integer, .context = &pages};
    if (!run_query(self, &query, why)) return false;
    int step = (int)self->page_bytes; /* SQLite ignores the hint until it has been given a step */
    sqlite3_int64 size = pages * self->page_bytes;
    sqlite3_file_control(self->database, "main", SQLITE_FCNTL_CHUNK_SIZE, &step);
    return sqlite3_file_control(self->database, "main", SQLITE_FCNTL_SIZE_HINT, &size) ==
               SQLITE_OK ||
           fail_full(self, why);
}

/* Commits, and gives up the turn but not the keys. */
static bool sqlite_yield(connection *link, problem *why)
{
    sqlite_connection *self = (sqlite_connection *)link;
    if (!self->has_turn) return true;
    if (!reserve_pages(self, why) || !run(self, commit_text, why)) return false;
    link->store->fault_time = 0;
    end_turn(self);
    self->is_begin_deferred = true;
    return true;
}

static bool sqlite_commit(connection *link, problem *why)
{
    sqlite_connection *self = (sqlite_connection *)link;
    bool is_read = !self->has_turn && !self->is_begin_deferred;
    if (!(is_read ? run(self, commit_text, why) : sqlite_yield(link, why))) return false;
    release_locks(self);
    return true;
}

/* The failed write has left the log as large as it could get. Emptying it, without waiting for
 * readers, gives that space back and lets smaller writes through. */
static void reclaim_log(sqlite_connection *self)
{
    sqlite3_busy_timeout(self->database, 0);
    sqlite3_wal_checkpoint_v2(self->database, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    sqlite3_busy_timeout(self->database, (int)self->base.store->options.timeout_ms);
    self->ran_out_of_space = false;
}

static void sqlite_rollback(connection *link)
{
    sqlite_connection *self = (sqlite_connection *)link;
    problem ignored;
    if (!sqlite3_get_autocommit(self->database) && !run(self, "ROLLBACK", &ignored)) {
        link->health = CONNECTION_CLOSED;
        return;
    }
    if (self->ran_out_of_space && self->has_turn) reclaim_log(self);
    release_locks(self);
}

const driver sqlite_driver = {
    .list_tables = "SELECT 1 FROM sqlite_master",
    .claim = sqlite_claim,
    .release = sqlite_release,
    .connect = sqlite_connect,
    .disconnect = sqlite_disconnect,
    .inspect = sqlite_inspect,
    .begin = sqlite_begin,
    .query = sqlite_query,
    .commit = sqlite_commit,
    .rollback = sqlite_rollback,
    .yield = sqlite_yield,
    .tidy = sqlite_tidy,
};
