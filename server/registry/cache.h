/* The entries in memory, by id. Those that nobody uses can be dropped, the least recently used
 * first.
 *
 * Any allocation may call cache_evict(), so nothing allocates from the budget under the lock. */
#ifndef SERVER_REGISTRY_CACHE_H
#define SERVER_REGISTRY_CACHE_H

#include "server/registry/entry.h"

typedef struct cache {
    pthread_mutex_t lock;
    const smp_allocator *allocator;
    uint64_t hash_seed; /* secret, since clients choose ids */
    entry **buckets;
    size_t bucket_count; /* a power of two */
    size_t count;
    ring idle;                /* unused entries, the least recently used first */
    atomic_size_t idle_bytes; /* at least what those take */
    bool may_expire;          /* whether any of those has a lifetime */
} cache;

/* Call cache_destroy() even if this fails. */
bool cache_init(cache *self, const smp_allocator *allocator, problem *why);
void cache_destroy(cache *self);

/* The id's entry, or NULL. It stays until the matching cache_release(). */
entry *cache_find(cache *self, const ident *id);

/* The same, but adds an empty one if there is none. NULL means out of memory. */
entry *cache_acquire(cache *self, const ident *id);

/* `used` may be NULL. */
void cache_release(cache *self, entry *used);

/* Drops the least recently used of the unused entries, if there is one. */
bool cache_evict(cache *self);

void cache_drop_expired(cache *self);

size_t cache_count(cache *self);

#endif
