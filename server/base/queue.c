#include "server/base/queue.h"

#include "server/base/clock.h"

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

void task_list_run(task_list *list)
{
    for (task *item; (item = task_list_pop(list));) item->run(item);
}

void queue_init(queue *self)
{
    *self = (queue){.lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&self->filled, &monotonic);
    pthread_condattr_destroy(&monotonic);
}

void queue_destroy(queue *self)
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

void queue_close(queue *self)
{
    pthread_mutex_lock(&self->lock);
    self->closed = true;
    pthread_mutex_unlock(&self->lock);
    pthread_cond_broadcast(&self->filled);
}
