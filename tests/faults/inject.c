/* Makes the daemon's allocations and disk writes fail on demand. The linker sends the daemon's own
 * allocations here, and jansson and SQLite are asked to send theirs.
 *
 * The test holds the switches, in a file that both map: see tests/harness/faults.py. */
#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* The allocation that brings a countdown to zero fails. */
static struct {
    _Atomic int64_t own_countdown;
    _Atomic int64_t sqlite_countdown;
    _Atomic int64_t disk_is_full;
} * switches;

static sqlite3_mem_methods sqlite_memory;

static bool is_due(_Atomic int64_t *countdown)
{
    int64_t left = atomic_load(countdown);
    while (left > 0 && !atomic_compare_exchange_weak(countdown, &left, left - 1)) {
    }
    if (left == 1) errno = ENOMEM;
    return left == 1;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp): the linker's names. */
#define WRAP(name, failure, parameters, arguments)                                                 \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return is_due(&switches->own_countdown) ? (failure) : __real_##name arguments;             \
    }

/* clang-format off */
WRAP(malloc, NULL, (size_t size), (size))
WRAP(calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(realloc, NULL, (void *block, size_t size), (block, size))
WRAP(strdup, NULL, (const char *text), (text))
WRAP(mmap, MAP_FAILED, (void *at, size_t size, int access, int flags, int file, off_t offset),
     (at, size, access, flags, file, offset))
/* clang-format on */
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */

static void *allocate_for_sqlite(int size)
{
    return is_due(&switches->sqlite_countdown) ? NULL : sqlite_memory.xMalloc(size);
}

static void *reallocate_for_sqlite(void *block, int size)
{
    return is_due(&switches->sqlite_countdown) ? NULL : sqlite_memory.xRealloc(block, size);
}

/* On a full disk a file can be overwritten, but cannot grow. */
static ssize_t write_for_sqlite(int file, const void *bytes, size_t size, off_t offset)
{
    struct stat status;
    if (switches->disk_is_full && fstat(file, &status) == 0 &&
        offset + (off_t)size > status.st_size) {
        errno = ENOSPC;
        return -1;
    }
    return pwrite(file, bytes, size, offset);
}

static void map_switches(void)
{
    const char *path = getenv("FAULT_SWITCHES");
    int file = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    switches = __real_mmap(NULL, sizeof *switches, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (switches == MAP_FAILED) abort();
    close(file);
}

static void divert_sqlite(void)
{
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &sqlite_memory);
    sqlite3_mem_methods faulty = sqlite_memory;
    faulty.xMalloc = allocate_for_sqlite;
    faulty.xRealloc = reallocate_for_sqlite;
    sqlite3_config(SQLITE_CONFIG_MALLOC, &faulty);

    /* Which of the two it calls depends on how it was built. */
    sqlite3_vfs *files = sqlite3_vfs_find(NULL);
    files->xSetSystemCall(files, "pwrite", (sqlite3_syscall_ptr)write_for_sqlite);
    files->xSetSystemCall(files, "pwrite64", (sqlite3_syscall_ptr)write_for_sqlite);
}

__attribute__((constructor)) static void start_injecting(void)
{
    map_switches();
    divert_sqlite();
    json_set_alloc_funcs(__wrap_malloc, free);
}
