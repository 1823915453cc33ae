#include "server/registry/entry.h"

#include "proto/json/print.h"
#include "server/base/clock.h"

#include <errno.h>

void entry_init(entry *self, const ident *id)
{
    /* By default a steady flow of readers would keep a change waiting for ever. */
    *self = (entry){
        .id = *id,
        .slow = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
        .quick = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
    };
    sem_init(&self->editing, 0, 1);
    ring_init(&self->idle);
}

void entry_destroy(entry *self)
{
    distribution_free(self->contents);
    pthread_rwlock_destroy(&self->quick);
    pthread_rwlock_destroy(&self->slow);
    sem_destroy(&self->editing);
}

void entry_begin_reading(entry *self, pace how)
{
    pthread_rwlock_rdlock(how == PACE_QUICK ? &self->quick : &self->slow);
}

void entry_end_reading(entry *self, pace how)
{
    pthread_rwlock_unlock(how == PACE_QUICK ? &self->quick : &self->slow);
}

bool entry_begin_editing(entry *self, int64_t wait_ns)
{
    if (sem_trywait(&self->editing) == 0) return true;
    int64_t deadline = wait_ns == NEVER ? NEVER : clock_read_ns(CLOCK_REALTIME) + wait_ns;
    const struct timespec until = clock_timespec(deadline);
    while (sem_timedwait(&self->editing, &until) != 0) {
        if (errno != EINTR) return false;
    }
    return true;
}

void entry_end_editing(entry *self)
{
    sem_post(&self->editing);
}

static bool begin_change(entry *self, pace how)
{
    if ((how == PACE_QUICK ? pthread_rwlock_trywrlock : pthread_rwlock_wrlock)(&self->slow) != 0)
        return false;
    pthread_rwlock_wrlock(&self->quick);
    return true;
}

static void end_change(entry *self)
{
    pthread_rwlock_unlock(&self->quick);
    pthread_rwlock_unlock(&self->slow);
}

bool entry_commit(entry *self, pace how, staged_update *update, const description *about)
{
    if (!begin_change(self, how)) return false;
    update_commit(update);
    self->about = *about;
    end_change(self);
    self->bytes = distribution_summary(self->contents).bytes;
    return true;
}

static bool swap(entry *self, pace how, distribution *contents, const description *about,
                 bool is_absent)
{
    distribution *old = self->contents;
    if (!begin_change(self, old ? how : PACE_SLOW)) return false; /* no read of nothing is long */
    self->contents = contents;
    self->about = *about;
    self->is_absent = is_absent;
    end_change(self);
    self->bytes = contents ? distribution_summary(contents).bytes : 0;
    distribution_free(old);
    return true;
}

bool entry_replace(entry *self, pace how, distribution **contents, const description *about)
{
    if (!swap(self, how, *contents, about, !*contents)) return false;
    *contents = NULL;
    return true;
}

bool entry_unload(entry *self, pace how)
{
    return swap(self, how, NULL, &(description){0}, false);
}

bool description_has_expired(const description *about)
{
    return about->ttl_ms > 0 && clock_wall_ms() - about->updated_ms >= about->ttl_ms;
}

bool entry_is_current(entry *self, int64_t since)
{
    if (atomic_load(&self->confirmed) < since) return false;
    entry_begin_reading(self, PACE_QUICK);
    bool current = self->about.revision.version > 0 && !description_has_expired(&self->about);
    entry_end_reading(self, PACE_QUICK);
    return current;
}

void entry_confirm(entry *self, revision seen, int64_t time)
{
    entry_begin_reading(self, PACE_QUICK);
    if (revision_equals(seen, self->about.revision)) {
        int64_t known = atomic_load(&self->confirmed);
        while (known < time && !atomic_compare_exchange_weak(&self->confirmed, &known, time)) {
        }
    }
    entry_end_reading(self, PACE_QUICK);
}

void entry_doubt_since(entry *self, int64_t time)
{
    if (atomic_load(&self->confirmed) > time) atomic_store(&self->confirmed, time);
}

bool fail_not_found(const ident *id, problem *why)
{
    return FAIL(why, PROBLEM_NOT_FOUND,
                "no distribution has this id (the UUID %s); it may have expired or been deleted",
                text_of_ident(id).text);
}
