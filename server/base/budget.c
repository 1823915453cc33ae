#include "server/base/budget.h"

#include "lib/base/memory.h"

#include <malloc.h>

/* What malloc() keeps beside a block. It matters when the blocks are many and small. */
#define BLOCK_OVERHEAD 16

/* Left alone, glibc serves ever larger blocks from heaps that seldom shrink, eight to a CPU, and
 * the process outgrows what it has allocated. */
#define SMALLEST_MAPPED_BLOCK (256 * 1024)
#define LARGEST_SPARE_HEAP (2 * 1024 * 1024)
#define MOST_HEAPS 4

static size_t cost_of(size_t size)
{
    return size > 0 ? size + BLOCK_OVERHEAD : 0;
}

static bool charge(budget *self, size_t bytes)
{
    if (bytes > self->limit) return false;
    size_t used = atomic_load(&self->used);
    for (;;) {
        if (used <= self->limit - bytes) {
            if (atomic_compare_exchange_weak(&self->used, &used, used + bytes)) return true;
        } else {
            bool freed = self->reclaim && self->reclaim(self->reclaim_context);
            used = atomic_load(&self->used);
            if (!freed && used > self->limit - bytes) return false;
        }
    }
}

static void *resize(void *context, void *block, size_t old_size, size_t new_size)
{
    budget *self = context;
    size_t before = cost_of(old_size), after = cost_of(new_size);
    size_t charged = after > before ? after : before;
    if (after > before && !charge(self, after - before)) return NULL;

    void *moved = NULL;
    if (new_size == 0) {
        smp_release(NULL, block, old_size, 1);
    } else {
        moved = smp_reallocate(NULL, block, old_size, new_size, 1);
        if (!moved) after = before;
    }
    if (charged > after) atomic_fetch_sub(&self->used, charged - after);
    return moved;
}

void budget_init(budget *self, size_t limit)
{
    *self = (budget){.allocator = {.resize = resize, .context = self}, .limit = limit};
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, SMALLEST_MAPPED_BLOCK);
    mallopt(M_TRIM_THRESHOLD, LARGEST_SPARE_HEAP);
    mallopt(M_ARENA_MAX, MOST_HEAPS);
#endif
}
