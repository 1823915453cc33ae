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
    atomic_size_t used;      /* with the rounding and overhead of each block */
    atomic_size_t requested; /* without them */
    pages pages;

    /* Called on any allocating thread when the limit is reached. It frees something that can be
     * loaded again, or returns false. May be NULL. */
    bool (*reclaim)(void *context);
    void *reclaim_context;

    /* At least the requested bytes of all that reclaim() could free. If even those would not make
     * room for a block, nothing is reclaimed for it. May be NULL. */
    const atomic_size_t *reclaimable;
} budget;

/* Also tunes malloc() to return freed memory to the system, so call it before starting threads. */
void budget_init(budget *self, size_t limit);
void budget_destroy(budget *self);

/* Until the second call, this thread gets no block above `most` bytes from any budget. That call
 * says whether one was refused. */
void budget_begin_cap(size_t most);
bool budget_end_cap(void);

/* Whether a few blocks of `bytes` in all would fit if nothing else were allocated. It is true for
 * an allocator that is not a budget's. */
bool budget_could_hold(const smp_allocator *allocator, size_t bytes);

#endif
