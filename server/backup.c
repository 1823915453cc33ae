#include "server/backup.h"

#include "server/base/log.h"
#include "server/base/machine.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef bool transfer(store_session *session, FILE *file, size_t *count, problem *why);

static bool is_standard_stream(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}

static bool fail_on_file(const char *action, const char *path, problem *why)
{
    return FAIL(why, PROBLEM_UNAVAILABLE, "cannot %s %s: %s", action, path, strerror(errno));
}

static bool run(const store_options *options, transfer *move, FILE *file, size_t *count,
                problem *why)
{
    store *place;
    if (!store_open(&place, options, why)) return false;
    store_session *session = store_session_new(place);
    bool ok = session ? move(session, file, count, why) : FAIL_NO_MEMORY(why);
    if (session) store_session_free(session);
    store_close(place);
    return ok;
}

static bool export_to_stream(const store_options *options, FILE *out, size_t *count, problem *why)
{
    if (isatty(fileno(out))) {
        return FAIL(why, PROBLEM_BAD_FIELD, "a backup is binary; name a file, or redirect it");
    }
    return run(options, store_export, out, count, why) &&
           (fflush(out) == 0 || fail_on_file("write", "the backup", why));
}

/* Takes ownership of `out`. */
static bool export_and_close(const store_options *options, FILE *out, const char *path,
                             size_t *count, problem *why)
{
    if (!out) return fail_on_file("write", path, why);
    bool ok = export_to_stream(options, out, count, why);
    if (ok && fsync(fileno(out)) != 0 && errno != EINVAL) ok = fail_on_file("write", path, why);
    fclose(out);
    return ok;
}

/* A file is written beside its name first, so that a failure spares the backup before it. */
static bool export_to_path(const store_options *options, const char *path, size_t *count,
                           problem *why)
{
    struct stat existing;
    if (lstat(path, &existing) == 0 && !S_ISREG(existing.st_mode)) {
        return export_and_close(options, fopen(path, "we"), path, count, why);
    }
    char draft[PATH_MAX];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int descriptor = mkstemp(draft);
    if (descriptor < 0) return fail_on_file("write", path, why);

    bool ok = export_and_close(options, fdopen(descriptor, "w"), path, count, why) &&
              (rename(draft, path) == 0 || fail_on_file("write", path, why));
    if (!ok) unlink(draft);

    /* A folder that may be written but not read cannot be synced. */
    return ok && (disk_sync(dirname(draft)) || errno == EACCES || fail_on_file("write", path, why));
}

bool backup_export(store_options options, const char *path, problem *why)
{
    options.read_only = true;
    size_t count = 0;
    bool ok = is_standard_stream(path) ? export_to_stream(&options, stdout, &count, why)
                                       : export_to_path(&options, path, &count, why);
    if (ok) log_info("exported %zu distributions", count);
    return ok;
}

bool backup_import(store_options options, const char *path, problem *why)
{
    FILE *in = is_standard_stream(path) ? stdin : fopen(path, "re");
    if (!in) return fail_on_file("read", path, why);
    size_t count = 0;
    bool ok = run(&options, store_import, in, &count, why);
    fclose(in);
    if (ok) log_info("imported %zu distributions", count);
    return ok;
}
