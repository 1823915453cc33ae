#include "server/base/inbox.h"

#include <sched.h>
#include <sys/eventfd.h>
#include <unistd.h>

bool inbox_open(inbox *self)
{
    *self = (inbox){.event = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    queue_init(&self->queue);
    return self->event >= 0;
}

void inbox_close(inbox *self)
{
    while (atomic_load(&self->posting) > 0) sched_yield();
    if (self->event >= 0) close(self->event);
    queue_destroy(&self->queue);
}

void inbox_post(inbox *self, task *item)
{
    atomic_fetch_add(&self->posting, 1);
    if (queue_push(&self->queue, item)) eventfd_write(self->event, 1);
    atomic_fetch_sub(&self->posting, 1);
}

void inbox_run(inbox *self, bool is_readable)
{
    if (is_readable) eventfd_read(self->event, &(eventfd_t){0});
    task_list arrived = {0};
    queue_take_all(&self->queue, 0, &arrived);
    task_list_run(&arrived);
}
