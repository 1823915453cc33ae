/* The distributions by id: a cache of built samplers over the store, and the threads that wait for
 * the store so that HTTP threads need not. The work is in lookup.h, query.h and writer.h. */
#ifndef SERVER_REGISTRY_REGISTRY_H
#define SERVER_REGISTRY_REGISTRY_H

#include "server/base/budget.h"
#include "server/base/counters.h"
#include "server/base/pool.h"
#include "server/registry/cache.h"

#define REGISTRY_READERS 4

/* How work handed to the registry ends. deliver() is called once, on any thread. */
typedef struct outcome outcome;

struct outcome {
    bool failed;
    problem why;
    void (*deliver)(outcome *self);
};

/* The caller fills in the first four members and zeros the rest. */
typedef struct registry {
    store *store;
    budget *memory;
    counters *counters;
    smp_kernel kernel;

    bool is_shared;
    cache cache;
    pool readers, checker, writer;
    store_session *sessions[REGISTRY_READERS + 2]; /* one for each of those threads */
    atomic_size_t sessions_taken;
    pthread_mutex_t waiting_lock; /* guards each entry's waiting lookups */
    pthread_rwlock_t loading;     /* taken alone by a load that found too little memory */
    atomic_bool is_cut_off;       /* the checker's last query failed */
    _Atomic int64_t next_complaint;
} registry;

/* Call registry_stop() even if this fails. */
bool registry_start(registry *self, problem *why);

/* Needs all work to have been delivered. */
void registry_stop(registry *self);

/* False while a shared store does not answer. Work then fails at once, and not by timing out. */
bool registry_is_reachable(registry *self, problem *why);

/* ---- For the registry's own threads ---- */

/* Work for a reader thread. */
typedef struct reading reading;

struct reading {
    task task;
    void (*run)(reading *self, registry *owner, store_session *session);
};

store_session *registry_take_session(registry *self);

/* Counts a failure of the store, and logs it unless one was logged just now. */
void registry_report(registry *self, const problem *why);

/* The same after a read, unless the fault was the client's or a lack of memory. */
void registry_report_read(registry *self, const problem *why);

/* Notes that the store held the entry's revision at `time`. Needs the entry's `editing` lock. */
void registry_confirm(const registry *self, entry *held, int64_t time);

static inline void outcome_deliver(outcome *self, bool ok)
{
    self->failed = !ok;
    self->deliver(self);
}

/* The same, with a problem that is kept elsewhere; or NULL for success. */
static inline void outcome_deliver_result(outcome *self, const problem *why)
{
    if (why) self->why = *why;
    outcome_deliver(self, !why);
}

#endif
