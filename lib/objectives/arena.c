#include "lib/objectives/arena.h"

#include "lib/base/memory.h"

#include <string.h>

typedef struct smp_arena_block {
    struct smp_arena_block *older;
    size_t bytes;
} block;

void *smp_arena_allocate(smp_arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    arena->has_failed = arena->has_failed || __builtin_mul_overflow(count, size, &bytes) ||
                        __builtin_add_overflow(bytes, sizeof(block) + SMP_CACHE_LINE, &bytes);
    block *added = arena->has_failed ? NULL : smp_allocate(arena->allocator, bytes, 1);
    if (!added) {
        arena->has_failed = true;
        return NULL;
    }
    smp_prefer_huge_pages(added, bytes);
    *added = (block){arena->newest, bytes};
    arena->newest = added;
    arena->bytes += bytes;
    char *start = (char *)(added + 1);
    return start + -(uintptr_t)start % SMP_CACHE_LINE;
}

void *smp_arena_allocate_zeroed(smp_arena *arena, size_t count, size_t size)
{
    void *array = smp_arena_allocate(arena, count, size);
    return array ? memset(array, 0, count * size) : NULL;
}

void smp_arena_free(smp_arena *arena)
{
    while (arena->newest) {
        block *newest = arena->newest;
        arena->newest = newest->older;
        smp_release(arena->allocator, newest, newest->bytes, 1);
    }
    arena->bytes = 0;
}
