#include "server/http/request.h"

#include <stdlib.h>

/* Decoding this much takes about 100 microseconds. */
#define MAX_QUICK_BODY ((size_t)16 << 10)

/* And this much about a tenth of a second. */
#define MAX_BRIEF_BODY ((size_t)16 << 20)

/* What gzip makes of very regular text. It can reach 1,000, so no gzip body is quick. */
#define GZIP_RATIO 64

void request_init(request *self, service *app, int64_t now, void (*deliver)(outcome *))
{
    const smp_allocator *allocator = &app->memory->allocator;
    *self = (request){
        .service = app,
        .began_ns = now,
        .upload.allocator = allocator,
        .outcome.deliver = deliver,
        .reply.body.allocator = allocator,
    };
}

static async_job *job_for_decoding(const message *sent)
{
    if (sent->body_size > MAX_BRIEF_BODY / (sent->gzipped ? GZIP_RATIO : 1))
        return on_worker_for_long;
    return unless_quick(sent->body_size <= MAX_QUICK_BODY && !sent->gzipped);
}

void request_begin_work(request *self, span body, const limits *bounds)
{
    if (self->outcome.failed) return;
    self->message = (message){
        .query = self->head.query,
        .query_count = self->head.query_count,
        .content_type = self->head.fields[FIELD_CONTENT_TYPE],
        .gzipped = head_is_gzipped(&self->head),
        .body = body.text,
        .body_size = body.size,
        .limits = bounds,
        .allocator = self->upload.allocator,
    };
    request_then(self, job_for_decoding(&self->message), self->route->handle);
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

void request_take_step(request *self)
{
    step *now = self->next;
    request_then(self, NULL, NULL);
    self->outcome.failed = !now(self, &self->outcome.why);
}

bool request_advance(request *self)
{
    while (has_step(self) && !self->job) request_take_step(self);
    return has_step(self);
}

void request_start_job(request *self)
{
    async_job *start = self->job;
    self->job = NULL;
    start(self);
}

void request_drop_body(request *self)
{
    buffer_free(&self->upload);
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
