/* What this process holds in memory for one id.
 *
 * An entry keeps its address while it is in use; what it holds may be changed or replaced. A small
 * draw waits only for a swap or a copy, and no thread waits for a long job, because there are three
 * kinds of access:
 *
 *   editing     Held while a change is prepared, across builds and disk syncs, and may pass from
 *               one thread to another. Its holder may read the entry without more.
 *   slow reads  By workers. A change fails while there are any, and from then on no new one begins
 *               until the editor has made its change or given up.
 *   quick reads Under a lock that a change holds only to install what is already built.
 *
 * A job that cannot have its access is parked at the entry, and its thread goes on to the next. */
#ifndef SERVER_REGISTRY_ENTRY_H
#define SERVER_REGISTRY_ENTRY_H

#include "server/base/ring.h"
#include "server/base/threads.h"
#include "server/items/distribution.h"

#include <semaphore.h>
#include <stdatomic.h>

typedef struct entry entry;
typedef struct write_queue write_queue;

/* What a parked job waits to do. */
typedef enum entry_turn { TURN_TO_EDIT, TURN_TO_CHANGE, TURN_TO_READ, TURN_COUNT } entry_turn;

struct entry {
    ident id;
    sem_t editing;
    pthread_rwlock_t quick;

    pthread_mutex_t turns; /* guards the next three, and is taken before `quick` */
    size_t slow_reads;
    bool is_change_due; /* the editor has found slow reads in its way */
    task_list parked[TURN_COUNT];

    distribution *contents; /* or NULL */
    description about;      /* version 0 while that is NULL */
    size_t bytes;           /* that the contents take in this process */
    bool is_absent;         /* it is empty because the store has none, not because it is unloaded */

    /* By clock_ns(), when the store was last known to hold this very revision; NEVER if only this
     * process can change that. */
    _Atomic int64_t confirmed;

    /* The cache's, under its lock. */
    entry *next_in_bucket;
    ring idle;
    size_t users;

    /* Under the registry's queues_lock. */
    task_list waiting; /* lookups that wait for it to be read from the store */
    bool refresh_is_due;
    write_queue *writes; /* or NULL */
};

/* Quick work is done on a thread that many requests depend on. */
typedef enum pace { PACE_QUICK, PACE_SLOW } pace;

void entry_init(entry *self, const ident *id);
void entry_destroy(entry *self);

void entry_begin_reading(entry *self);
void entry_end_reading(entry *self);

/* False if a change is due, or the entry is empty. */
bool entry_begin_slow_read(entry *self);
void entry_end_slow_read(entry *self);

/* False if another holds it for longer than a small catch-up takes. */
bool entry_begin_editing(entry *self);
void entry_end_editing(entry *self);

/* Pushes `job` to `home` as soon as what it wants is worth another try, which may be at once. For
 * TURN_TO_CHANGE the job keeps `editing` meanwhile. */
void entry_park(entry *self, entry_turn wanted, task *job, queue *home);

/* Whether the editor's change has failed, and the slow reads in its way are still running. */
bool entry_is_held_up(entry *self);

/* The next three need `editing`. During a slow read they change nothing, and return false. */

/* Shows a built update to readers, as the version `about`. */
bool entry_commit(entry *self, staged_update *update, const description *about);

/* Takes over *contents and frees the old ones. NULL says that the store has none. */
bool entry_replace(entry *self, distribution **contents, const description *about);

/* Frees the contents, so that readers have to look it up again. */
bool entry_unload(entry *self);

/* Whether it is loaded, unexpired and was confirmed at `since` or later. Takes the quick lock. */
bool entry_is_current(entry *self, int64_t since);

/* Notes that the store held `seen` at `time`, if that is the revision here. */
void entry_confirm(entry *self, revision seen, int64_t time);

/* Notes that the store may have changed since `time`, so that the next lookup asks it. */
void entry_doubt_since(entry *self, int64_t time);

bool description_has_expired(const description *about);

/* Always false. */
bool fail_not_found(const ident *id, problem *why);

#endif
