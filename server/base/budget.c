#include "server/base/budget.h"

#include "proto/base/memory.h"
#include "proto/base/size.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

/* What malloc() keeps beside a block. It matters when the blocks are many and small. */
#define BLOCK_OVERHEAD 16

/* From this size on, blocks come from pages.h. AddressSanitizer watches only malloc()'s. */
#ifdef __SANITIZE_ADDRESS__
#define SMALLEST_LARGE_BLOCK SIZE_MAX
#else
#define SMALLEST_LARGE_BLOCK ((size_t)256 << 10)
#endif

/* Freed memory is kept for reuse outside the limit, so it is held to a small share of that. */
#define SPARE_PAGES_SHARE 16
#define MAX_SPARE_PAGES ((size_t)128 << 20)
#define SPARE_HEAP_SHARE 128
#define MAX_SPARE_HEAP ((size_t)8 << 20)

/* Left alone, glibc keeps eight heaps to a CPU, and what is free in one is no use to the others. */
#define MAX_HEAPS 4

/* Under a smaller limit, a growing block cannot afford to take a whole huge page at a time. */
#define SMALLEST_ROOMY_LIMIT (32 * HUGE_PAGE)

/* As many large blocks as a distribution has. Each is rounded up by an eighth or a huge page. */
#define ROUNDED_BLOCKS 8

static _Thread_local size_t block_cap = SIZE_MAX;
static _Thread_local bool has_met_cap;

static bool is_large(size_t size)
{
    return size >= SMALLEST_LARGE_BLOCK;
}

static size_t cost_of(const void *block, size_t size)
{
    if (is_large(size)) return pages_span(block);
    return size > 0 ? size + BLOCK_OVERHEAD : 0;
}

static size_t cost_after(const budget *self, const void *block, size_t old_size, size_t new_size)
{
    if (!is_large(new_size)) return cost_of(NULL, new_size);
    bool is_growing = block && new_size > old_size;
    if (is_large(old_size) && is_growing && new_size <= pages_room(block)) return pages_span(block);
    size_t span = pages_span_for(new_size, is_growing && self->limit >= SMALLEST_ROOMY_LIMIT);
    return is_large(old_size) && !is_growing ? size_min(span, pages_span(block)) : span;
}

static bool could_make_room(const budget *self, size_t bytes)
{
    return self->reclaim &&
           (!self->reclaimable || self->requested + bytes <= self->limit + *self->reclaimable);
}

/* `bytes` is the cost of growing a block by `growth`. */
static bool charge(budget *self, size_t bytes, size_t growth)
{
    size_t used = atomic_load(&self->used);
    for (;;) {
        if (used <= self->limit - bytes) {
            if (atomic_compare_exchange_weak(&self->used, &used, used + bytes)) return true;
        } else {
            bool freed = could_make_room(self, growth) && self->reclaim(self->reclaim_context);
            used = atomic_load(&self->used);
            if (!freed && used > self->limit - bytes) return false;
        }
    }
}

static void release(budget *self, void *block, size_t size)
{
    if (is_large(size)) {
        pages_free(&self->pages, block);
    } else {
        free(block);
    }
}

/* `cost` is the new block's. */
static void *move(budget *self, void *block, size_t old_size, size_t new_size, size_t cost)
{
    if (new_size == 0) {
        release(self, block, old_size);
        return NULL;
    }
    if (is_large(old_size) == is_large(new_size)) {
        return is_large(new_size) ? pages_respan(&self->pages, block, cost)
                                  : realloc(block, new_size);
    }
    void *moved = is_large(new_size) ? pages_allocate(&self->pages, cost) : malloc(new_size);
    if (moved && block) {
        memcpy(moved, block, size_min(old_size, new_size));
        release(self, block, old_size);
    }
    return moved;
}

static void *resize(void *context, void *block, size_t old_size, size_t new_size)
{
    budget *self = context;
    if (new_size > block_cap) {
        has_met_cap = true;
        return NULL;
    }
    size_t before = cost_of(block, old_size), after = cost_after(self, block, old_size, new_size);
    size_t growth = new_size > old_size ? new_size - old_size : 0;
    if (after > self->limit || (after > before && !charge(self, after - before, growth)))
        return NULL;
    size_t charged = size_max(before, after);

    void *moved = move(self, block, old_size, new_size, after);
    bool is_resized = moved || new_size == 0;
    if (is_resized) atomic_fetch_add(&self->requested, new_size - old_size); /* may wrap around */
    size_t kept = is_resized ? after : before;
    if (charged > kept) atomic_fetch_sub(&self->used, charged - kept);
    return moved;
}

void budget_init(budget *self, size_t limit)
{
    *self = (budget){.allocator = {.resize = resize, .context = self}, .limit = limit};
    pages_init(&self->pages, size_min(limit / SPARE_PAGES_SHARE, MAX_SPARE_PAGES));
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, (int)HUGE_PAGE);
    mallopt(M_TRIM_THRESHOLD, (int)size_min(limit / SPARE_HEAP_SHARE, MAX_SPARE_HEAP));
    mallopt(M_ARENA_MAX, MAX_HEAPS);
#endif
}

void budget_begin_cap(size_t most)
{
    block_cap = most;
    has_met_cap = false;
}

bool budget_end_cap(void)
{
    block_cap = SIZE_MAX;
    return has_met_cap;
}

bool budget_could_hold(const smp_allocator *allocator, size_t bytes)
{
    if (!allocator || allocator->resize != resize) return true;
    size_t rounding = size_min(bytes / 8, ROUNDED_BLOCKS * HUGE_PAGE);
    return bytes + rounding <= ((const budget *)allocator->context)->limit;
}

void budget_destroy(budget *self)
{
    pages_destroy(&self->pages);
}
