#include "server/base/threads.h"

#include "server/base/clock.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

void task_list_join(task_list *list, task_list tail)
{
    if (!tail.first) return;
    *(list->first ? &list->last->next : &list->first) = tail.first;
    list->last = tail.last;
}

void task_list_push(task_list *list, task *item)
{
    item->next = NULL;
    task_list_join(list, (task_list){item, item});
}

task *task_list_pop(task_list *list)
{
    task *item = list->first;
    if (item) list->first = item->next;
    return item;
}

static void queue_init(queue *self)
{
    *self = (queue){.lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&self->filled, &monotonic);
    pthread_condattr_destroy(&monotonic);
}

static void queue_destroy(queue *self)
{
    pthread_cond_destroy(&self->filled);
    pthread_mutex_destroy(&self->lock);
}

bool queue_push(queue *self, task *item)
{
    pthread_mutex_lock(&self->lock);
    bool was_empty = !self->tasks.first;
    task_list_push(&self->tasks, item);
    pthread_mutex_unlock(&self->lock);
    pthread_cond_signal(&self->filled);
    return was_empty;
}

task *queue_pop(queue *self)
{
    pthread_mutex_lock(&self->lock);
    while (!self->tasks.first && !self->closed) pthread_cond_wait(&self->filled, &self->lock);
    task *item = task_list_pop(&self->tasks);
    pthread_mutex_unlock(&self->lock);
    return item;
}

bool queue_take_all(queue *self, int64_t deadline, task_list *out)
{
    const struct timespec until = clock_timespec(deadline);
    pthread_mutex_lock(&self->lock);
    for (bool may_wait = deadline > 0; may_wait && !self->tasks.first && !self->closed;) {
        may_wait = pthread_cond_timedwait(&self->filled, &self->lock, &until) == 0;
    }
    bool open = self->tasks.first || !self->closed;
    task_list_join(out, self->tasks);
    self->tasks = (task_list){0};
    pthread_mutex_unlock(&self->lock);
    return open;
}

static void queue_close(queue *self)
{
    pthread_mutex_lock(&self->lock);
    self->closed = true;
    pthread_mutex_unlock(&self->lock);
    pthread_cond_broadcast(&self->filled);
}

void task_list_wake(task_list *parked)
{
    for (task *item; (item = task_list_pop(parked));) queue_push(item->home, item);
}

/* ---- Pools ---- */

void pool_run_tasks(pool *self)
{
    for (task *item; (item = queue_pop(&self->queue));) item->run(item);
}

static void *enter(void *argument)
{
    pool *self = argument;
    self->main(self);
    return NULL;
}

bool pool_start(pool *self, const char *name, size_t threads, pool_main *main, problem *why)
{
    *self = (pool){.main = main, .threads = calloc(threads, sizeof *self->threads)};
    if (!self->threads) return FAIL_NO_MEMORY(why);
    queue_init(&self->queue);

    for (; self->started < threads; self->started++) {
        pthread_t *thread = &self->threads[self->started];
        int error = pthread_create(thread, NULL, enter, self);
        if (error)
            return FAIL(why, PROBLEM_UNAVAILABLE, "cannot start a thread: %s", strerror(error));
        pthread_setname_np(*thread, name);
    }
    return true;
}

void pool_join(pool *self)
{
    if (!self->threads) return;
    queue_close(&self->queue);
    for (; self->started > 0; self->started--) pthread_join(self->threads[self->started - 1], NULL);
}

void pool_stop(pool *self)
{
    if (!self->threads) return;
    pool_join(self);
    queue_destroy(&self->queue);
    free(self->threads);
    self->threads = NULL;
}

/* ---- Inboxes ---- */

static bool watch(inbox *self, int descriptor, uint32_t events)
{
    return epoll_ctl(self->poller, EPOLL_CTL_ADD, descriptor,
                     &(struct epoll_event){.events = events}) == 0;
}

bool inbox_watch(inbox *self, int descriptor)
{
    return watch(self, descriptor, EPOLLIN);
}

bool inbox_open(inbox *self)
{
    *self = (inbox){.poller = epoll_create1(EPOLL_CLOEXEC),
                    .event = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    queue_init(&self->queue);
    return self->poller >= 0 && self->event >= 0 && watch(self, self->event, EPOLLIN | EPOLLET);
}

void inbox_close(inbox *self)
{
    while (atomic_load(&self->posting) > 0) sched_yield();
    if (self->poller >= 0) close(self->poller);
    if (self->event >= 0) close(self->event);
    queue_destroy(&self->queue);
}

void inbox_post(inbox *self, task *item)
{
    atomic_fetch_add(&self->posting, 1);
    if (queue_push(&self->queue, item) && atomic_load(&self->is_waiting))
        eventfd_write(self->event, 1);
    atomic_fetch_sub(&self->posting, 1);
}

/* A task that is posted before `is_waiting` is set is found here, and a later one wakes the poller.
 * So a busy thread gets its tasks without any system call. */
void inbox_wait(inbox *self, int ms)
{
    task_list arrived = {0};
    atomic_store(&self->is_waiting, ms > 0);
    queue_take_all(&self->queue, 0, &arrived);
    if (ms > 0 && !arrived.first) epoll_wait(self->poller, (struct epoll_event[2]){0}, 2, ms);
    atomic_store(&self->is_waiting, false);
    queue_take_all(&self->queue, 0, &arrived);
    for (task *item; (item = task_list_pop(&arrived));) item->run(item);
}
