#include "server/registry/entry.h"

#include "proto/json/print.h"
#include "server/base/clock.h"

#include <errno.h>

#define EDITING_WAIT_NS (2 * NS_PER_MS)

void entry_init(entry *self, const ident *id)
{
    /* By default a steady flow of readers would keep a change waiting for ever. */
    *self = (entry){
        .id = *id,
        .turns = PTHREAD_MUTEX_INITIALIZER,
        .quick = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
    };
    sem_init(&self->editing, 0, 1);
    ring_init(&self->idle);
}

void entry_destroy(entry *self)
{
    distribution_free(self->contents);
    pthread_rwlock_destroy(&self->quick);
    pthread_mutex_destroy(&self->turns);
    sem_destroy(&self->editing);
}

/* ---- Taking turns ---- */

static bool has_come(entry *self, entry_turn turn)
{
    if (turn == TURN_TO_CHANGE) return self->slow_reads == 0;
    if (turn == TURN_TO_READ) return !self->is_change_due;
    int editing_is_free;
    sem_getvalue(&self->editing, &editing_is_free);
    return editing_is_free > 0;
}

/* Unlocks `turns`, and wakes the jobs whose turn has come. */
static void pass_turns(entry *self)
{
    task_list ready = {0};
    for (entry_turn turn = 0; turn < TURN_COUNT; turn++) {
        if (!self->parked[turn].first || !has_come(self, turn)) continue;
        task_list_join(&ready, self->parked[turn]);
        self->parked[turn] = (task_list){0};
    }
    pthread_mutex_unlock(&self->turns);
    task_list_wake(&ready);
}

void entry_park(entry *self, entry_turn wanted, task *job, queue *home)
{
    job->home = home;
    pthread_mutex_lock(&self->turns);
    task_list_push(&self->parked[wanted], job);
    pass_turns(self);
}

void entry_begin_reading(entry *self)
{
    pthread_rwlock_rdlock(&self->quick);
}

void entry_end_reading(entry *self)
{
    pthread_rwlock_unlock(&self->quick);
}

bool entry_begin_slow_read(entry *self)
{
    pthread_mutex_lock(&self->turns);
    bool may_read = self->contents && !self->is_change_due;
    self->slow_reads += may_read;
    pthread_mutex_unlock(&self->turns);
    return may_read;
}

void entry_end_slow_read(entry *self)
{
    pthread_mutex_lock(&self->turns);
    self->slow_reads--;
    pass_turns(self);
}

bool entry_begin_editing(entry *self)
{
    if (sem_trywait(&self->editing) == 0) return true;
    const struct timespec until = clock_timespec(clock_read_ns(CLOCK_REALTIME) + EDITING_WAIT_NS);
    while (sem_timedwait(&self->editing, &until) != 0) {
        if (errno != EINTR) return false;
    }
    return true;
}

void entry_end_editing(entry *self)
{
    pthread_mutex_lock(&self->turns);
    self->is_change_due = false;
    sem_post(&self->editing);
    pass_turns(self);
}

bool entry_is_held_up(entry *self)
{
    pthread_mutex_lock(&self->turns);
    bool is_held_up = self->is_change_due && self->slow_reads > 0;
    pthread_mutex_unlock(&self->turns);
    return is_held_up;
}

/* ---- Changing ---- */

static bool begin_change(entry *self)
{
    pthread_mutex_lock(&self->turns);
    self->is_change_due = self->slow_reads > 0;
    if (self->is_change_due) {
        pthread_mutex_unlock(&self->turns);
        return false;
    }
    pthread_rwlock_wrlock(&self->quick);
    return true;
}

static void end_change(entry *self)
{
    pthread_rwlock_unlock(&self->quick);
    pass_turns(self);
}

bool entry_commit(entry *self, staged_update *update, const description *about)
{
    if (!begin_change(self)) return false;
    update_commit(update);
    self->about = *about;
    end_change(self);
    self->bytes = distribution_summary(self->contents).bytes;
    return true;
}

static bool swap(entry *self, distribution *contents, const description *about, bool is_absent)
{
    distribution *old = self->contents;
    if (!begin_change(self)) return false;
    self->contents = contents;
    self->about = *about;
    self->is_absent = is_absent;
    end_change(self);
    self->bytes = contents ? distribution_summary(contents).bytes : 0;
    distribution_free(old);
    return true;
}

bool entry_replace(entry *self, distribution **contents, const description *about)
{
    if (!swap(self, *contents, about, !*contents)) return false;
    *contents = NULL;
    return true;
}

bool entry_unload(entry *self)
{
    return swap(self, NULL, &(description){0}, false);
}

/* ---- Freshness ---- */

bool description_has_expired(const description *about)
{
    return about->ttl_ms > 0 && clock_wall_ms() - about->updated_ms >= about->ttl_ms;
}

bool entry_is_current(entry *self, int64_t since)
{
    if (atomic_load(&self->confirmed) < since) return false;
    entry_begin_reading(self);
    bool current = self->about.revision.version > 0 && !description_has_expired(&self->about);
    entry_end_reading(self);
    return current;
}

void entry_confirm(entry *self, revision seen, int64_t time)
{
    entry_begin_reading(self);
    if (revision_equals(seen, self->about.revision)) {
        int64_t known = atomic_load(&self->confirmed);
        while (known < time && !atomic_compare_exchange_weak(&self->confirmed, &known, time)) {
        }
    }
    entry_end_reading(self);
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
