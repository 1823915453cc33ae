/* Threads that serve one queue. */
#ifndef SERVER_BASE_POOL_H
#define SERVER_BASE_POOL_H

#include "proto/base/problem.h"
#include "server/base/queue.h"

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

#endif
