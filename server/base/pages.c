#include "server/base/pages.h"

#include "proto/base/memory.h"

#include <stdalign.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A fraction of a millisecond, which an HTTP thread can afford. */
#define MAX_COPIED_SPAN (2 * HUGE_PAGE)

typedef struct mapping {
    size_t span;
    alignas(64) char block[]; /* on a cache line */
} mapping;

static size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

size_t pages_span_for(size_t size, bool is_roomy)
{
    size_t least = round_up(sizeof(mapping) + size, (size_t)getpagesize());
    size_t whole = round_up(least, HUGE_PAGE);
    return whole - least <= least / 8 || (is_roomy && least >= HUGE_PAGE / 4) ? whole : least;
}

size_t pages_span(const void *block)
{
    return ((const mapping *)block - 1)->span;
}

size_t pages_room(const void *block)
{
    return pages_span(block) - sizeof(mapping);
}

/* Only an aligned stretch can be a huge page, so it maps more and cuts that out. */
static mapping *map(size_t span)
{
    size_t slack = span >= HUGE_PAGE ? HUGE_PAGE : 0;
    char *start =
        mmap(NULL, span + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) return NULL;
    if (slack > 0) {
        size_t lead = -(uintptr_t)start % HUGE_PAGE;
        if (lead > 0) munmap(start, lead);
        start += lead;
        munmap(start + span, slack - lead);
    }
    madvise(start, span, MADV_HUGEPAGE);
    return (mapping *)(void *)start;
}

static void *shorten(mapping *kept, size_t span)
{
    if (span < kept->span) munmap((char *)kept + span, kept->span - span);
    kept->span = span;
    return kept->block;
}

static mapping *remove_spare(pages *self, size_t index)
{
    mapping *removed = self->spares[index];
    self->spare_bytes -= removed->span;
    self->spare_count--;
    for (size_t i = index; i < self->spare_count; i++) self->spares[i] = self->spares[i + 1];
    return removed;
}

/* Lower is better, and SIZE_MAX is never. A spare that is much larger waits for a better use. */
static size_t misfit(const mapping *spare, size_t span)
{
    if (spare->span <= span / 2 || spare->span > span + span / 4) return SIZE_MAX;
    return spare->span >= span ? spare->span - span : 2 * span - spare->span;
}

/* The closest fit, or else one that is a little too small. Of equals, the newest. */
static mapping *take_spare(pages *self, size_t span)
{
    pthread_mutex_lock(&self->lock);
    size_t best = SIZE_MAX, least = SIZE_MAX - 1;
    for (size_t i = 0; i < self->spare_count; i++) {
        if (misfit(self->spares[i], span) > least) continue;
        best = i;
        least = misfit(self->spares[i], span);
    }
    mapping *taken = best == SIZE_MAX ? NULL : remove_spare(self, best);
    pthread_mutex_unlock(&self->lock);
    return taken;
}

/* A new block replaces a spare that is a little too small. Blocks get shortened while they are in
 * use, so work that repeats would otherwise leave one more useless spare each time. */
void *pages_allocate(pages *self, size_t span)
{
    mapping *found = take_spare(self, span);
    if (found && found->span >= span) return shorten(found, span);
    if (found) munmap(found, found->span);
    found = map(span);
    if (!found) return NULL;
    found->span = span;
    return found->block;
}

/* A small block is copied: it may go to a spare block, and its small pages would keep a huge one
 * from forming around them. */
void *pages_respan(pages *self, void *block, size_t span)
{
    mapping *old = (mapping *)block - 1;
    if (span <= old->span) return shorten(old, span);
    if (old->span <= MAX_COPIED_SPAN) {
        void *copy = pages_allocate(self, span);
        if (!copy) return NULL;
        memcpy(copy, block, pages_room(block));
        pages_free(self, block);
        return copy;
    }
    mapping *moved = map(span);
    if (!moved) return NULL;
    /* On failure the reservation is left: it costs no memory, and may be gone already. */
    if (mremap(old, old->span, span, MREMAP_MAYMOVE | MREMAP_FIXED, moved) == MAP_FAILED)
        return NULL;
    moved->span = span;
    return moved->block;
}

/* Keeps it and returns NULL, or else removes and returns the oldest spare to make room. */
static mapping *keep_spare(pages *self, mapping *freed)
{
    pthread_mutex_lock(&self->lock);
    bool is_full = self->spare_count == MAX_SPARE_BLOCKS ||
                   self->spare_bytes + freed->span > self->spare_limit;
    mapping *oldest = is_full ? remove_spare(self, 0) : NULL;
    if (!is_full) {
        self->spares[self->spare_count++] = freed;
        self->spare_bytes += freed->span;
    }
    pthread_mutex_unlock(&self->lock);
    return oldest;
}

void pages_free(pages *self, void *block)
{
    mapping *freed = (mapping *)block - 1;
    if (freed->span > self->spare_limit / 2) {
        munmap(freed, freed->span);
        return;
    }
    for (mapping *oldest; (oldest = keep_spare(self, freed));) munmap(oldest, oldest->span);
}

void pages_init(pages *self, size_t spare_limit)
{
    *self = (pages){PTHREAD_MUTEX_INITIALIZER, .spare_limit = spare_limit};
}

void pages_destroy(pages *self)
{
    for (size_t i = 0; i < self->spare_count; i++) munmap(self->spares[i], self->spares[i]->span);
    pthread_mutex_destroy(&self->lock);
}
