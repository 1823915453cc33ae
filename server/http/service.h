/* What all requests share. */
#ifndef SERVER_HTTP_SERVICE_H
#define SERVER_HTTP_SERVICE_H

#include "server/http/body_drain.h"
#include "server/registry/registry.h"
#include "server/settings/settings.h"

typedef struct traffic traffic;

/* The caller fills in the first four members and zeros the rest. */
typedef struct service {
    const settings *settings;
    budget *memory;
    store *store;
    bool on_loopback;

    registry registry;
    pool workers; /* for what would hold up an HTTP thread: long parses, builds and draws */
    lingerer linger;
    counters counters;
    traffic *traffic;

    size_t max_connections; /* the setting, or what the limit on open files allows */
    atomic_size_t connections;
    atomic_size_t pending; /* requests that have left their HTTP thread */
    atomic_bool is_draining;
} service;

/* Connections beyond max_connections that are still told so, with a 503. */
#define SURPLUS_CONNECTIONS 128

/* Call service_stop() even if this fails. */
bool service_start(service *self, problem *why);
void service_stop(service *self);

#endif
