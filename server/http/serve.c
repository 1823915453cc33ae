#include "server/http/serve.h"

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/http/loop.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* A waiting client keeps the socket readable, so to try again at once would spin. */
#define PAUSE_WITHOUT_FILES_MS 20

typedef struct dealer {
    listener *door;
    int stop;
    loop *loops;
    size_t loop_count;
    size_t dealt;
} dealer;

/* In turn, since threads that race to accept end up with very uneven shares. */
static bool deal_one(dealer *self)
{
    struct sockaddr_storage peer;
    socklen_t size = sizeof peer;
    int socket =
        accept4(self->door->socket, (struct sockaddr *)&peer, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
        loop_adopt(&self->loops[self->dealt++ % self->loop_count], socket, &peer, size);
    } else if (errno != EAGAIN && errno != ECONNABORTED) {
        poll(NULL, 0, PAUSE_WITHOUT_FILES_MS);
    }
    return socket >= 0;
}

/* Until the deadline, or a signal. */
static void deal_until(dealer *self, int64_t deadline)
{
    struct pollfd watched[] = {{self->stop, .events = POLLIN},
                               {self->door->socket, .events = POLLIN}};
    while (clock_ns() < deadline) {
        if (poll(watched, 2, clock_ms_until(deadline)) <= 0) continue;
        struct signalfd_siginfo signal;
        if (watched[0].revents && read(self->stop, &signal, sizeof signal) > 0) return;
        deal_one(self);
    }
}

/* Supervisors may repeat SIGTERM, but another Ctrl-C means now. The store is safe either way. */
static void allow_interruption(void)
{
    sigset_t interrupt;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
}

static void deal_and_drain(dealer *self, service *app)
{
    log_info("listening on %s://%s", app->settings->tls_cert ? "https" : "http",
             self->door->address);
    deal_until(self, NEVER);

    atomic_store(&app->is_draining, true);
    log_info("draining");
    deal_until(self, clock_ns() + app->settings->drain_delay_ns);

    /* Closing would reset the clients that the kernel has already let in. */
    for (int i = 0; i < SOMAXCONN; i++) {
        if (!deal_one(self)) break;
    }
    listener_close(self->door);
    allow_interruption();
}

bool serve_http(service *app, listener *door, int stop, problem *why)
{
    size_t wanted = app->settings->threads;
    dealer self = {door, stop, .loops = calloc(wanted, sizeof(loop))};
    if (!self.loops) return FAIL_NO_MEMORY(why);

    bool ok = true;
    while (ok && self.loop_count < wanted)
        ok = loop_start(&self.loops[self.loop_count++], app, why);
    ok = ok && listener_listen(door, why);
    if (ok) deal_and_drain(&self, app);

    for (size_t i = 0; i < self.loop_count; i++) loop_wind_down(&self.loops[i]);
    for (size_t i = 0; i < self.loop_count; i++) loop_stop(&self.loops[i]);
    free(self.loops);
    return ok;
}
