/* Arrays from an smp_allocator, which may be NULL. An array of no elements is a valid block. */
#ifndef LIB_BASE_MEMORY_H
#define LIB_BASE_MEMORY_H

#include "sampler.h"

/* These return NULL, and leave `array` as it was, when memory or size_t runs out. */
SMP_MUST_USE void *smp_allocate(const smp_allocator *allocator, size_t count, size_t size);
SMP_MUST_USE void *smp_allocate_zeroed(const smp_allocator *allocator, size_t count, size_t size);
SMP_MUST_USE void *smp_reallocate(const smp_allocator *allocator, void *array, size_t old_count,
                                  size_t new_count, size_t size);

/* Takes the count and size that the array was allocated with. `array` may be NULL. */
void smp_release(const smp_allocator *allocator, void *array, size_t count, size_t size);

#define SMP_HUGE_PAGE ((size_t)2 << 20)

/* Asks the system for huge pages under as much of a block as they fit, which spares random reads a
 * walk of the page tables. For a block that is not yet touched and will not be resized. */
void smp_prefer_huge_pages(void *block, size_t size);

#define SMP_CACHE_LINE 64

/* An array for random access. Unless it is small, it starts on a cache line and prefers huge pages.
 * It takes smp_aligned_size() bytes, and smp_release_aligned() frees it. */
SMP_MUST_USE void *smp_allocate_aligned(const smp_allocator *allocator, size_t size);
size_t smp_aligned_size(size_t size);
void smp_release_aligned(const smp_allocator *allocator, void *array, size_t size);

/* Starts loading `size` bytes into the cache. A function that does nothing but prefetch must be
 * inlined by force, or the compiler drops its calls as having no effect. */
__attribute__((always_inline)) static inline void smp_prefetch(const void *start, size_t size)
{
#pragma GCC unroll 4
    for (size_t at = 0; at < size; at += SMP_CACHE_LINE) {
        __builtin_prefetch((const char *)start + at);
    }
}

/* ---- Arenas: arrays that are freed together ---- */

/* Set `allocator` and zero the rest. */
typedef struct smp_arena {
    const smp_allocator *allocator;
    struct smp_arena_block *newest;
    size_t bytes;
    bool has_failed; /* so that one test can follow several allocations */
} smp_arena;

/* An array that starts on a cache line. NULL if this or any earlier allocation has failed. */
void *smp_arena_allocate(smp_arena *arena, size_t count, size_t size);
void *smp_arena_allocate_zeroed(smp_arena *arena, size_t count, size_t size);

void smp_arena_free(smp_arena *arena);

#endif
