/* What this process gets from the machine: its resources, within the limits of its control group;
 * random bits; and files that last. */
#ifndef SERVER_BASE_MACHINE_H
#define SERVER_BASE_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

size_t machine_cpus(void);
size_t machine_memory(void);

/* Each is INFINITY where there is no limit. */
typedef struct cgroup_limits {
    double cpus, memory;
} cgroup_limits;

/* The lowest limits of this process's groups and their ancestors, in cgroup version 1 or 2. `root`
 * goes before every path: it is "", except in tests. */
cgroup_limits machine_cgroup_limits(const char *root);

/* The bytes of this process that are in memory now. */
size_t machine_resident(void);

/* Raises the limit on open files as far as allowed, and returns it. */
size_t machine_raise_file_limit(void);

/* 64 bits from the kernel, for fresh seeds and revision tags. */
uint64_t entropy_next(void);

/* Makes a file, or the names in a folder, survive a power cut. Sets errno on failure. */
bool disk_sync(const char *path);

#endif
