#include "server/http/request.h"

#include <stdlib.h>

/* Decoding this much takes about 100 microseconds. */
#define MAX_QUICK_BODY (16 * 1024)

void request_init(request *self, service *app, int64_t now, void (*deliver)(outcome *))
{
    const smp_allocator *allocator = &app->memory->allocator;
    *self = (request){
        .service = app,
        .began_ns = now,
        .body.allocator = allocator,
        .outcome.deliver = deliver,
        .reply.body.allocator = allocator,
    };
}

void request_begin_work(request *self)
{
    if (self->outcome.failed) return;
    self->message = (message){
        .query = self->head.query,
        .query_count = self->head.query_count,
        .content_type = self->head.fields[FIELD_CONTENT_TYPE],
        .gzipped = head_is_gzipped(&self->head),
        .body = self->body.data,
        .body_size = self->body.size,
        .limits = &self->service->settings->limits,
        .allocator = self->body.allocator,
    };
    /* A small gzip body may unpack to a thousand times its size. */
    bool is_quick = self->body.size <= MAX_QUICK_BODY && !self->message.gzipped;
    request_then(self, unless_quick(is_quick), self->route->handle);
}

void *request_new_state(request *self, size_t size, void (*release)(request *self))
{
    self->release_state = release;
    self->state = calloc(1, size);
    return self->state;
}

bool request_then(request *self, async_job *first, step *next)
{
    self->job = first;
    self->next = next;
    return true;
}

static bool has_step(const request *self)
{
    return self->next && !self->outcome.failed;
}

static void take_step(request *self)
{
    step *now = self->next;
    request_then(self, NULL, NULL);
    self->outcome.failed = !now(self, &self->outcome.why);
}

bool request_advance(request *self)
{
    while (has_step(self) && !self->job) take_step(self);
    return has_step(self);
}

void request_start_job(request *self)
{
    async_job *start = self->job;
    self->job = NULL;
    start(self);
}

static void work(task *queued)
{
    request *self = OWNER_OF(queued, request, task);
    while (request_advance(self) && self->job == on_worker) self->job = NULL;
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

async_job *unless_quick(bool is_quick)
{
    return is_quick ? NULL : on_worker;
}

void request_drop_body(request *self)
{
    buffer_free(&self->body);
    self->message.body = NULL;
    self->message.body_size = 0;
}

void request_end_work(request *self)
{
    if (self->state && self->release_state) self->release_state(self);
    free(self->state);
    self->state = NULL;
    request_drop_body(self);
}

/* A client may disconnect before the reply, so the work may not have been ended yet. */
void request_free(request *self)
{
    request_end_work(self);
    reply_free(&self->reply);
    head_free(&self->head);
}
