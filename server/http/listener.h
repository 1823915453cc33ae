/* The socket that clients connect to. */
#ifndef SERVER_HTTP_LISTENER_H
#define SERVER_HTTP_LISTENER_H

#include "server/settings/settings.h"

typedef struct listener {
    int socket; /* -1 once closed */
    bool on_loopback;
    char address[96]; /* HOST:PORT, as bound */
} listener;

/* Binds the `listen` setting. Beyond loopback, that needs a token or allow_anonymous. */
bool listener_bind(listener *out, const settings *chosen, problem *why);

/* Until this call, connections are refused, so that no client waits in vain. */
bool listener_listen(listener *self, problem *why);

void listener_close(listener *self);

#endif
