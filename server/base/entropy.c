#include "server/base/entropy.h"

#include "server/base/log.h"

#include <stdlib.h>
#include <unistd.h>

/* The most that getentropy() gives at once. It spreads one system call over that many requests. */
#define POOL_WORDS 32

uint64_t entropy_next(void)
{
    static _Thread_local uint64_t pool[POOL_WORDS];
    static _Thread_local unsigned left;

    if (left == 0) {
        if (getentropy(pool, sizeof pool) != 0) {
            log_error("the kernel gives no random bytes: allow the getrandom system call");
            abort();
        }
        left = POOL_WORDS;
    }
    return pool[--left];
}
