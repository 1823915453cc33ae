/* What this process holds in memory for one id.
 *
 * An entry keeps its address while it is in use; what it holds may be changed or replaced. Three
 * locks, taken in this order, see to it that a small draw waits for nothing but a swap or a copy:
 *
 *   editing  Held by the one thread that is preparing a change, across builds and disk syncs.
 *            That thread may read the entry without the other two.
 *   slow     Shared by workers during long reads. A change waits for them here, and so does not
 *            keep quick readers waiting behind it.
 *   quick    Shared by short reads. A change holds it only to install what is already built. */
#ifndef SERVER_REGISTRY_ENTRY_H
#define SERVER_REGISTRY_ENTRY_H

#include "server/base/queue.h"
#include "server/base/ring.h"
#include "server/kinds/distribution.h"

#include <semaphore.h>
#include <stdatomic.h>

typedef struct entry entry;

struct entry {
    ident id;
    sem_t editing;
    pthread_rwlock_t slow, quick;

    distribution *contents; /* or NULL */
    description about;      /* version 0 while that is NULL */
    size_t bytes;           /* that the contents take in this process */
    bool is_absent;         /* it is empty since the store has none, and not for want of loading */

    /* By clock_ns(), when the store was last known to hold this very revision; NEVER if only this
     * process can change that. */
    _Atomic int64_t confirmed;

    /* The cache's, under its lock. */
    entry *next_in_bucket;
    ring idle;
    size_t users;

    /* The lookups that wait for it to be read from the store, under the registry's lock. */
    task_list waiting;
    bool refresh_is_due;
};

typedef enum pace { PACE_QUICK, PACE_SLOW } pace;

void entry_init(entry *self, const ident *id);
void entry_destroy(entry *self);

void entry_begin_reading(entry *self, pace how);
void entry_end_reading(entry *self, pace how);

void entry_begin_editing(entry *self);
void entry_end_editing(entry *self);

/* The next three need `editing`. */

/* Shows a built update to readers, as the version `about`. */
void entry_commit(entry *self, staged_update *update, const description *about);

/* Takes over *contents and frees what they displace. NULL says that the store has none. */
void entry_replace(entry *self, distribution **contents, const description *about);

/* Frees the contents, so that readers have to look it up again. */
void entry_unload(entry *self);

/* Whether it is loaded, unexpired and was confirmed at `since` or later. Takes the quick lock. */
bool entry_is_current(entry *self, int64_t since);

/* Notes that the store held `seen` at `time`, if that is the revision here. */
void entry_confirm(entry *self, revision seen, int64_t time);

bool description_has_expired(const description *about);

/* Always false. */
bool fail_not_found(const ident *id, problem *why);

#endif
