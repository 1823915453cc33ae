#include "server/registry/cache.h"

#include "proto/base/memory.h"
#include "server/base/machine.h"

#include <stdlib.h>
#include <xxhash.h>

#define FIRST_BUCKET_COUNT 256

/* The link that points at the id's entry, or the null one at the end of its bucket. */
static entry **link_to(const cache *self, const ident *id)
{
    uint64_t hash = XXH3_64bits_withSeed(id, sizeof *id, self->hash_seed);
    entry **link = &self->buckets[hash & (self->bucket_count - 1)];
    while (*link && !ident_equals(&(*link)->id, id)) link = &(*link)->next_in_bucket;
    return link;
}

/* If it fails, the chains merely get longer. */
static bool rehash(cache *self, size_t bucket_count)
{
    entry **old = self->buckets, **fresh = calloc(bucket_count, sizeof(entry *));
    if (!fresh) return false;
    size_t old_count = self->bucket_count;
    self->buckets = fresh;
    self->bucket_count = bucket_count;
    for (size_t i = 0; i < old_count; i++) {
        for (entry *moved; (moved = old[i]);) {
            old[i] = moved->next_in_bucket;
            moved->next_in_bucket = NULL;
            *link_to(self, &moved->id) = moved;
        }
    }
    free(old);
    return true;
}

/* The entry itself, the stored definition, and the like. */
#define OVERHEAD_BYTES (sizeof(entry) + 2048)

static void become_idle(cache *self, entry *unused)
{
    ring_append(&self->idle, &unused->idle);
    self->idle_bytes += unused->bytes + OVERHEAD_BYTES;
    self->may_expire |= unused->about.ttl_ms > 0;
}

static void stop_being_idle(cache *self, entry *held)
{
    if (ring_is_empty(&held->idle)) return;
    ring_remove(&held->idle);
    self->idle_bytes -= held->bytes + OVERHEAD_BYTES;
}

static void unlink_entry(cache *self, entry *gone)
{
    *link_to(self, &gone->id) = gone->next_in_bucket;
    stop_being_idle(self, gone);
    self->count--;
}

static void free_entry(cache *self, entry *gone)
{
    if (!gone) return;
    entry_destroy(gone);
    memory_release(self->allocator, gone, 1, sizeof *gone);
}

bool cache_init(cache *self, const smp_allocator *allocator, problem *why)
{
    *self = (cache){PTHREAD_MUTEX_INITIALIZER, allocator, .hash_seed = entropy_next()};
    ring_init(&self->idle);
    return rehash(self, FIRST_BUCKET_COUNT) || FAIL_NO_MEMORY(why);
}

void cache_destroy(cache *self)
{
    while (cache_evict(self)) {
    }
    free(self->buckets);
    pthread_mutex_destroy(&self->lock);
}

/* Uses the id's entry; or `spare`, if there is none and that is not NULL. */
static entry *use(cache *self, const ident *id, entry *spare)
{
    pthread_mutex_lock(&self->lock);
    entry **link = link_to(self, id), *found = *link;
    if (!found && spare) {
        found = *link = spare;
        if (++self->count > self->bucket_count) rehash(self, 2 * self->bucket_count);
    }
    if (found && found->users++ == 0) stop_being_idle(self, found);
    pthread_mutex_unlock(&self->lock);
    return found;
}

entry *cache_find(cache *self, const ident *id)
{
    return use(self, id, NULL);
}

entry *cache_acquire(cache *self, const ident *id)
{
    entry *found = cache_find(self, id);
    if (found) return found;
    entry *spare = memory_allocate(self->allocator, 1, sizeof *spare);
    if (!spare) return NULL;
    entry_init(spare, id);
    found = use(self, id, spare);
    if (found != spare) free_entry(self, spare);
    return found;
}

void cache_release(cache *self, entry *used)
{
    if (!used) return;
    pthread_mutex_lock(&self->lock);
    bool is_last = --used->users == 0;
    bool is_gone = is_last && !used->contents;
    if (is_gone) {
        unlink_entry(self, used);
    } else if (is_last) {
        become_idle(self, used);
    }
    pthread_mutex_unlock(&self->lock);
    if (is_gone) free_entry(self, used);
}

bool cache_evict(cache *self)
{
    pthread_mutex_lock(&self->lock);
    entry *oldest = ring_is_empty(&self->idle) ? NULL : OWNER_OF(self->idle.next, entry, idle);
    if (oldest) unlink_entry(self, oldest);
    pthread_mutex_unlock(&self->lock);
    bool found = oldest;
    free_entry(self, oldest);
    return found;
}

/* Moves the expired entries to `expired`, and says whether others will follow. */
static bool collect_expired(cache *self, ring *expired)
{
    bool more = false;
    RING_FOR_EACH (link, &self->idle) {
        entry *unused = OWNER_OF(link, entry, idle);
        if (description_has_expired(&unused->about)) {
            unlink_entry(self, unused);
            ring_append(expired, link);
        } else {
            more |= unused->about.ttl_ms > 0;
        }
    }
    return more;
}

void cache_drop_expired(cache *self)
{
    ring expired;
    ring_init(&expired);
    pthread_mutex_lock(&self->lock);
    if (self->may_expire) self->may_expire = collect_expired(self, &expired);
    pthread_mutex_unlock(&self->lock);
    RING_FOR_EACH (link, &expired) free_entry(self, OWNER_OF(link, entry, idle));
}

size_t cache_count(cache *self)
{
    pthread_mutex_lock(&self->lock);
    size_t count = self->count;
    pthread_mutex_unlock(&self->lock);
    return count;
}
