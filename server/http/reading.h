/* The steps shared by handlers that read the distribution in the path: find a fresh one, check
 * If-Match, pick the thread, and hold the lock. */
#ifndef SERVER_HTTP_READING_H
#define SERVER_HTTP_READING_H

#include "server/http/request.h"

typedef struct reader {
    bool (*is_quick)(const request *self, const distribution *from);

    /* Sets the reply. Both pointers are to one version, and hold only during the call. */
    bool (*read)(request *self, const distribution *from, const description *about, problem *why);
} reader;

bool read_distribution(request *self, const reader *how, uint64_t max_stale_ms);

/* Goes on to `next` once self->lookup has its entry. */
bool look_up_then(request *self, int64_t since, step *next);

/* Only If-Match applies to a read. */
bool check_if_match(const request *self, revision current, problem *why);

#endif
