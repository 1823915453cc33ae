/* Large blocks, straight from the kernel.
 *
 * The first touch of a small page costs more than filling it with draws, and many times more under
 * nested virtualisation. So blocks get huge pages where they can, and a few freed ones are kept
 * mapped for the next request. malloc() does the second only by keeping memory without bound. */
#ifndef SERVER_BASE_PAGES_H
#define SERVER_BASE_PAGES_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

#define HUGE_PAGE ((size_t)2 << 20)
#define MAX_SPARE_BLOCKS 32

typedef struct pages {
    pthread_mutex_t lock;
    size_t spare_limit, spare_bytes;
    size_t spare_count;
    struct mapping *spares[MAX_SPARE_BLOCKS]; /* the oldest first */
} pages;

void pages_init(pages *self, size_t spare_limit);
void pages_destroy(pages *self);

/* The memory to take for a block of `size` bytes. It is whole huge pages if they waste little, or
 * if `is_roomy` and the block is not far below one. */
size_t pages_span_for(size_t size, bool is_roomy);

/* The span that a block has, and the bytes that fit in it. */
size_t pages_span(const void *block);
size_t pages_room(const void *block);

/* These return NULL on failure. Respanning keeps the contents that fit, and may move them. */
void *pages_allocate(pages *self, size_t span);
void *pages_respan(pages *self, void *block, size_t span);

void pages_free(pages *self, void *block);

#endif
