#include "server/base/pool.h"

#include <stdlib.h>
#include <string.h>

void pool_run_tasks(pool *self)
{
    for (task *item; (item = queue_pop(&self->queue));) item->run(item);
}

static void *enter(void *argument)
{
    pool *self = argument;
    self->main(self);
    return NULL;
}

bool pool_start(pool *self, const char *name, size_t threads, pool_main *main, problem *why)
{
    *self = (pool){.main = main, .threads = calloc(threads, sizeof *self->threads)};
    if (!self->threads) return FAIL_NO_MEMORY(why);
    queue_init(&self->queue);

    for (; self->started < threads; self->started++) {
        pthread_t *thread = &self->threads[self->started];
        int error = pthread_create(thread, NULL, enter, self);
        if (error)
            return FAIL(why, PROBLEM_UNAVAILABLE, "cannot start a thread: %s", strerror(error));
        pthread_setname_np(*thread, name);
    }
    return true;
}

void pool_join(pool *self)
{
    if (!self->threads) return;
    queue_close(&self->queue);
    for (; self->started > 0; self->started--) pthread_join(self->threads[self->started - 1], NULL);
}

void pool_stop(pool *self)
{
    if (!self->threads) return;
    pool_join(self);
    queue_destroy(&self->queue);
    free(self->threads);
    self->threads = NULL;
}
