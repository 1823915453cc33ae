#include "server/base/machine.h"

#include "server/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define MAX_LINE (2 * PATH_MAX)

/* ---- Small files of the kernel ---- */

static FILE *open_in(const char *folder, const char *name)
{
    char path[PATH_MAX];
    return snprintf(path, sizeof path, "%s/%s", folder, name) < PATH_MAX ? fopen(path, "re") : NULL;
}

/* Reads a line without its end. At the end of the file, or without a file, it returns false. */
static bool read_line(char line[static MAX_LINE], FILE *file)
{
    if (!file || !fgets(line, MAX_LINE, file)) return false;
    line[strcspn(line, "\n")] = '\0';
    return true;
}

/* Reads two numbers from the first line that starts with `key`. A missing one, or "max", is 0. */
static void read_numbers(double out[2], const char *folder, const char *name, const char *key)
{
    out[0] = out[1] = 0;
    FILE *file = open_in(folder, name);
    for (char line[MAX_LINE], *rest; read_line(line, file);) {
        if (strncmp(line, key, strlen(key)) != 0) continue;
        out[0] = strtod(line + strlen(key), &rest);
        out[1] = strtod(rest, NULL);
        break;
    }
    if (file) fclose(file);
}

/* A limit is one number, or a quota and its period. "max", -1 and a missing file mean none. */
static double read_limit(const char *folder, const char *name, const char *key)
{
    double numbers[2];
    read_numbers(numbers, folder, name, key);
    if (numbers[0] <= 0) return INFINITY;
    return numbers[1] > 0 ? numbers[0] / numbers[1] : numbers[0];
}

/* ---- Control groups ----
 *
 * Version 1 has a hierarchy for each controller, version 2 has one for all, and a system may mount
 * both. /proc/self/cgroup gives this process's group in each hierarchy. /proc/self/mountinfo tells
 * where a hierarchy is mounted, and which group is at the top of that mount: in a container, the
 * groups above its own are hidden. The limit of every ancestor applies too. */

typedef struct mount {
    char *top_group, *folder;
    char *controllers; /* among other options, between commas; NULL for version 2 */
} mount;

/* In a path, mountinfo writes white space and backslashes as three octal digits, as in \040. */
static char *unescape(char *path)
{
    char *out = path;
    for (const char *in = path; *in; in++) {
        bool is_escape = *in == '\\' && strspn(in + 1, "01234567") >= 3;
        *out++ = (char)(is_escape ? (in[1] - '0') << 6 | (in[2] - '0') << 3 | (in[3] - '0') : *in);
        if (is_escape) in += 3;
    }
    *out = '\0';
    return path;
}

/* A line is "ID PARENT DEVICE TOP FOLDER OPTIONS... - TYPE SOURCE OPTIONS". */
static bool parse_cgroup_mount(mount *out, char *line)
{
    char *type = strstr(line, " - cgroup");
    if (!type) return false;
    out->controllers = type[strlen(" - cgroup")] == '2' ? NULL : strrchr(type, ' ') + 1;
    char *fields[5];
    for (size_t i = 0; i < 5; i++) fields[i] = strsep(&line, " ");
    if (!line) return false;
    out->top_group = unescape(fields[3]);
    out->folder = unescape(fields[4]);
    return true;
}

/* Whether the first controller of a line of /proc/self/cgroup is among those of the mount. */
static bool is_same_hierarchy(const mount *mounted, const char *controllers)
{
    size_t size = strcspn(controllers, ",");
    if (!mounted->controllers) return size == 0;
    for (const char *at = mounted->controllers; (at = strchr(at, ','));) {
        if (strcspn(++at, ",") == size && strncmp(at, controllers, size) == 0) return true;
    }
    return false;
}

/* The rest of `group` below `top`. It is empty if the group is not below it. */
static const char *path_below(const char *top, const char *group)
{
    size_t size = strcmp(top, "/") == 0 ? 0 : strlen(top);
    return strncmp(group, top, size) == 0 && group[size] == '/' ? group + size : "";
}

static void apply_group(cgroup_limits *limits, const char *folder)
{
    double quota = read_limit(folder, "cpu.cfs_quota_us", "");
    if (isfinite(quota)) {
        double period = read_limit(folder, "cpu.cfs_period_us", "");
        if (isfinite(period)) limits->cpus = fmin(limits->cpus, quota / period);
    }
    limits->cpus = fmin(limits->cpus, read_limit(folder, "cpu.max", ""));
    limits->memory = fmin(limits->memory, read_limit(folder, "memory.max", ""));
    limits->memory = fmin(limits->memory, read_limit(folder, "memory.limit_in_bytes", ""));

    /* Version 1 also reports the limit of the hidden ancestors. */
    limits->memory =
        fmin(limits->memory, read_limit(folder, "memory.stat", "hierarchical_memory_limit "));
}

static void apply_ancestors(cgroup_limits *limits, const char *root, const mount *mounted,
                            const char *group)
{
    char folder[PATH_MAX];
    size_t top_size = strlen(root) + strlen(mounted->folder);
    if (snprintf(folder, sizeof folder, "%s%s%s", root, mounted->folder,
                 path_below(mounted->top_group, group)) >= PATH_MAX)
        return;
    for (;;) {
        apply_group(limits, folder);
        char *slash = strrchr(folder + top_size, '/');
        if (!slash) return;
        *slash = '\0';
    }
}

/* A line of /proc/self/cgroup is "ID:CONTROLLERS:GROUP". */
static void apply_mount(cgroup_limits *limits, const char *root, const mount *mounted)
{
    FILE *file = open_in(root, "proc/self/cgroup");
    for (char line[MAX_LINE]; read_line(line, file);) {
        char *group = line;
        strsep(&group, ":");
        const char *controllers = strsep(&group, ":");
        if (group && is_same_hierarchy(mounted, controllers))
            apply_ancestors(limits, root, mounted, group);
    }
    if (file) fclose(file);
}

cgroup_limits machine_cgroup_limits(const char *root)
{
    cgroup_limits limits = {INFINITY, INFINITY};
    FILE *file = open_in(root, "proc/self/mountinfo");
    mount mounted;
    for (char line[MAX_LINE]; read_line(line, file);) {
        if (parse_cgroup_mount(&mounted, line)) apply_mount(&limits, root, &mounted);
    }
    if (file) fclose(file);
    return limits;
}

/* ---- This process ---- */

size_t machine_cpus(void)
{
    cpu_set_t allowed;
    bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    double cpus = known ? CPU_COUNT(&allowed) : (double)sysconf(_SC_NPROCESSORS_ONLN);
    return (size_t)fmax(1, fmin(cpus, ceil(machine_cgroup_limits("").cpus)));
}

size_t machine_memory(void)
{
    double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    return (size_t)fmin(physical, machine_cgroup_limits("").memory);
}

size_t machine_resident(void)
{
    double pages[2];
    read_numbers(pages, "/proc/self", "statm", "");
    return (size_t)pages[1] * (size_t)sysconf(_SC_PAGESIZE);
}

size_t machine_raise_file_limit(void)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    struct rlimit raised = {files.rlim_max, files.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : files.rlim_cur;
}

/* ---- Random bits and files ---- */

/* The most that getentropy() gives at once. It spreads one system call over that many requests. */
#define POOL_WORDS 32

uint64_t entropy_next(void)
{
    static _Thread_local uint64_t pool[POOL_WORDS];
    static _Thread_local unsigned left;

    if (left == 0) {
        if (getentropy(pool, sizeof pool) != 0) {
            log_error("the kernel gives no random bytes: allow the getrandom system call");
            abort();
        }
        left = POOL_WORDS;
    }
    return pool[--left];
}

bool disk_sync(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return false;
    bool ok = fsync(descriptor) == 0 || errno == EINVAL;
    close(descriptor);
    return ok;
}
