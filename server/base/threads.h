/* Handing work from one thread to another. A task is a member of the struct that it works on,
 * so queueing allocates nothing and cannot fail. */
#ifndef SERVER_BASE_THREADS_H
#define SERVER_BASE_THREADS_H

#include "proto/base/problem.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The struct whose `member` is at `pointer`. */
#define OWNER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

typedef struct task task;
typedef struct queue queue;

/* A task belongs to whoever runs it next: after the call, the caller must not touch it. */
typedef void task_function(task *self);

struct task {
    task *next;
    task_function *run;
    queue *home; /* of a parked task: where it goes when it may run */
};

/* First in, first out, for one thread. All zeros is empty. */
typedef struct task_list {
    task *first, *last;
} task_list;

void task_list_push(task_list *list, task *item);
void task_list_join(task_list *list, task_list tail); /* takes over the tasks of `tail` */
task *task_list_pop(task_list *list);                 /* NULL when empty */

/* A task list that threads share and sleep on, as part of a pool or an inbox. */
struct queue {
    pthread_mutex_t lock;
    pthread_cond_t filled;
    task_list tasks;
    bool closed;
};

/* Returns whether the queue was empty before. */
bool queue_push(queue *self, task *item);

/* Waits for a task. Returns NULL once the queue is closed and empty. */
task *queue_pop(queue *self);

/* Waits for a task until `deadline`, by clock_ns(), then moves all there are to the end of `out`.
 * Returns false once the queue is closed and empty. */
bool queue_take_all(queue *self, int64_t deadline, task_list *out);

/* Pushes each task to its home, and leaves the list empty. */
void task_list_wake(task_list *parked);

/* ---- Threads that serve one queue ---- */

typedef struct pool pool;

/* What each thread runs. It returns once the queue is closed and empty. */
typedef void pool_main(pool *self);

struct pool {
    queue queue;
    pool_main *main;
    pthread_t *threads;
    size_t started;
};

/* The usual one: it runs one task after another. */
pool_main pool_run_tasks;

/* `name` shows in top and in profiles. Call pool_stop() even if this fails. */
bool pool_start(pool *self, const char *name, size_t threads, pool_main *main, problem *why);

/* Lets the queued tasks finish. Does nothing to a pool that is all zeros. */
void pool_stop(pool *self);

/* The first half of that: it ends the threads, but keeps the queue. */
void pool_join(pool *self);

/* ---- Inboxes ----
 *
 * Tasks for a thread that also waits for sockets. */

typedef struct inbox {
    int poller;
    int event; /* an eventfd that wakes the poller. Only its edges count, so it is never read. */
    atomic_bool is_waiting;
    queue queue;
    atomic_uint posting; /* threads inside inbox_post() */
} inbox;

/* Sets errno on failure. Call inbox_close() even then. */
bool inbox_open(inbox *self);

/* A task can run before inbox_post() has returned, so this waits for those calls to end. */
void inbox_close(inbox *self);

void inbox_post(inbox *self, task *item);

/* From now on inbox_wait() also returns while `descriptor` is readable. Sets errno on failure. */
bool inbox_watch(inbox *self, int descriptor);

/* Waits up to `ms` for tasks, and runs those that have arrived. */
void inbox_wait(inbox *self, int ms);

#endif
