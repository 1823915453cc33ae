#include "lib/base/overlay.h"

#include "lib/base/size.h"

#include <string.h>

#define MIN_ROOM 4

/* A guess reserves no more bytes than this, as all of a change's edits may fall in one page. */
#define MAX_GUESS ((size_t)1 << 18)

/* At least four buckets a page, since each collision costs a mispredicted branch. */
#define SPARE_BUCKET_BITS 2

void smp_overlay_clear(smp_overlay *overlay)
{
    smp_arena_free(&overlay->arena);
    *overlay = smp_overlay_of(overlay->page_size, overlay->arena.allocator);
}

/* Makes one allocation for the bytes of more pages, a longer list, and its hash table. */
static bool grow(smp_overlay *overlay)
{
    size_t count = overlay->count;
    size_t guess = smp_smaller(overlay->expected, MAX_GUESS / overlay->page_size);
    size_t room = smp_larger(smp_larger(2 * count, guess), MIN_ROOM);
    unsigned bucket_bits = (unsigned)smp_smaller(smp_index_bits(room) + SPARE_BUCKET_BITS, 32);
    size_t new_bytes = (room - count) * overlay->page_size;
    size_t bucket_bytes = sizeof(uint32_t) << bucket_bits;
    char *block =
        smp_arena_allocate(&overlay->arena, new_bytes + room * sizeof(smp_page) + bucket_bytes, 1);
    if (!block) return false;

    const smp_page *old = overlay->pages;
    overlay->room = room;
    overlay->unused = block;
    overlay->pages = (void *)(block + new_bytes);
    overlay->buckets = memset(overlay->pages + room, 0, bucket_bytes);
    overlay->bucket_bits = bucket_bits;
    for (uint32_t place = 0; place < count; place++) {
        overlay->pages[place] = old[place];
        *smp_overlay_bucket(overlay, old[place].number) = place + 1;
    }
    return true;
}

void *smp_overlay_add(smp_overlay *overlay, size_t number)
{
    if (overlay->count == overlay->room && !grow(overlay)) return NULL;
    smp_page page = overlay->pages[overlay->count++] =
        (smp_page){overlay->unused, (uint32_t)number};
    *smp_overlay_bucket(overlay, page.number) = (uint32_t)overlay->count;
    overlay->unused += overlay->page_size;
    return page.bytes;
}
