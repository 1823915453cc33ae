/* Private copies of some pages of a larger whole, found by number. An update writes to these, so
 * that other threads can go on reading the original until the copies are written back. */
#ifndef LIB_BASE_OVERLAY_H
#define LIB_BASE_OVERLAY_H

#include "lib/base/hash.h"
#include "lib/base/memory.h"

typedef struct smp_page {
    void *bytes; /* NULL in an empty bucket. A page never moves. */
    uint32_t number;
} smp_page;

typedef struct smp_overlay {
    smp_arena arena;
    size_t page_size;
    size_t count;
    smp_page *buckets; /* a hash table that is at most half full */
    size_t bucket_count;
    char *unused; /* the pages that it has room for */
} smp_overlay;

static inline smp_overlay smp_overlay_of(size_t page_size, const smp_allocator *allocator)
{
    return (smp_overlay){{.allocator = allocator}, .page_size = page_size};
}

/* Frees all pages. The overlay can still be used. */
void smp_overlay_clear(smp_overlay *overlay);

/* The page's bucket, or the empty one where it belongs. */
static inline smp_page *smp_overlay_bucket(const smp_overlay *overlay, uint32_t number)
{
    size_t at = smp_hash(number, (unsigned)__builtin_ctzll(overlay->bucket_count));
    while (overlay->buckets[at].bytes && overlay->buckets[at].number != number) {
        at = (at + 1) & (overlay->bucket_count - 1);
    }
    return &overlay->buckets[at];
}

/* NULL if there is no such page. */
static inline void *smp_overlay_find(const smp_overlay *overlay, size_t number)
{
    return overlay->count > 0 ? smp_overlay_bucket(overlay, (uint32_t)number)->bytes : NULL;
}

/* Adds a page that it does not have, for the caller to fill. NULL if memory runs out. */
SMP_MUST_USE void *smp_overlay_add(smp_overlay *overlay, size_t number);

/* The page after `page` in no particular order, or the first for NULL. NULL after the last. */
const smp_page *smp_overlay_next(const smp_overlay *overlay, const smp_page *page);

#endif
