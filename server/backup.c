#include "server/backup.h"

#include "proto/request/options.h"
#include "server/base/log.h"
#include "server/base/machine.h"

#include <errno.h>
#include <fnmatch.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_standard_stream(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}

static bool fail_on_file(const char *action, const char *path, problem *why)
{
    return FAIL(why, PROBLEM_UNAVAILABLE, "cannot %s %s: %s", action, path, strerror(errno));
}

/* Imports if there is a request, and otherwise exports. */
static bool transfer(const store_options *options, FILE *file, import_request *request,
                     size_t *count, problem *why)
{
    store *place;
    if (!store_open(&place, options, why)) return false;
    store_session *session = store_session_new(place);
    bool ok =
        (session || FAIL_NO_MEMORY(why)) && (request ? store_import(session, file, request, why)
                                                     : store_export(session, file, count, why));
    store_session_free(session);
    store_close(place);
    return ok;
}

static bool export_to_stream(const store_options *options, FILE *out, size_t *count, problem *why)
{
    if (isatty(fileno(out))) {
        return FAIL(why, PROBLEM_BAD_FIELD, "a backup is binary; name a file, or redirect it");
    }
    return transfer(options, out, NULL, count, why) &&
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

/* The file is written beside its name first, so that a failure spares the backup before it. */
static bool export_and_rename(const store_options *options, const char *path, size_t *count,
                              problem *why)
{
    char draft[PATH_MAX + sizeof ".XXXXXX"];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int descriptor = mkstemp(draft);
    if (descriptor < 0) return fail_on_file("write", path, why);

    bool ok = export_and_close(options, fdopen(descriptor, "w"), path, count, why) &&
              (rename(draft, path) == 0 || fail_on_file("write", path, why));
    if (!ok) unlink(draft);

    /* A folder that may be written but not read cannot be synced. */
    return ok && (disk_sync(dirname(draft)) || errno == EACCES || fail_on_file("write", path, why));
}

/* The files of a store are refused by name, since some of them may be empty or absent. */
static bool is_named_as_store(const char *path)
{
    const char *slash = strrchr(path, '/');
    return fnmatch("samplerd.db?(-wal|-shm|-journal|.new)", slash ? slash + 1 : path,
                   FNM_EXTMATCH) == 0;
}

static bool is_backup(const char *path)
{
    char start[sizeof BACKUP_SIGNATURE] = "";
    FILE *in = fopen(path, "re");
    bool is_read = in && fread(start, sizeof start - 1, 1, in) == 1;
    if (in) fclose(in);
    return is_read && strcmp(start, BACKUP_SIGNATURE) == 0;
}

static bool export_to_path(const store_options *options, const char *path, size_t *count,
                           problem *why)
{
    struct stat found;
    bool exists = stat(path, &found) == 0;
    /* A pipe, a terminal, or a file that only a descriptor leads to, as /dev/stdout may. */
    if (exists && (S_ISFIFO(found.st_mode) || S_ISCHR(found.st_mode) || found.st_nlink == 0))
        return export_and_close(options, fopen(path, "we"), path, count, why);

    char target[PATH_MAX];
    if (exists && realpath(path, target)) path = target;
    if (is_named_as_store(path) ||
        (exists && !(S_ISREG(found.st_mode) && (found.st_size == 0 || is_backup(path))))) {
        return FAIL(
            why, PROBLEM_BAD_FIELD,
            "%s is not a samplerd backup, and an export replaces nothing else; name another file",
            path);
    }
    return export_and_rename(options, path, count, why);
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

bool backup_import(store_options options, const invocation *asked, problem *why)
{
    ident only;
    if (asked->only && !id_decode(&only, &(span){0}, span_of(asked->only), why))
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "--only takes the id of a distribution: a UUID or a name, as in its path");
    FILE *in = is_standard_stream(asked->file) ? stdin : fopen(asked->file, "re");
    if (!in) return fail_on_file("read", asked->file, why);
    import_request request = {asked->only ? &only : NULL, .skips_existing = asked->skips_existing};
    bool ok = transfer(&options, in, &request, NULL, why);
    fclose(in);
    if (ok) log_info("imported %zu distributions", request.imported);
    if (ok && request.skipped > 0) log_info("skipped %zu that exist", request.skipped);
    return ok;
}
