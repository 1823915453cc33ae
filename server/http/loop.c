#include "server/http/loop.h"

#include "server/base/clock.h"
#include "server/http/connection.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PATROL_INTERVAL_NS (200 * NS_PER_MS)
#define LAST_PATROLS_INTERVAL_NS (20 * NS_PER_MS)
#define TLS_PRIORITIES "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"

/* ---- The thread ---- */

static int wait_ms(loop *self, int64_t next_patrol)
{
    int ms = clock_ms_until(ring_is_empty(&self->connections) ? NEVER : next_patrol);
    MHD_UNSIGNED_LONG_LONG wanted;
    if (MHD_get_timeout(self->daemon, &wanted) == MHD_YES && wanted < (unsigned)ms)
        return (int)wanted;
    return ms;
}

/* Returns when to do so next. */
static int64_t patrol(loop *self, int64_t now)
{
    RING_FOR_EACH (link, &self->connections) connection_patrol(link, now);
    return now + (self->stopped_at == NEVER ? PATROL_INTERVAL_NS : LAST_PATROLS_INTERVAL_NS);
}

static void loop_main(pool *thread)
{
    loop *self = OWNER_OF(thread, loop, thread);
    int sockets = MHD_get_daemon_info(self->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    int64_t next_patrol = 0;
    while (self->stopped_at == NEVER || !ring_is_empty(&self->connections)) {
        struct pollfd watched[] = {{self->inbox.bell, .events = POLLIN},
                                   {sockets, .events = POLLIN}};
        int ms = wait_ms(self, next_patrol);
        if (ms > 0) poll(watched, 2, ms);
        inbox_run(&self->inbox, watched[0].revents);
        MHD_run(self->daemon);
        int64_t now = clock_ns();
        if (now >= next_patrol) next_patrol = patrol(self, now);
    }
}

/* ---- Other threads' calls ---- */

static struct MHD_Daemon *start_daemon(loop *self)
{
    const settings *chosen = self->service->settings;
    unsigned flags = MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME;
    static char priorities[] = TLS_PRIORITIES;
    struct MHD_OptionItem tls[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, chosen->tls_cert},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, chosen->tls_key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, priorities},
        {MHD_OPTION_END, 0, NULL},
    };
    if (chosen->tls_cert) {
        flags |= MHD_USE_TLS;
    } else {
        tls[0].option = MHD_OPTION_END;
    }
    unsigned limit = (unsigned)self->service->max_connections + SURPLUS_CONNECTIONS;
    unsigned silence = (unsigned)((chosen->idle_timeout_ns - 1) / NS_PER_SECOND + 1);

    /* clang-format off */
    return MHD_start_daemon(flags, 0, NULL, NULL, connection_on_request, NULL,
                            MHD_OPTION_NOTIFY_CONNECTION, connection_on_change, self,
                            MHD_OPTION_URI_LOG_CALLBACK, connection_on_target, NULL,
                            MHD_OPTION_NOTIFY_COMPLETED, connection_on_completed, NULL,
                            MHD_OPTION_CONNECTION_LIMIT, limit,
                            MHD_OPTION_CONNECTION_TIMEOUT, silence,
                            MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
                            MHD_OPTION_ARRAY, tls,
                            MHD_OPTION_END);
    /* clang-format on */
}

bool loop_start(loop *self, service *app, problem *why)
{
    *self = (loop){.service = app, .stopped_at = NEVER};
    ring_init(&self->connections);
    if (inbox_open(&self->inbox)) self->daemon = start_daemon(self);
    if (self->daemon) return pool_start(&self->thread, "http", 1, loop_main, why);
    if (app->settings->tls_cert) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "tls_cert and tls_key must be a PEM certificate and its unencrypted PEM key");
    }
    return FAIL(why, PROBLEM_UNAVAILABLE, "cannot start an HTTP thread: %s", strerror(errno));
}

typedef struct arrival {
    task task;
    loop *loop;
    int socket;
    struct sockaddr_storage peer;
    socklen_t peer_size;
} arrival;

/* If it cannot, libmicrohttpd closes the socket. */
static void add_connection(task *posted)
{
    arrival *self = OWNER_OF(posted, arrival, task);
    MHD_add_connection(self->loop->daemon, self->socket, (struct sockaddr *)&self->peer,
                       self->peer_size);
    free(self);
}

void loop_adopt(loop *self, int socket, const struct sockaddr_storage *peer, socklen_t size)
{
    arrival *news = malloc(sizeof *news);
    if (!news) {
        close(socket);
        return;
    }
    *news = (arrival){{.run = add_connection}, self, socket, *peer, size};
    inbox_post(&self->inbox, &news->task);
}

static void note_stop(task *posted)
{
    OWNER_OF(posted, loop, winding_down)->stopped_at = clock_ns();
}

void loop_wind_down(loop *self)
{
    self->winding_down.run = note_stop;
    inbox_post(&self->inbox, &self->winding_down);
}

void loop_stop(loop *self)
{
    pool_stop(&self->thread);
    if (self->daemon) MHD_stop_daemon(self->daemon);
    inbox_close(&self->inbox);
}
