/* Locks between the connections of one process to an embedded store. */
#ifndef SERVER_STORE_SQLITE_LOCKS_H
#define SERVER_STORE_SQLITE_LOCKS_H

#include "server/base/ring.h"
#include "server/store/store.h"

#include <pthread.h>

typedef struct sqlite_locks {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    ring holders;
    uint64_t next_ticket, current_ticket;
} sqlite_locks;

/* The keys that one transaction has locked. Start from all zeros. */
typedef struct key_holder {
    ring link;
    size_t count;
    ident keys[STORE_MAX_KEYS];
} key_holder;

void locks_init(sqlite_locks *self);

/* Waits up to `wait_ms` until all keys are free, and returns whether they were. In any case it
 * locks those that are free, and sets busy[i] for each of the others. */
bool locks_take_keys(sqlite_locks *self, key_holder *holder, const ident *keys, size_t count,
                     bool *busy, unsigned wait_ms);
void locks_release_keys(sqlite_locks *self, key_holder *holder);

/* The turn to write goes to the connections in the order that they ask. With SQLite's own lock, the
 * steps of a large write could follow each other while a small write sleeps. */
void locks_await_turn(sqlite_locks *self);
void locks_end_turn(sqlite_locks *self);

#endif
