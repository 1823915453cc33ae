#include "proto/base/memory.h"

#include "proto/base/size.h"

#include <stdlib.h>

/* Every array takes at least one byte, since an allocator reads a size of zero as "free". */
void *memory_reallocate(const smp_allocator *allocator, void *array, size_t old_count,
                        size_t new_count, size_t size)
{
    if (new_count > PTRDIFF_MAX / size) return NULL;
    size_t old_size = array ? size_max(old_count * size, 1) : 0;
    size_t new_size = size_max(new_count * size, 1);
    return allocator ? allocator->resize(allocator->context, array, old_size, new_size)
                     : realloc(array, new_size);
}

void memory_release(const smp_allocator *allocator, void *array, size_t count, size_t size)
{
    if (!allocator) {
        free(array);
    } else if (array) {
        allocator->resize(allocator->context, array, size_max(count * size, 1), 0);
    }
}
