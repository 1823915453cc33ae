/* What all requests share. */
#ifndef SERVER_HTTP_SERVICE_H
#define SERVER_HTTP_SERVICE_H

#include "server/http/body_drain.h"
#include "server/http/credentials.h"
#include "server/http/listener.h"
#include "server/registry/registry.h"
#include "server/settings/settings.h"

typedef struct traffic traffic;

/* The caller fills in the first four members and zeros the rest. */
typedef struct service {
    const settings *settings;
    budget *memory;
    store *store;
    credentials_slot credentials;

    bool on_loopback;
    registry registry;
    pool workers; /* for long parses, builds and draws, which would block an HTTP thread */
    body_drain body_drain;
    counters counters;
    traffic *traffic;

    size_t max_connections; /* the setting, or what the limit on open files allows */
    atomic_size_t connections;
    atomic_size_t pending; /* requests that wait for an async job */
    atomic_bool is_draining;
} service;

/* This many connections beyond max_connections get a 503. Further ones are closed at once. */
#define MAX_EXCESS_CONNECTIONS 128

/* Each is a signalfd. */
typedef struct signal_sources {
    int stop, reload;
} signal_sources;

/* Serves until a signal to stop arrives, and the requests in flight end. */
bool service_run(service *self, listener *bound, signal_sources signals, problem *why);

#endif
