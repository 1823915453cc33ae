/* The threads that do what would block an HTTP thread.
 *
 * Brief jobs pass long ones, because only a quarter of the workers may run long jobs. A job is long
 * if its input is large, or once it has used 50 ms of CPU time. If it then finds no place at the
 * gate, it is stopped, and waits there without a thread or a lock to repeat its step. */
#include "server/base/clock.h"
#include "server/http/request.h"

#define MIN_LONG_JOBS 8
#define WORKERS_PER_LONG_JOB 4

#define MAX_BRIEF_NS (50 * NS_PER_MS)
#define CHECK_INTERVAL_NS (10 * NS_PER_MS)

/* A client that has only closed its sending side looks like one that has left. So this is asked
 * only of older requests, and a quick answer still reaches such a client. */
#define GRACE_NS (250 * NS_PER_MS)

bool workers_start(service *app, problem *why)
{
    size_t long_jobs = size_max(app->settings->threads, MIN_LONG_JOBS);
    app->long_jobs = (gate){PTHREAD_MUTEX_INITIALIZER, .free_places = long_jobs};
    return pool_start(&app->workers, "worker", WORKERS_PER_LONG_JOB * long_jobs, pool_run_tasks,
                      why);
}

/* ---- The gate ---- */

/* Without a free place it adds `waiting`, unless that is NULL. */
static bool take_place(gate *self, task *waiting)
{
    pthread_mutex_lock(&self->lock);
    bool has_place = self->free_places > 0;
    self->free_places -= has_place;
    if (!has_place && waiting) task_list_push(&self->waiting, waiting);
    pthread_mutex_unlock(&self->lock);
    return has_place;
}

/* The job that has waited longest gets it. */
static void give_up_place(gate *self)
{
    pthread_mutex_lock(&self->lock);
    task *next = task_list_pop(&self->waiting);
    self->free_places += !next;
    pthread_mutex_unlock(&self->lock);
    if (next) on_worker(OWNER_OF(next, request, task));
}

/* ---- Stopping a job ---- */

bool request_is_abandoned(request *self)
{
    outcome *result = &self->outcome;
    return result->is_abandoned && clock_ns() - self->began_ns > GRACE_NS &&
           result->is_abandoned(result);
}

bool fail_abandoned(problem *why)
{
    return FAIL(why, PROBLEM_UNAVAILABLE,
                "the work was stopped, since the client has closed its side of the connection or "
                "the daemon is stopping; keep the connection open until the reply");
}

/* A write is carried out even if its client has left. */
static bool is_needless(request *self)
{
    return self->route->access != ACCESS_WRITE && request_is_abandoned(self);
}

/* While jobs wait at the gate others are running, and those clear it of the abandoned ones. These
 * go to a worker without a place, only to fail there. */
static void sweep_gate(gate *self, int64_t now)
{
    int64_t due = atomic_load(&self->next_sweep);
    if (now < due || !atomic_compare_exchange_strong(&self->next_sweep, &due, now + GRACE_NS))
        return;
    task_list staying = {0};
    pthread_mutex_lock(&self->lock);
    for (task *each; (each = task_list_pop(&self->waiting));) {
        request *job = OWNER_OF(each, request, task);
        job->shift.is_long = !is_needless(job);
        if (job->shift.is_long) {
            task_list_push(&staying, each);
        } else {
            on_worker(job);
        }
    }
    self->waiting = staying;
    pthread_mutex_unlock(&self->lock);
}

static int64_t time_worked(const shift *self)
{
    return clock_read_ns(CLOCK_THREAD_CPUTIME_ID) - self->cpu_began_ns;
}

static verdict judge(request *self)
{
    if (is_needless(self)) return VERDICT_ABANDON;
    if (self->shift.is_long || time_worked(&self->shift) < MAX_BRIEF_NS) return VERDICT_GO_ON;
    self->shift.is_long = take_place(&self->service->long_jobs, NULL);
    return self->shift.is_long ? VERDICT_GO_ON : VERDICT_DEFER;
}

static bool must_stop(void *context)
{
    request *self = context;
    int64_t now = clock_ns();
    if (self->shift.verdict == VERDICT_GO_ON && now >= self->shift.next_check_ns) {
        self->shift.next_check_ns = now + CHECK_INTERVAL_NS;
        self->shift.verdict = judge(self);
        sweep_gate(&self->service->long_jobs, now);
    }
    return self->shift.verdict != VERDICT_GO_ON;
}

smp_stop request_stop(request *self)
{
    return (smp_stop){self->shift.is_running ? must_stop : NULL, self};
}

bool request_must_abandon(void *context)
{
    request *self = context;
    if (self->shift.is_running && is_needless(self)) self->shift.verdict = VERDICT_ABANDON;
    return self->shift.verdict == VERDICT_ABANDON;
}

/* ---- Running a job ---- */

/* Takes steps until one needs another kind of job. Returns the last that it took. */
static step *take_steps(request *self)
{
    step *last;
    do {
        last = self->next;
        self->shift.verdict = VERDICT_GO_ON;
        if (!request_must_abandon(self)) request_take_step(self);
    } while (self->shift.verdict == VERDICT_GO_ON && !self->outcome.failed && self->next &&
             (!self->job || self->job == on_worker));
    return last;
}

static void work(task *queued)
{
    request *self = OWNER_OF(queued, request, task);
    shift *own = &self->shift;
    own->is_running = true;
    own->cpu_began_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
    own->next_check_ns = clock_ns() + CHECK_INTERVAL_NS;
    step *last = take_steps(self);
    own->worked_ns += time_worked(own);
    if (own->is_long) give_up_place(&self->service->long_jobs);
    own->is_long = own->is_running = false;

    if (own->verdict == VERDICT_DEFER && self->outcome.failed) {
        self->outcome.failed = false;
        self->next = last;
        buffer_free(&self->reply.body);
        on_worker_for_long(self);
        return;
    }
    if (own->verdict == VERDICT_ABANDON) self->outcome.failed = !fail_abandoned(&self->outcome.why);
    self->outcome.deliver(&self->outcome);
}

task *request_as_task(request *self)
{
    self->task.run = work;
    return &self->task;
}

void on_worker(request *self)
{
    queue_push(&self->service->workers.queue, request_as_task(self));
}

void on_worker_for_long(request *self)
{
    self->shift.is_long = true;
    if (take_place(&self->service->long_jobs, &self->task)) on_worker(self);
}
