#include "lib/base/overlay.h"

#include <string.h>

/* Room at first, in pages. The buckets of four fill whole cache lines, so the pages start on one.
 */
#define FIRST_ROOM 4

void smp_overlay_clear(smp_overlay *overlay)
{
    smp_arena_free(&overlay->arena);
    *overlay = smp_overlay_of(overlay->page_size, overlay->arena.allocator);
}

/* Doubles the room, in one allocation for all buckets and the new pages. */
static bool grow(smp_overlay *overlay)
{
    const smp_overlay old = *overlay;
    size_t room = old.count > 0 ? 2 * old.count : FIRST_ROOM;
    size_t bucket_bytes = 2 * room * sizeof(smp_page);
    char *block =
        smp_arena_allocate(&overlay->arena, bucket_bytes + (room - old.count) * old.page_size, 1);
    if (!block) return false;
    overlay->buckets = memset(block, 0, bucket_bytes);
    overlay->bucket_count = 2 * room;
    overlay->unused = block + bucket_bytes;
    for (const smp_page *page = NULL; (page = smp_overlay_next(&old, page));) {
        *smp_overlay_bucket(overlay, page->number) = *page;
    }
    return true;
}

void *smp_overlay_add(smp_overlay *overlay, size_t number)
{
    if (2 * overlay->count == overlay->bucket_count && !grow(overlay)) return NULL;
    smp_page page = {overlay->unused, (uint32_t)number};
    *smp_overlay_bucket(overlay, page.number) = page;
    overlay->unused += overlay->page_size;
    overlay->count++;
    return page.bytes;
}

const smp_page *smp_overlay_next(const smp_overlay *overlay, const smp_page *page)
{
    size_t at = page ? (size_t)(page - overlay->buckets) + 1 : 0;
    while (at < overlay->bucket_count && !overlay->buckets[at].bytes) at++;
    return at < overlay->bucket_count ? &overlay->buckets[at] : NULL;
}
