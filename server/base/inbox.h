/* Tasks for a thread that sleeps in poll(), and not on a queue. */
#ifndef SERVER_BASE_INBOX_H
#define SERVER_BASE_INBOX_H

#include "server/base/queue.h"

#include <stdatomic.h>

typedef struct inbox {
    int event; /* an eventfd, readable when tasks may be waiting */
    queue queue;
    atomic_uint posting; /* threads inside inbox_post() */
} inbox;

/* Sets errno on failure. Call inbox_close() even then. */
bool inbox_open(inbox *self);

/* A task can run before inbox_post() has returned, so this waits for those calls to end. */
void inbox_close(inbox *self);

void inbox_post(inbox *self, task *item);

/* Runs the waiting tasks. `is_readable` is what poll() said about `event`. */
void inbox_run(inbox *self, bool is_readable);

#endif
