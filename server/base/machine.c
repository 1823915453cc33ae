#include "server/base/machine.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define CGROUP_ROOT "/sys/fs/cgroup"

/* Reads the first two numbers of a file. Those that it lacks, or spells "max", are 0. */
static void read_numbers(const char *folder, const char *name, double numbers[2])
{
    char path[2 * PATH_MAX], line[128] = "";
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (file) {
        if (!fgets(line, sizeof line, file)) line[0] = '\0';
        fclose(file);
    }
    char *rest;
    numbers[0] = strtod(line, &rest);
    numbers[1] = strtod(rest, NULL);
}

/* A limit is one number, or a quota and its period. */
static double read_limit(const char *folder, const char *name)
{
    double numbers[2];
    read_numbers(folder, name, numbers);
    if (numbers[0] <= 0) return INFINITY;
    return numbers[1] > 0 ? numbers[0] / numbers[1] : numbers[0];
}

static void find_own_cgroup(char folder[static PATH_MAX])
{
    snprintf(folder, PATH_MAX, CGROUP_ROOT);
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file) return;
    for (char line[PATH_MAX - sizeof CGROUP_ROOT]; fgets(line, sizeof line, file);) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, "0::", 3) == 0) snprintf(folder, PATH_MAX, CGROUP_ROOT "%s", line + 3);
    }
    fclose(file);
}

/* The tightest limit on the way from this process's version 2 group up to the root. */
static double cgroup_limit(const char *name)
{
    char folder[PATH_MAX];
    find_own_cgroup(folder);
    double limit = INFINITY;
    while (strlen(folder) >= strlen(CGROUP_ROOT)) {
        limit = fmin(limit, read_limit(folder, name));
        char *last_step = strrchr(folder, '/');
        if (!last_step) break;
        *last_step = '\0';
    }
    return limit;
}

size_t machine_cpus(void)
{
    cpu_set_t allowed;
    bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    double cpus = known ? CPU_COUNT(&allowed) : (double)sysconf(_SC_NPROCESSORS_ONLN);
    return (size_t)fmax(1, fmin(cpus, ceil(cgroup_limit("cpu.max"))));
}

size_t machine_memory(void)
{
    double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    double version_1 = read_limit(CGROUP_ROOT "/memory", "memory.limit_in_bytes");
    return (size_t)fmin(physical, fmin(version_1, cgroup_limit("memory.max")));
}

size_t machine_resident(void)
{
    double pages[2];
    read_numbers("/proc/self", "statm", pages);
    return (size_t)pages[1] * (size_t)sysconf(_SC_PAGESIZE);
}

size_t machine_raise_file_limit(void)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    struct rlimit raised = {files.rlim_max, files.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : files.rlim_cur;
}
