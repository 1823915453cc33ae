#ifndef TESTS_BENCH_PEERS_MAPPED_H
#define TESTS_BENCH_PEERS_MAPPED_H

#include <err.h>
#include <fcntl.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/stat.h>

/* The whole file, in memory until the program ends. */
static inline void *map_file(const char *path, size_t *size)
{
    struct stat status;
    int file = open(path, O_RDONLY);
    if (file < 0 || fstat(file, &status) < 0) err(1, "%s", path);
    *size = (size_t)status.st_size;
    void *bytes = mmap(NULL, *size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
    if (bytes == MAP_FAILED) err(1, "%s", path);
    return bytes;
}

#endif
