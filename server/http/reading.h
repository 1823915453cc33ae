/* The steps shared by handlers that read the distribution in the path: find a fresh one, check
 * the conditions, pick the thread, and hold the lock. */
#ifndef SERVER_HTTP_READING_H
#define SERVER_HTTP_READING_H

#include "server/http/request.h"
#include "server/registry/lookup.h"

typedef struct reader {
    bool (*is_quick)(const request *self, const distribution *from);

    /* Sets the reply. Both pointers are to one version, and are valid only during the call. */
    bool (*read)(request *self, const distribution *from, const description *about, problem *why);
} reader;

/* A handler that uses the next three functions begins its state with this. */
typedef struct read_state {
    lookup lookup;
    const reader *reader;
} read_state;

bool read_distribution(request *self, const reader *how, uint64_t max_stale_ms);

/* Continues with `next` once the lookup has its entry. */
bool look_up_then(request *self, int64_t since, step *next);

void read_state_release(request *self);

bool check_if_match(const request *self, revision current, problem *why);

/* Whether the route takes If-None-Match, and that header shows that the client has this version. */
bool is_not_modified(const request *self, revision current);

#endif
