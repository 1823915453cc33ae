#include "server/http/request.h"

#include "proto/base/memory.h"

#include <stdlib.h>

/* Decoding this much takes about 100 microseconds. */
#define MAX_QUICK_BODY ((size_t)16 << 10)

/* So does filling a block of this size. */
#define MAX_QUICK_BLOCK ((size_t)1 << 20)

/* Decoding this much takes about a tenth of a second. */
#define MAX_BRIEF_BODY ((size_t)16 << 20)

/* What gzip makes of very regular text. It can reach 1,000, so no gzip body is quick. */
#define GZIP_RATIO 64

void request_init(request *self, service *app, void *owner, int64_t now, void (*deliver)(outcome *))
{
    const smp_allocator *allocator = &app->memory->allocator;
    *self = (request){
        .service = app,
        .owner = owner,
        .began_ns = now,
        .upload.allocator = allocator,
        .outcome.deliver = deliver,
        .reply = {MHD_HTTP_NO_CONTENT, .body.allocator = allocator},
    };
}

static void release_state(request *self)
{
    if (self->state && self->release_state) self->release_state(self);
    free(self->state);
    self->state = NULL;
}

/* A small body may stand for a great deal, as a null does for a whole row. Whatever the way, that
 * shows when memory is asked for, and the handler then starts again on a worker. */
static bool decode_small_body(request *self, problem *why)
{
    budget_begin_cap(MAX_QUICK_BLOCK);
    bool ok = self->route->handle(self, why);
    if (!budget_end_cap() || ok || !self->message.body) return ok;
    release_state(self);
    return request_then(self, on_worker, self->route->handle);
}

static void choose_first_step(request *self)
{
    const message *sent = &self->message;
    if (sent->body_size > MAX_BRIEF_BODY / (sent->gzipped ? GZIP_RATIO : 1)) {
        request_then(self, on_worker_for_long, self->route->handle);
    } else if (sent->body_size > MAX_QUICK_BODY || sent->gzipped) {
        request_then(self, on_worker, self->route->handle);
    } else {
        request_then(self, NULL, sent->body_size > 0 ? decode_small_body : self->route->handle);
    }
}

void request_begin_work(request *self, span body, const limits *bounds)
{
    if (self->outcome.failed) return;
    self->message = (message){
        .query = (const parameter *)(const void *)self->head.query.data,
        .query_count = self->head.query.size / sizeof(parameter),
        .content_type = self->head.fields[FIELD_CONTENT_TYPE],
        .gzipped = head_is_gzipped(&self->head),
        .body = body.text,
        .body_size = body.size,
        .limits = bounds,
        .allocator = self->upload.allocator,
        .stop = {request_must_abandon, self},
    };
    choose_first_step(self);
}

void *request_new_state(request *self, size_t size, void (*release)(request *self))
{
    self->release_state = release;
    /* calloc() would pass by the thread's cache of blocks. */
    self->state = memory_allocate(NULL, 1, size);
    return self->state ? memset(self->state, 0, size) : NULL;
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
    release_state(self);
    request_drop_body(self);
}

/* A client may disconnect before the reply, so the work may not have been ended yet. */
void request_free(request *self)
{
    request_end_work(self);
    buffer_free(&self->reply.body);
    head_free(&self->head);
}
