/* The main thread's work: it accepts connections, deals them to the HTTP threads, and drains. */
#ifndef SERVER_HTTP_SERVE_H
#define SERVER_HTTP_SERVE_H

#include "server/http/listener.h"
#include "server/http/service.h"

/* Returns once a signal has come on the signalfd `stop`, and the requests in flight are done. */
bool serve_http(service *app, listener *door, int stop, problem *why);

#endif
