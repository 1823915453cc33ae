/* One request, and how its work moves between threads.
 *
 * A handler is a chain of steps. Each step either sets the reply, fails, or names the next step and
 * the async_job to run before it. Steps run on the HTTP thread unless the async_job is on_worker,
 * so one that may take long asks for that. Only one thread has the request at a time. */
#ifndef SERVER_HTTP_REQUEST_H
#define SERVER_HTTP_REQUEST_H

#include "proto/decode/options.h"
#include "proto/encode/description.h"
#include "proto/encode/format.h"
#include "server/http/head.h"
#include "server/http/reply.h"
#include "server/http/service.h"
#include "server/registry/lookup.h"
#include "server/registry/query.h"
#include "server/registry/writer.h"

typedef bool step(request *self, problem *why);

/* Starts work elsewhere that ends by delivering self->outcome, whose failure is the request's. */
typedef void async_job(request *self);

struct request {
    service *service;
    int64_t began_ns;
    head head;
    const struct route *route; /* NULL if none matches */
    ident id;                  /* from the path */
    format format;
    bool is_cross_origin; /* and allowed to be */
    buffer body;
    message message;

    async_job *async_job;
    step *next;
    task task;
    outcome outcome;

    /* The handlers' own. request_end_work() releases whichever they used. */
    definition definition;
    distribution one_shot;
    draw_options options;
    page page;
    const struct reader *reader;
    lookup lookup;
    query query;
    listing_encoder listing;
    write_request order;

    reply reply;
};

/* ---- For handlers ---- */

/* `return request_then(self, on_worker, build);`. A NULL async_job goes straight on. */
bool request_then(request *self, async_job *first, step *next);

async_job on_worker;

/* on_worker unless `is_quick`. */
async_job *unless_quick(bool is_quick);

/* Frees the body, once it is decoded. */
void request_drop_body(request *self);

/* ---- For the connection ---- */

void request_init(request *self, service *app, int64_t now, void (*deliver)(outcome *));

/* Once the body is whole. */
void request_begin_work(request *self);

/* Takes steps until there is a reply or a failure, or else, and then it is true, an async_job. */
bool request_advance(request *self);

/* Starts that async_job. The request is another thread's until its outcome is delivered. */
void request_depart(request *self);

/* Releases all but the reply, so that a slow reader holds nothing else. */
void request_end_work(request *self);

void request_free(request *self);

#endif
