#include "server/registry/entry.h"

#include "proto/json/print.h"
#include "server/base/clock.h"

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

void entry_begin_editing(entry *self)
{
    while (sem_wait(&self->editing) != 0) {
    }
}

void entry_end_editing(entry *self)
{
    sem_post(&self->editing);
}

static void begin_change(entry *self)
{
    pthread_rwlock_wrlock(&self->slow);
    pthread_rwlock_wrlock(&self->quick);
}

static void end_change(entry *self)
{
    pthread_rwlock_unlock(&self->quick);
    pthread_rwlock_unlock(&self->slow);
}

void entry_commit(entry *self, staged_update *update, const description *about)
{
    begin_change(self);
    update_commit(update);
    self->bytes = distribution_summary(self->contents).bytes;
    self->about = *about;
    end_change(self);
}

static void swap(entry *self, distribution *contents, const description *about, bool is_absent)
{
    distribution *displaced = self->contents;
    begin_change(self);
    self->contents = contents;
    self->bytes = contents ? distribution_summary(contents).bytes : 0;
    self->about = *about;
    self->is_absent = is_absent;
    end_change(self);
    distribution_free(displaced);
}

void entry_replace(entry *self, distribution **contents, const description *about)
{
    swap(self, *contents, about, !*contents);
    *contents = NULL;
}

void entry_unload(entry *self)
{
    swap(self, NULL, &(description){0}, false);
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

bool fail_not_found(const ident *id, problem *why)
{
    return FAIL(why, PROBLEM_NOT_FOUND,
                "no distribution has this id (the UUID %s); it may have expired or been deleted",
                text_of_ident(id).text);
}
