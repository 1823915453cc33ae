/* Arrays that are freed together. */
#ifndef LIB_OBJECTIVES_ARENA_H
#define LIB_OBJECTIVES_ARENA_H

#include "sampler.h"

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
