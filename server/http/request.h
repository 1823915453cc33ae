/* One request, and how its work moves between threads.
 *
 * A handler is a chain of steps. Each step sets the reply, fails, or names the next step. It may
 * also name an async job that must finish first, such as a commit. Steps run on the HTTP thread,
 * unless that job is on_worker. Only one thread has the request at a time. */
#ifndef SERVER_HTTP_REQUEST_H
#define SERVER_HTTP_REQUEST_H

#include "proto/reply/format.h"
#include "server/http/head.h"
#include "server/http/reply.h"
#include "server/http/service.h"

typedef bool step(request *self, problem *why);

/* Starts work on another thread. That work ends by delivering self->outcome, and if the outcome is
 * a failure, the request fails. */
typedef void async_job(request *self);

struct request {
    service *service;
    int64_t began_ns;
    head head;
    const struct route *route; /* NULL if none matches */
    ident id;                  /* from the path */
    span id_name;              /* the name that the path gave in place of an id; or empty */
    format format;
    bool is_cross_origin; /* from another origin, which allow_origins lists */
    buffer body;
    message message;

    async_job *job;
    step *next;
    task task;
    outcome outcome;

    void *state; /* the handler's own, or NULL */
    void (*release_state)(request *self);

    reply reply;
};

/* ---- For handlers ---- */

/* Sets self->state to `size` zero bytes, and returns it; or NULL when out of memory. When the work
 * is over, `release` frees what the state points to. */
void *request_new_state(request *self, size_t size, void (*release)(request *self));

/* `return request_then(self, on_worker, build);`. Without a job, the next step follows at once. */
bool request_then(request *self, async_job *first, step *next);

async_job on_worker;

/* on_worker unless `is_quick`. */
async_job *unless_quick(bool is_quick);

/* Frees the body, once it is decoded. */
void request_drop_body(request *self);

/* ---- For the connection ---- */

void request_init(request *self, service *app, int64_t now, void (*deliver)(outcome *));

/* Call it once the whole body has arrived. */
void request_begin_work(request *self);

/* Runs steps. Returns true if the next one waits for an async job, and false once the request has
 * its reply or has failed. */
bool request_advance(request *self);

/* Starts that job. The request is another thread's until its outcome is delivered. */
void request_start_job(request *self);

/* Releases all but the reply, so that a slow reader holds nothing else. */
void request_end_work(request *self);

void request_free(request *self);

#endif
