/* Tasks for a thread that sleeps in poll(), and not on a queue. */
#ifndef SERVER_BASE_INBOX_H
#define SERVER_BASE_INBOX_H

#include "server/base/queue.h"

#include <stdatomic.h>

typedef struct inbox {
    int bell; /* an eventfd, readable when tasks may be waiting */
    queue queue;
    atomic_uint posting; /* threads inside inbox_post() */
} inbox;

/* Sets errno on failure. Call inbox_close() even then. */
bool inbox_open(inbox *self);

/* A task may have run before its poster has rung the bell; this waits for such posters. */
void inbox_close(inbox *self);

void inbox_post(inbox *self, task *item);

/* Runs the tasks that are there. `has_rung` says whether poll() found the bell readable. */
void inbox_run(inbox *self, bool has_rung);

#endif
