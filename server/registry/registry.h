/* The distributions by id: a cache of built samplers over the store, and the threads that wait for
 * the store so that HTTP threads need not. The work is in lookup.h and writer.h.
 *
 * Work starts on a thread that does only quick things, and moves on if it turns out to be slow:
 *
 *   checker       confirms versions against a shared store
 *   readers       descriptions, listings, and small loads and catch-ups
 *   loaders       the other loads and catch-ups
 *   writer        commits the quick writes to all ids together
 *   slow writers  the other writes, each id alone; large compactions; the sweep */
#ifndef SERVER_REGISTRY_REGISTRY_H
#define SERVER_REGISTRY_REGISTRY_H

#include "server/base/budget.h"
#include "server/base/counters.h"
#include "server/base/threads.h"
#include "server/registry/cache.h"

#define THREADS_PER_JOB_POOL 3
#define REGISTRY_THREADS (3 * THREADS_PER_JOB_POOL + 2)

/* How work handed to the registry ends. deliver() is called once, on any thread. */
typedef struct outcome outcome;

struct outcome {
    bool failed;
    problem why;
    void (*deliver)(outcome *self);

    /* Whether nobody waits for it any more. Called on any thread before delivery; may be NULL. */
    bool (*is_abandoned)(outcome *self);
};

typedef struct registry registry;

/* Work for a thread that has a session. */
typedef struct store_job store_job;
typedef void store_job_function(store_job *self, registry *owner, store_session *session);

struct store_job {
    task task;
    store_job_function *run;
};

typedef struct job_pool {
    pool threads;
    registry *owner;
} job_pool;

/* The caller fills in the first five members and zeros the rest. */
struct registry {
    store *store;
    budget *memory;
    counters *counters;
    smp_kernel kernel;
    size_t max_stalled_writes; /* that may wait for ids which another replica keeps locked */

    bool is_shared;
    cache cache;
    pool checker, writer;
    job_pool readers, loaders, slow_writers;
    store_session *sessions[REGISTRY_THREADS];
    atomic_size_t sessions_taken;
    pthread_mutex_t queues_lock; /* guards the lookups and writes that wait for each entry */
    pthread_rwlock_t loading;    /* taken alone by a load that found too little memory */
    atomic_size_t stalled_writes;
    store_job sweep;
    atomic_bool is_sweeping, is_stopping;
    atomic_bool is_cut_off; /* the checker's last query failed */
    _Atomic int64_t next_error_log;
};

/* checker_start() and writer_start() follow. Call registry_stop() even if one of them fails. */
bool registry_start(registry *self, problem *why);

/* Needs all work to have been delivered. */
void registry_stop(registry *self);

/* False while a shared store does not answer. Work then fails at once, and not by timing out. */
bool registry_is_reachable(registry *self, problem *why);

/* False also while an embedded store fails. Work is still tried then. */
bool registry_store_is_up(const registry *self);

/* ---- For the registry's own threads ---- */

void job_pool_push(job_pool *self, store_job *job, store_job_function *run);

/* The same, once the entry's turn has come; see entry_park(). */
void job_pool_park(job_pool *self, store_job *job, store_job_function *run, entry *at,
                   entry_turn wanted);

store_session *registry_take_session(registry *self);

/* Counts a failure of the store, and logs it unless one was logged just now. */
void registry_report(registry *self, const problem *why);

/* The same after a read, unless the fault was the client's or a lack of memory. */
void registry_report_read(registry *self, const problem *why);

/* Notes that the store held the entry's revision at `time`. Needs the entry's `editing` lock. */
void registry_confirm(const registry *self, entry *held, int64_t time);

/* ---- sync.c: bringing an entry up to what the store holds ---- */

typedef enum sync_result {
    SYNC_DONE,
    SYNC_TOO_SLOW, /* for a quick pace; or, at any pace, a slow read is in the way */
    SYNC_FAILED,
} sync_result;

/* Whether loading, saving or deleting the whole distribution takes a few milliseconds at most. */
bool record_is_small(const store_record *record);

/* As store_read_record(), but an expired record reads as absent. */
bool sync_read_record(store_session *session, const ident *id, store_record *out, problem *why);

/* Makes the entry match `record`: from the patch log if that reaches back far enough, and else by
 * building it anew. Needs the entry's `editing` lock and the transaction that read the record. */
sync_result sync_entry(registry *owner, store_session *session, entry *target,
                       const store_record *record, pace how, problem *why);

/* ---- Ending work ---- */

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
