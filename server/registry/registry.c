#include "server/registry/registry.h"

#include "proto/base/size.h"
#include "server/base/clock.h"
#include "server/base/log.h"

#define ERROR_LOG_INTERVAL_NS NS_PER_SECOND

static bool reclaim(void *context)
{
    registry *self = context;
    if (!cache_evict(&self->cache)) return false;
    counter_add(&self->counters->evictions, 1);
    return true;
}

static void run_jobs(pool *threads)
{
    registry *self = OWNER_OF(threads, job_pool, threads)->owner;
    store_session *session = registry_take_session(self);
    for (task *next; (next = queue_pop(&threads->queue));) {
        store_job *job = OWNER_OF(next, store_job, task);
        job->run(job, self, session);
    }
}

static bool start_job_pool(registry *self, job_pool *jobs, const char *name, problem *why)
{
    jobs->owner = self;
    return pool_start(&jobs->threads, name, THREADS_PER_JOB_POOL, run_jobs, why);
}

void job_pool_push(job_pool *self, store_job *job, store_job_function *run)
{
    job->run = run;
    queue_push(&self->threads.queue, &job->task);
}

void job_pool_park(job_pool *self, store_job *job, store_job_function *run, entry *at,
                   entry_turn wanted)
{
    job->run = run;
    entry_park(at, wanted, &job->task, &self->threads.queue);
}

bool registry_start(registry *self, problem *why)
{
    self->is_shared = store_is_shared(self->store);
    self->queues_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    self->loading = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    if (!cache_init(&self->cache, &self->memory->allocator, why)) return false;
    self->memory->reclaim = reclaim;
    self->memory->reclaim_context = self;
    self->memory->reclaimable = &self->cache.idle_bytes;

    for (size_t i = 0; i < COUNT_OF(self->sessions); i++) {
        self->sessions[i] = store_session_new(self->store);
        if (!self->sessions[i]) return FAIL_NO_MEMORY(why);
    }
    return start_job_pool(self, &self->loaders, "loader", why) &&
           start_job_pool(self, &self->readers, "reader", why) &&
           start_job_pool(self, &self->slow_writers, "slow writer", why);
}

void registry_stop(registry *self)
{
    atomic_store(&self->is_stopping, true);
    /* A thread may still be inside queue_push() after the job that it pushed has ended. */
    pool *pools[] = {&self->checker, &self->writer, &self->slow_writers.threads,
                     &self->readers.threads, &self->loaders.threads};
    for (size_t i = 0; i < COUNT_OF(pools); i++) pool_join(pools[i]);
    for (size_t i = 0; i < COUNT_OF(pools); i++) pool_stop(pools[i]);
    for (size_t i = 0; i < COUNT_OF(self->sessions) && self->sessions[i]; i++) {
        store_session_free(self->sessions[i]);
    }
    self->memory->reclaim = NULL;
    cache_destroy(&self->cache);
}

bool registry_is_reachable(registry *self, problem *why)
{
    return !atomic_load(&self->is_cut_off) ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "the database does not answer; try again, or let draws use max_stale_ms");
}

bool registry_store_is_up(const registry *self)
{
    return !atomic_load(&self->is_cut_off) && store_fault_time(self->store) == 0;
}

store_session *registry_take_session(registry *self)
{
    return self->sessions[atomic_fetch_add(&self->sessions_taken, 1)];
}

void registry_report(registry *self, const problem *why)
{
    counter_add(&self->counters->store_errors, 1);
    int64_t now = clock_ns(), due = atomic_load(&self->next_error_log);
    if (now >= due &&
        atomic_compare_exchange_strong(&self->next_error_log, &due, now + ERROR_LOG_INTERVAL_NS)) {
        log_error("store: %s", why->detail);
    }
}

void registry_report_read(registry *self, const problem *why)
{
    if (why->code == PROBLEM_UNAVAILABLE || why->code == PROBLEM_DAMAGED_STORE) {
        registry_report(self, why);
    }
}

void registry_confirm(const registry *self, entry *held, int64_t time)
{
    entry_confirm(held, held->about.revision, self->is_shared ? time : NEVER);
}
