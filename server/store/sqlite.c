/* The embedded store: one SQLite file with a write-ahead log. */
#include "server/store/sqlite_folder.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

/* The log is folded into the database once it has this many pages: 4 MiB. */
#define CHECKPOINT_PAGES 512

/* The registry is the cache, so SQLite's own is small. */
static const char connection_settings[] = "PRAGMA synchronous = FULL;"
                                          "PRAGMA secure_delete = OFF;"
                                          "PRAGMA cell_size_check = ON;"
                                          "PRAGMA temp_store = MEMORY;"
                                          "PRAGMA cache_size = -512;"
                                          "PRAGMA journal_size_limit = 33554432";

static const char commit_text[] = "COMMIT";

typedef struct sqlite_connection {
    connection base;
    sqlite3 *database;
    int log_pages; /* after this connection's last commit, or 0 if it has tidied since */
    bool ran_out_of_space;
    const char *texts[SQL_MAX_STATEMENTS];
    sqlite3_stmt *statements[SQL_MAX_STATEMENTS];
} sqlite_connection;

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
    return FAIL(why, PROBLEM_OUT_OF_SPACE,
                "%s has no room to grow; free some disk space, or delete distributions",
                self->base.store->name);
}

static bool fail(sqlite_connection *self, bool committing, problem *why)
{
    int code = sqlite3_extended_errcode(self->database);
    if (is_lack_of_space(code, committing)) return fail_full(self, why);
    const char *name = self->base.store->name;
    const char *cause = sqlite3_errmsg(self->database);
    switch (code & 0xff) {
    case SQLITE_ERROR: /* the statements are sound, so a table or a column is missing */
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

static void sqlite_disconnect(connection *link)
{
    sqlite_connection *self = (sqlite_connection *)link;
    for (size_t i = 0; i < SQL_MAX_STATEMENTS; i++) sqlite3_finalize(self->statements[i]);
    sqlite3_close(self->database);
    free(self);
}

/* Takes the place of SQLite's own hook, which would run the checkpoint inside the commit. */
static int note_log_size(void *context, sqlite3 *database, const char *schema, int pages)
{
    (void)database, (void)schema;
    sqlite_connection *self = context;
    self->log_pages = pages;
    return SQLITE_OK;
}

static bool open_database(sqlite_connection *self, const store *owner)
{
    /* The last connection to close folds the log into the database, and removes it. That must not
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

static bool sqlite_connect(connection **out, const store *owner, problem *why)
{
    sqlite_connection *self = calloc(1, sizeof *self);
    if (!self) return FAIL_NO_MEMORY(why);
    self->base.store = owner;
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

static bool sqlite_query(connection *link, sql_query *query, problem *why)
{
    sqlite_connection *self = (sqlite_connection *)link;
    sqlite3_stmt *statement = prepare(self, query->text);
    bool ok = statement && bind_arguments(statement, query->arguments) &&
              step_through(statement, query, why);
    if (!ok) fail(self, query->text == commit_text, why);
    sqlite3_reset(statement);
    return ok;
}

static bool check_verdict(void *context, const sql_value *row, problem *why)
{
    if (row[0].size == 2 && memcmp(row[0].bytes, "ok", 2) == 0) return true;
    return fail_damaged(context, "its pages or indexes do not fit together", why);
}

/* The quick check would miss a damaged index, which hides a distribution or expires it early. */
static bool sqlite_inspect(connection *link, problem *why)
{
    sql_query query = {
        .text = "PRAGMA integrity_check(1)", .visit = check_verdict, .context = link};
    return sqlite_query(link, &query, why) && !query.refused;
}

/* ---- Transactions ---- */

/* Only the connection that commits runs checkpoints, which keeps clear of the race between a
 * checkpoint and another connection's write. A failed one is tried again after the next commit. */
static void sqlite_tidy(connection *link)
{
    sqlite_connection *self = (sqlite_connection *)link;
    if (self->log_pages >= CHECKPOINT_PAGES) sqlite3_wal_checkpoint(self->database, NULL);
    self->log_pages = 0;
}

/* There is one writer at a time, so the keys need no locks of their own. */
static bool sqlite_begin(connection *link, transaction_kind purpose, const ident *keys,
                         size_t count, problem *why)
{
    (void)keys, (void)count;
    sqlite_tidy(link);
    const char *text = purpose == TRANSACTION_READ ? "BEGIN" : "BEGIN IMMEDIATE";
    return sqlite_query(link, &(sql_query){.text = text}, why);
}

/* Claims now the space that a checkpoint will need for this transaction. Otherwise a full disk
 * would leave a log that can never be emptied, and no room in it even for a deletion. */
static bool reserve_pages(sqlite_connection *self, problem *why)
{
    int64_t pages = 0;
    sql_query query = {.text = "PRAGMA page_count", .visit = sql_take_integer, .context = &pages};
    if (!sqlite_query(&self->base, &query, why)) return false;
    int step = PAGE_BYTES; /* SQLite ignores the hint until it has been given a step */
    sqlite3_int64 size = pages * PAGE_BYTES;
    sqlite3_file_control(self->database, "main", SQLITE_FCNTL_CHUNK_SIZE, &step);
    return sqlite3_file_control(self->database, "main", SQLITE_FCNTL_SIZE_HINT, &size) ==
               SQLITE_OK ||
           fail_full(self, why);
}

static bool sqlite_commit(connection *link, problem *why)
{
    return reserve_pages((sqlite_connection *)link, why) &&
           sqlite_query(link, &(sql_query){.text = commit_text}, why);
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
    bool is_open = !sqlite3_get_autocommit(self->database);
    if (is_open && !sqlite_query(link, &(sql_query){.text = "ROLLBACK"}, &ignored)) {
        link->health = CONNECTION_CLOSED;
    } else if (self->ran_out_of_space) {
        reclaim_log(self);
    }
}

const driver sqlite_driver = {
    .list_tables = "SELECT 1 FROM sqlite_master",
    .claim = folder_claim,
    .connect = sqlite_connect,
    .disconnect = sqlite_disconnect,
    .inspect = sqlite_inspect,
    .begin = sqlite_begin,
    .query = sqlite_query,
    .commit = sqlite_commit,
    .rollback = sqlite_rollback,
    .tidy = sqlite_tidy,
};
