#include "server/store/sqlite_locks.h"

#include "server/base/clock.h"
#include "server/base/threads.h"

#include <assert.h>

void locks_init(sqlite_locks *self)
{
    *self = (sqlite_locks){.mutex = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    ring_init(&self->holders);
}

static bool is_held(sqlite_locks *self, const ident *key)
{
    RING_FOR_EACH (link, &self->holders) {
        const key_holder *other = OWNER_OF(link, key_holder, link);
        for (size_t i = 0; i < other->count; i++) {
            if (ident_equals(&other->keys[i], key)) return true;
        }
    }
    return false;
}

/* Returns whether all are free. */
static bool find_busy(sqlite_locks *self, const ident *keys, size_t count, bool *busy)
{
    bool are_free = true;
    for (size_t i = 0; i < count; i++) {
        busy[i] = is_held(self, &keys[i]);
        are_free &= !busy[i];
    }
    return are_free;
}

bool locks_take_keys(sqlite_locks *self, key_holder *holder, const ident *keys, size_t count,
                     bool *busy, unsigned wait_ms)
{
    assert(holder->count == 0 && count <= STORE_MAX_KEYS);
    int64_t deadline = clock_ns() + wait_ms * NS_PER_MS;
    const struct timespec until = clock_timespec(deadline);
    pthread_mutex_lock(&self->mutex);
    bool are_free = find_busy(self, keys, count, busy);
    while (!are_free && clock_ns() < deadline) {
        pthread_cond_clockwait(&self->changed, &self->mutex, CLOCK_MONOTONIC, &until);
        are_free = find_busy(self, keys, count, busy);
    }
    for (size_t i = 0; i < count; i++) {
        if (!busy[i]) holder->keys[holder->count++] = keys[i];
    }
    if (holder->count > 0) ring_append(&self->holders, &holder->link);
    pthread_mutex_unlock(&self->mutex);
    return are_free;
}

void locks_release_keys(sqlite_locks *self, key_holder *holder)
{
    if (holder->count == 0) return;
    pthread_mutex_lock(&self->mutex);
    ring_remove(&holder->link);
    holder->count = 0;
    pthread_mutex_unlock(&self->mutex);
    pthread_cond_broadcast(&self->changed);
}

void locks_await_turn(sqlite_locks *self)
{
    pthread_mutex_lock(&self->mutex);
    uint64_t ticket = self->next_ticket++;
    while (self->current_ticket != ticket) pthread_cond_wait(&self->changed, &self->mutex);
    pthread_mutex_unlock(&self->mutex);
}

void locks_end_turn(sqlite_locks *self)
{
    pthread_mutex_lock(&self->mutex);
    self->current_ticket++;
    pthread_mutex_unlock(&self->mutex);
    pthread_cond_broadcast(&self->changed);
}
