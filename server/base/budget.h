/* memory_limit, as an allocator. Tables, uploads and replies all come from it, so nothing has to
 * estimate its size: what does not fit fails to allocate, and the request gets a 507. */
#ifndef SERVER_BASE_BUDGET_H
#define SERVER_BASE_BUDGET_H

#include "sampler.h"
#include "server/base/pages.h"

#include <stdatomic.h>

typedef struct budget {
    smp_allocator allocator;
    size_t limit;
    atomic_size_t used;
    pages pages;

    /* Called on any allocating thread when the limit is reached. It frees something that can be
     * had again, or returns false. May be NULL. */
    bool (*reclaim)(void *context);
    void *reclaim_context;
} budget;

/* Also tunes malloc() to return freed memory to the system, so call it before starting threads. */
void budget_init(budget *self, size_t limit);
void budget_destroy(budget *self);

#endif
