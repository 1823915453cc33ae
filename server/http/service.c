/* The main thread: it starts the other threads, accepts connections, and acts on signals. */
#include "server/http/service.h"

#include "proto/base/size.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/http/request.h"
#include "server/registry/lookup.h"
#include "server/registry/writer.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* ---- The listening socket ---- */

static bool is_port(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && !text[digits] && strtoul(text, NULL, 10) <= UINT16_MAX;
}

/* An empty host stands for every interface. */
static bool resolve(struct addrinfo **out, const char *text, problem *why)
{
    const char *colon = strrchr(text, ':');
    if (!colon || !is_port(colon + 1) || colon - text >= NI_MAXHOST) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "listen: %s is not HOST:PORT, as in 127.0.0.1:8080 or [::1]:8080", text);
    }
    int bracket = text[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * bracket, text + bracket);

    const struct addrinfo hints = {.ai_flags = AI_PASSIVE | AI_NUMERICSERV,
                                   .ai_socktype = SOCK_STREAM};
    int error = getaddrinfo(*host ? host : NULL, colon + 1, &hints, out);
    return error == 0 ||
           FAIL(why, PROBLEM_BAD_FIELD, "listen: cannot resolve %s: %s", host, gai_strerror(error));
}

/* If a name has IPv4 and IPv6 addresses, as localhost does, take IPv4: every client has that. */
static const struct addrinfo *preferred(const struct addrinfo *found)
{
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        if (each->ai_family == AF_INET) return each;
    }
    return found;
}

static bool is_loopback(const struct addrinfo *where)
{
    const void *address = where->ai_addr;
    if (where->ai_family == AF_INET6) {
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    }
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static bool check_exposure(const listener *self, const settings *chosen, problem *why)
{
    return self->on_loopback || chosen->tokens || chosen->read_tokens || chosen->allow_anonymous ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "listen: %s is open to other machines; set token or token_file, or allow_anonymous",
                chosen->listen);
}

static bool fail_to_listen(listener *self, const char *address, problem *why)
{
    problem_set(why, PROBLEM_UNAVAILABLE, "cannot listen on %s: %s", address, strerror(errno));
    listener_close(self);
    return false;
}

static void name_address(listener *self)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[64] = "?", port[8] = "?";
    getsockname(self->socket, (struct sockaddr *)&bound, &size);
    getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(self->address, sizeof self->address, bound.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
             host, port);
}

static bool bind_to(listener *self, const struct addrinfo *where, const char *text, problem *why)
{
    self->socket = socket(where->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (self->socket < 0 ||
        setsockopt(self->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(self->socket, where->ai_addr, where->ai_addrlen) != 0) {
        return fail_to_listen(self, text, why);
    }
    name_address(self);
    return true;
}

bool listener_bind(listener *out, const settings *chosen, problem *why)
{
    struct addrinfo *found;
    if (!resolve(&found, chosen->listen, why)) return false;
    const struct addrinfo *where = preferred(found);
    *out = (listener){.socket = -1, .on_loopback = is_loopback(where)};
    bool ok = check_exposure(out, chosen, why) && bind_to(out, where, chosen->listen, why);
    freeaddrinfo(found);
    return ok;
}

void listener_close(listener *self)
{
    if (self->socket >= 0) close(self->socket);
    self->socket = -1;
}

/* ---- Accepting, and signals ---- */

/* The pause after accept() fails for lack of descriptors. Retrying at once would be a busy loop. */
#define ACCEPT_RETRY_MS 20

typedef struct acceptor {
    service *service;
    listener *listener;
    int signals; /* a signalfd */
    event_loop *loops;
    size_t loop_count;
    size_t accepted;
} acceptor;

/* Assigns connections round-robin. Threads that each call accept() get very uneven shares. */
static bool accept_one(acceptor *self)
{
    struct sockaddr_storage peer;
    socklen_t size = sizeof peer;
    int socket = accept4(self->listener->socket, (struct sockaddr *)&peer, &size,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
        event_loop_add(&self->loops[self->accepted++ % self->loop_count], socket, &peer, size);
    } else if (errno != EAGAIN && errno != ECONNABORTED) {
        poll(NULL, 0, ACCEPT_RETRY_MS);
    }
    return socket >= 0;
}

static void reload_credentials(service *app)
{
    settings fresh;
    problem why;
    if (settings_load(&fresh, NULL, app->settings->arguments, &why) &&
        credentials_install(&app->credentials, &fresh, &why)) {
        log_info(
            "reloaded the tokens and the certificate; other settings change only at a restart");
    } else {
        log_error("cannot reload, so the old tokens and certificate stay: %s", why.detail);
    }
    settings_free(&fresh);
}

/* Returns at the deadline, or on a signal to stop. */
static void accept_until(acceptor *self, int64_t deadline)
{
    struct pollfd watched[] = {{self->signals, .events = POLLIN},
                               {self->listener->socket, .events = POLLIN}};
    while (clock_ns() < deadline) {
        if (poll(watched, COUNT_OF(watched), clock_ms_until(deadline)) <= 0) continue;
        struct signalfd_siginfo arrived;
        if (watched[0].revents && read(self->signals, &arrived, sizeof arrived) > 0) {
            if (arrived.ssi_signo != SIGHUP) return;
            reload_credentials(self->service);
        }
        accept_one(self);
    }
}

/* Supervisors may repeat SIGTERM, but a second Ctrl-C ends the process. The store survives that. */
static void allow_interruption(void)
{
    sigset_t interrupt;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
}

static void accept_until_stopped(acceptor *self)
{
    service *app = self->service;
    log_info("listening on %s://%s", app->settings->tls_cert ? "https" : "http",
             self->listener->address);
    accept_until(self, NEVER);

    atomic_store(&app->is_draining, true);
    log_info("draining");
    accept_until(self, clock_ns() + app->settings->drain_delay_ns);

    /* Closing the listener would reset the connections in its backlog, so accept those first. */
    for (int i = 0; i < SOMAXCONN; i++) {
        if (!accept_one(self)) break;
    }
    listener_close(self->listener);
    allow_interruption();
}

static bool serve_http(acceptor *self, problem *why)
{
    size_t wanted = self->service->settings->threads;
    self->loops = calloc(wanted, sizeof *self->loops);
    if (!self->loops) return FAIL_NO_MEMORY(why);

    bool ok = true;
    while (ok && self->loop_count < wanted)
        ok = event_loop_start(&self->loops[self->loop_count++], self->service, why);
    ok = ok && (listen(self->listener->socket, SOMAXCONN) == 0 ||
                fail_to_listen(self->listener, self->listener->address, why));
    if (ok) accept_until_stopped(self);

    for (size_t i = 0; i < self->loop_count; i++) event_loop_begin_stop(&self->loops[i]);
    for (size_t i = 0; i < self->loop_count; i++) event_loop_stop(&self->loops[i]);
    free(self->loops);
    return ok;
}

static size_t possible_connections(const settings *chosen)
{
    /* Descriptors for the store, for excess and drained connections, and for the HTTP threads. */
    size_t others = 64 + MAX_EXCESS_CONNECTIONS + MAX_DRAINED_SOCKETS + 4 * chosen->threads;
    size_t files = machine_raise_file_limit();
    size_t possible = files > 2 * others ? files - others : files / 2;
    if (possible >= chosen->max_connections) return chosen->max_connections;
    log_warning("the limit of %zu open files lowers max_connections to %zu", files, possible);
    return possible;
}

static bool start_threads(service *self, problem *why)
{
    const settings *chosen = self->settings;
    self->max_connections = possible_connections(chosen);
    self->traffic = traffic_new();
    self->registry =
        (registry){self->store, self->memory, &self->counters, .kernel = chosen->kernel,
                   .max_stalled_writes = (chosen->max_pending + 3) / 4};
    return registry_start(&self->registry, why) && writer_start(&self->registry, why) &&
           checker_start(&self->registry, why) && (self->traffic || FAIL_NO_MEMORY(why)) &&
           workers_start(self, why);
}

static void stop_threads(service *self)
{
    pool_join(&self->workers); /* they and the registry push to each other's queues */
    registry_stop(&self->registry);
    pool_stop(&self->workers);
    free(self->traffic);
}

bool service_run(service *self, listener *bound, const sigset_t *signals, problem *why)
{
    acceptor main_loop = {self, bound, .signals = signalfd(-1, signals, SFD_CLOEXEC)};
    if (main_loop.signals < 0)
        return FAIL(why, PROBLEM_UNAVAILABLE, "cannot watch for signals: %s", strerror(errno));
    self->on_loopback = bound->on_loopback;
    bool ok = start_threads(self, why) && serve_http(&main_loop, why);
    stop_threads(self);
    close(main_loop.signals);
    return ok;
}
