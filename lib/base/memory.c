#include "lib/base/memory.h"

#include <stdlib.h>
#include <string.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

static void *resize(const smp_allocator *allocator, void *block, size_t old_size, size_t new_size)
{
    if (allocator) return allocator->resize(allocator->context, block, old_size, new_size);
    if (new_size > 0) return realloc(block, new_size);
    free(block);
    return NULL;
}

/* An allocator reads a size of zero as "free", so an empty array takes one byte. */
static size_t block_size(size_t count, size_t size)
{
    return count > 0 ? count * size : 1;
}

void *smp_allocate(const smp_allocator *allocator, size_t count, size_t size)
{
    return smp_reallocate(allocator, NULL, 0, count, size);
}

void *smp_allocate_zeroed(const smp_allocator *allocator, size_t count, size_t size)
{
    void *array = smp_allocate(allocator, count, size);
    return array ? memset(array, 0, count * size) : NULL;
}

void *smp_reallocate(const smp_allocator *allocator, void *array, size_t old_count,
                     size_t new_count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(new_count, size, &bytes) || bytes > PTRDIFF_MAX) return NULL;
    return resize(allocator, array, array ? block_size(old_count, size) : 0,
                  block_size(new_count, size));
}

void smp_release(const smp_allocator *allocator, void *array, size_t count, size_t size)
{
    if (array) resize(allocator, array, block_size(count, size), 0);
}

void smp_prefer_huge_pages(void *block, size_t size)
{
    size_t lead = -(uintptr_t)block % SMP_HUGE_PAGE;
    if (size < lead + SMP_HUGE_PAGE) return;
#ifdef MADV_HUGEPAGE
    /* Only advice: a refusal costs speed alone. */
    (void)madvise((char *)block + lead, (size - lead) / SMP_HUGE_PAGE * SMP_HUGE_PAGE,
                  MADV_HUGEPAGE);
#endif
}

/* A smaller array does not pay for padding. */
#define MIN_ALIGNED_SIZE 4096

size_t smp_aligned_size(size_t size)
{
    return size < MIN_ALIGNED_SIZE ? size + (size == 0) : size + SMP_CACHE_LINE;
}

/* The last byte of the padding holds its length. */
void *smp_allocate_aligned(const smp_allocator *allocator, size_t size)
{
    unsigned char *block = smp_allocate(allocator, smp_aligned_size(size), 1);
    if (!block || size < MIN_ALIGNED_SIZE) return block;
    smp_prefer_huge_pages(block, size);
    size_t padding = SMP_CACHE_LINE - (uintptr_t)block % SMP_CACHE_LINE;
    block[padding - 1] = (unsigned char)padding;
    return block + padding;
}

void smp_release_aligned(const smp_allocator *allocator, void *array, size_t size)
{
    unsigned char *block = array;
    if (block && size >= MIN_ALIGNED_SIZE) block -= block[-1];
    smp_release(allocator, block, smp_aligned_size(size), 1);
}

/* ---- Arenas ---- */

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
