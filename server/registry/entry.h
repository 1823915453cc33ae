/* What this process holds in memory for one id.
 *
 * An entry keeps its address while it is in use; what it holds may be changed or replaced. Three
 * locks, taken in this order, ensure that a small draw waits only for a swap or a copy:
 *
 *   editing  Held while a change is prepared, across builds and disk syncs, and may pass from one
 *            thread to another. Its holder may read the entry without the other two.
 *   slow     Shared by workers during long reads. A change waits for them here, and so does not
 *            keep quick readers waiting behind it.
 *   quick    Shared by short reads. A change holds it only to install what is already built. */
#ifndef SERVER_REGISTRY_ENTRY_H
#define SERVER_REGISTRY_ENTRY_H

#include "server/base/ring.h"
#include "server/base/threads.h"
#include "server/items/distribution.h"

#include <semaphore.h>
#include <stdatomic.h>

typedef struct entry entry;
typedef struct write_queue write_queue;

struct entry {
    ident id;
    sem_t editing;
    pthread_rwlock_t slow, quick;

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

void entry_begin_reading(entry *self, pace how);
void entry_end_reading(entry *self, pace how);

/* False if the lock is still taken after `wait_ns`, which may be NEVER. */
bool entry_begin_editing(entry *self, int64_t wait_ns);
void entry_end_editing(entry *self);

/* The next three need `editing`. At a quick pace they do not wait for a slow reader, but change
 * nothing and return false. */

/* Shows a built update to readers, as the version `about`. */
bool entry_commit(entry *self, pace how, staged_update *update, const description *about);

/* Takes over *contents and frees the old ones. NULL says that the store has none. */
bool entry_replace(entry *self, pace how, distribution **contents, const description *about);

/* Frees the contents, so that readers have to look it up again. */
bool entry_unload(entry *self, pace how);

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
