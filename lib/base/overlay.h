/* Private copies of some pages of a larger whole, found by number. An update writes to these, so
 * that other threads can go on reading the original until the copies are written back. */
#ifndef LIB_BASE_OVERLAY_H
#define LIB_BASE_OVERLAY_H

#include "lib/base/math.h"
#include "lib/base/memory.h"

typedef struct smp_page {
    void *bytes; /* they never move */
    uint32_t number;
} smp_page;

typedef struct smp_overlay {
    smp_arena arena;
    size_t page_size; /* a multiple of 8 */
    size_t count, room, expected;
    smp_page *pages;   /* in the order of their making */
    uint32_t *buckets; /* a hash table from a page's number to its place in `pages`, plus one */
    unsigned bucket_bits;
    char *unused; /* the bytes of the pages that there is still room for */
} smp_overlay;

static inline smp_overlay smp_overlay_of(size_t page_size, const smp_allocator *allocator)
{
    return (smp_overlay){{.allocator = allocator}, .page_size = page_size};
}

/* Frees all pages. The overlay can still be used. */
void smp_overlay_clear(smp_overlay *overlay);

/* The page's bucket, or the empty one where it belongs. */
static inline uint32_t *smp_overlay_bucket(const smp_overlay *overlay, uint32_t number)
{
    uint32_t at = smp_hash(number, overlay->bucket_bits);
    while (overlay->buckets[at] != 0 && overlay->pages[overlay->buckets[at] - 1].number != number) {
        at = (at + 1) & (UINT32_MAX >> (32 - overlay->bucket_bits));
    }
    return &overlay->buckets[at];
}

/* NULL if there is no such page. */
static inline void *smp_overlay_find(const smp_overlay *overlay, size_t number)
{
    uint32_t bucket = overlay->count > 0 ? *smp_overlay_bucket(overlay, (uint32_t)number) : 0;
    return bucket > 0 ? overlay->pages[bucket - 1].bytes : NULL;
}

/* Says that about so many pages will be added first, to save growing by steps. */
static inline void smp_overlay_expect(smp_overlay *overlay, size_t pages)
{
    overlay->expected = pages;
}

/* Adds a page that it does not have, for the caller to fill. NULL if memory runs out. */
SMP_MUST_USE void *smp_overlay_add(smp_overlay *overlay, size_t number);

#endif
