/* Arrays from an smp_allocator, or from the C library's if that is NULL. */
#ifndef PROTO_BASE_MEMORY_H
#define PROTO_BASE_MEMORY_H

#include "sampler.h"

/* Returns NULL, and leaves `array` as it was, when memory or size_t runs out. */
SMP_MUST_USE void *memory_reallocate(const smp_allocator *allocator, void *array, size_t old_count,
                                     size_t new_count, size_t size);

static inline void *memory_allocate(const smp_allocator *allocator, size_t count, size_t size)
{
    return memory_reallocate(allocator, NULL, 0, count, size);
}

/* Takes the count and size that the array was allocated with. `array` may be NULL. */
void memory_release(const smp_allocator *allocator, void *array, size_t count, size_t size);

#endif
