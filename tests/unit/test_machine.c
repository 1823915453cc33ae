/* Control group limits, read from copies of the files that each kind of system has. */
#include "server/base/machine.h"
#include "tests/unit/support/suite.h"

#include <ftw.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define NO_V1_LIMIT "9223372036854771712\n"
#define V2_MOUNT "30 23 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
#define V1_MOUNTS(top)                                                                             \
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"                                                        \
    "31 25 0:27 " top " /cg/cpuset rw - cgroup cgroup rw,cpuset\n"                                 \
    "32 25 0:28 " top " /cg/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"              \
    "33 25 0:29 " top " /cg/memory rw - cgroup cgroup rw,memory\n"

static const struct {
    const char *mounts, *groups;
    const char *files[6][2];
    cgroup_limits expected;
} systems[] = {
    /* No control groups. */
    {"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n", "", {{0}}, {INFINITY, INFINITY}},

    /* Version 2, with the lowest limits at different depths. A sibling's do not count. */
    {V2_MOUNT,
     "0::/a/b\n",
     {{"cg/a/b/cpu.max", "150000 100000\n"},
      {"cg/a/cpu.max", "max 100000\n"},
      {"cg/a/b/memory.max", "max\n"},
      {"cg/a/memory.max", "4096\n"},
      {"cg/a/c/memory.max", "1\n"}},
     {1.5, 4096}},

    /* Version 2 in a container with its own cgroup namespace. */
    {V2_MOUNT, "0::/\n", {{"cg/cpu.max", "50000 100000"}, {"cg/memory.max", "512"}}, {0.5, 512}},

    /* Version 1 on a host, where each controller has its own group. */
    {V1_MOUNTS("/"),
     "5:cpuset:/other\n4:memory:/m/n\n3:cpu,cpuacct:/a/b\n0::/other\n",
     {{"cg/cpu,cpuacct/a/b/cpu.cfs_quota_us", "-1\n"},
      {"cg/cpu,cpuacct/a/cpu.cfs_quota_us", "150000\n"},
      {"cg/cpu,cpuacct/a/cpu.cfs_period_us", "50000\n"},
      {"cg/memory/m/n/memory.limit_in_bytes", NO_V1_LIMIT},
      {"cg/memory/m/memory.limit_in_bytes", "8192\n"},
      {"cg/memory/other/memory.limit_in_bytes", "1\n"}},
     {3, 8192}},

    /* Version 1 in a container, which sees only its own group, and a hidden parent has a limit. */
    {V1_MOUNTS("/docker/1f"),
     "4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n",
     {{"cg/cpu,cpuacct/cpu.cfs_quota_us", "200000\n"},
      {"cg/cpu,cpuacct/cpu.cfs_period_us", "100000\n"},
      {"cg/memory/memory.limit_in_bytes", NO_V1_LIMIT},
      {"cg/memory/memory.stat", "cache 7\nhierarchical_memory_limit 2048\ntotal_cache 7\n"}},
     {2, 2048}},

    /* A group inside the container's, whose name mountinfo escapes. */
    {V1_MOUNTS("/a\\134x2db\\040c"),
     "4:memory:/a\\x2db c/job:1\n",
     {{"cg/memory/memory.limit_in_bytes", "4096\n"},
      {"cg/memory/job:1/memory.limit_in_bytes", "1024\n"}},
     {INFINITY, 1024}},
};

static void write_file(const char *root, const char *name, const char *text)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, S_IRWXU);
        *slash = '/';
    }
    FILE *file = fopen(path, "we");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *about, int type, struct FTW *place)
{
    (void)about, (void)type, (void)place;
    return remove(path);
}

START_TEST(the_lowest_limit_of_the_own_group_and_its_ancestors_applies)
{
    char root[] = "/tmp/samplerd-cgroups-XXXXXX";
    ck_assert_ptr_nonnull(mkdtemp(root));
    write_file(root, "proc/self/mountinfo", systems[_i].mounts);
    write_file(root, "proc/self/cgroup", systems[_i].groups);
    for (size_t i = 0; i < COUNT_OF(systems[_i].files) && systems[_i].files[i][0]; i++)
        write_file(root, systems[_i].files[i][0], systems[_i].files[i][1]);

    cgroup_limits found = machine_cgroup_limits(root);
    ck_assert_int_eq(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    ck_assert_double_eq(found.cpus, systems[_i].expected.cpus);
    ck_assert_double_eq(found.memory, systems[_i].expected.memory);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_lowest_limit_of_the_own_group_and_its_ancestors_applies, 0,
                        COUNT_OF(systems));
}
