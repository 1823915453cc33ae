/* sqlite_commits FILE SECONDS prints how many rows a second SQLite commits durably, one at a time.
 * Each is appended to a log, which is cheaper than an update in place. */
#include "tests/bench/peers/stopwatch.h"

#include <err.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

/* Syncing is cheaper once the write-ahead log has stopped growing, and the warm-up sees to that. */
static const char set_up[] = "PRAGMA locking_mode = EXCLUSIVE;"
                             "PRAGMA journal_mode = WAL;"
                             "PRAGMA synchronous = FULL;"
                             "CREATE TABLE IF NOT EXISTS patches (item INTEGER, weight REAL);"
                             "CREATE TABLE warm_up AS SELECT zeroblob(5000000);"
                             "DROP TABLE warm_up;"
                             "PRAGMA wal_checkpoint(RESTART);";
static const char insert[] = "INSERT INTO patches VALUES (?, 0.5)";

int main(int count, char **arguments)
{
    if (count != 3) errx(2, "usage: sqlite_commits FILE SECONDS");
    sqlite3 *database;
    sqlite3_stmt *statement;
    if (sqlite3_open(arguments[1], &database) || sqlite3_exec(database, set_up, NULL, NULL, NULL) ||
        sqlite3_prepare_v2(database, insert, -1, &statement, NULL))
        errx(1, "%s", sqlite3_errmsg(database));

    double seconds = strtod(arguments[2], NULL), began = seconds_now();
    int commits = 0;
    for (; seconds_now() - began < seconds; commits++) {
        if (sqlite3_bind_int(statement, 1, commits) || sqlite3_step(statement) != SQLITE_DONE ||
            sqlite3_reset(statement))
            errx(1, "%s", sqlite3_errmsg(database));
    }
    printf("%f\n", commits / (seconds_now() - began));
    sqlite3_finalize(statement);
    return sqlite3_close(database);
}
