#include "server/store/sqlite_folder.h"

#include "server/base/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define NEW_FILE DATABASE_FILE ".new"

/* A daemon that was killed a moment ago holds its lock until its memory has been given back. */
#define LOCK_TRIES 50
#define LOCK_PAUSE_US 20000

const char *folder_path(const store *self, const char *file, char out[static PATH_MAX])
{
    /* SQLite would take a name that starts with "file:" for a URI. */
    snprintf(out, PATH_MAX, "%s%s/%s", self->location[0] == '/' ? "" : "./", self->location, file);
    return out;
}

int64_t folder_file_size(const store *self, const char *file)
{
    char path[PATH_MAX];
    struct stat status;
    return stat(folder_path(self, file, path), &status) == 0 ? status.st_size : -1;
}

bool errno_means_no_space(int error)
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
static bool lock_folder(store *self, problem *why)
{
    self->lock = open(self->location, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->lock < 0) return fail_to("open", self, why);
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        if (flock(self->lock, LOCK_EX | LOCK_NB) == 0) return true;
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
    char settings[96];
    snprintf(settings, sizeof settings,
             "PRAGMA page_size = %d; PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL",
             PAGE_BYTES);
    sqlite3 *database = NULL;
    errno = 0;
    bool ok = sqlite3_open(path, &database) == SQLITE_OK &&
              sqlite3_exec(database, settings, NULL, NULL, NULL) == SQLITE_OK;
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

static bool take_folder(store *self, problem *why)
{
    if (!make_folders(self)) return fail_to("create", self, why);
    if (!lock_folder(self, why)) return false;
    char path[PATH_MAX];
    bool writable =
        access(self->location, W_OK | X_OK) == 0 &&
        (access(folder_path(self, DATABASE_FILE, path), R_OK | W_OK) == 0 || errno == ENOENT);
    return writable || fail_to("write to", self, why);
}

bool folder_claim(store *self, problem *why)
{
    snprintf(self->name, sizeof self->name, "the store in %s", self->location);
    if (strlen(self->location) > PATH_MAX / 2) {
        errno = ENAMETOOLONG;
        return fail_to("open", self, why);
    }
    if (!self->options.read_only && !take_folder(self, why)) return false;

    /* SQLite would start afresh in these cases, and delete the log. */
    int64_t size = folder_file_size(self, DATABASE_FILE);
    if (size >= PAGE_BYTES) return true;
    if (size >= 0 || folder_file_size(self, LOG_FILE) > 0) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s is damaged: " DATABASE_FILE " is %s; " DAMAGE_ADVICE, self->name,
                    size < 0 ? "missing" : "cut short");
    }
    return self->options.read_only ? fail_to("read", self, why) : create_database(self, why);
}
