/* Handing work from one thread to another. A task is a member of the struct that it works on,
 * so queueing allocates nothing and cannot fail. */
#ifndef SERVER_BASE_QUEUE_H
#define SERVER_BASE_QUEUE_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The struct whose `member` is at `pointer`. */
#define OWNER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

typedef struct task task;

/* A task belongs to whoever runs it next: after the call, the caller must not touch it. */
typedef void task_function(task *self);

struct task {
    task *next;
    task_function *run;
};

/* First in, first out, for one thread. All zeros is empty. */
typedef struct task_list {
    task *first, *last;
} task_list;

void task_list_push(task_list *list, task *item);
void task_list_join(task_list *list, task_list tail); /* takes over the tasks of `tail` */
task *task_list_pop(task_list *list);                 /* NULL when empty */

/* Runs every task, and leaves the list empty. */
void task_list_run(task_list *list);

/* A task list that threads share and sleep on. */
typedef struct queue {
    pthread_mutex_t lock;
    pthread_cond_t filled;
    task_list tasks;
    bool closed;
} queue;

void queue_init(queue *self);
void queue_destroy(queue *self);

/* Returns whether the queue was empty before. */
bool queue_push(queue *self, task *item);

/* Waits for a task. Returns NULL once the queue is closed and empty. */
task *queue_pop(queue *self);

/* Waits for a task until `deadline`, by clock_ns(), then moves all there are to the end of `out`.
 * Returns false once the queue is closed and empty. */
bool queue_take_all(queue *self, int64_t deadline, task_list *out);

void queue_close(queue *self);

#endif
