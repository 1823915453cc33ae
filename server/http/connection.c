#include "server/http/connection.h"

#include "server/base/clock.h"
#include "server/http/admission.h"
#include "server/http/loop.h"
#include "server/http/metrics.h"

#include <stdlib.h>

/* When stopping: time for a request that is already on its way to an idle connection. */
#define IDLE_GRACE_NS (100 * NS_PER_MS)

/* The body of a refused request is read up to this size, to keep the connection. */
#define MAX_SKIPPED_BODY (64 * 1024)

typedef enum phase {
    PHASE_IDLE,
    PHASE_HEADERS,
    PHASE_BODY,
    PHASE_LEAVING, /* it has an async_job to run */
    PHASE_AWAY,    /* suspended, while other threads may use the request */
    PHASE_REPLY,
} phase;

typedef struct connection {
    loop *loop;
    struct MHD_Connection *handle;
    int socket;
    ring link;
    bool is_surplus;
    bool has_unread_body;

    phase phase;
    int64_t since;
    unsigned quiet_patrols; /* since anything last happened */
    task completion;
    request request;
} connection;

static void enter(connection *self, phase next, int64_t now)
{
    self->phase = next;
    self->since = now;
    self->quiet_patrols = 0;
}

/* ---- Opening and closing ---- */

static connection *open_connection(loop *owner, struct MHD_Connection *handle)
{
    connection *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    service *app = owner->service;
    self->loop = owner;
    self->handle = handle;
    self->socket = MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    self->is_surplus = atomic_fetch_add(&app->connections, 1) >= app->max_connections;
    if (self->is_surplus) atomic_fetch_sub(&app->connections, 1);
    enter(self, PHASE_IDLE, clock_ns());
    ring_append(&owner->connections, &self->link);
    return self;
}

static void close_connection(connection *self)
{
    service *app = self->loop->service;
    if (self->has_unread_body) linger_on(&app->linger, self->socket);
    if (!self->is_surplus) atomic_fetch_sub(&app->connections, 1);
    ring_remove(&self->link);
    free(self);
}

void connection_on_change(void *owner, struct MHD_Connection *handle, void **context,
                          enum MHD_ConnectionNotificationCode change)
{
    if (change == MHD_CONNECTION_NOTIFY_STARTED) {
        *context = open_connection(owner, handle);
    } else if (*context) {
        close_connection(*context);
    }
}

/* ---- Errands ---- */

static void come_home(task *posted)
{
    connection *self = OWNER_OF(posted, connection, completion);
    if (request_advance(&self->request)) {
        request_start_job(&self->request);
        return;
    }
    atomic_fetch_sub(&self->loop->service->pending, 1);
    enter(self, PHASE_REPLY, clock_ns());
    MHD_resume_connection(self->handle);
}

static void post_home(outcome *result)
{
    connection *self = OWNER_OF(result, connection, request.outcome);
    self->completion.run = come_home;
    inbox_post(&self->loop->inbox, &self->completion);
}

static bool leave(connection *self, problem *why)
{
    service *app = self->loop->service;
    if (atomic_fetch_add(&app->pending, 1) >= app->settings->max_pending) {
        atomic_fetch_sub(&app->pending, 1);
        return FAIL(why, PROBLEM_UNAVAILABLE,
                    "%zu requests are waiting already, which is max_pending; try again shortly",
                    app->settings->max_pending);
    }
    self->phase = PHASE_AWAY;
    MHD_suspend_connection(self->handle);
    request_start_job(&self->request);
    return true;
}

/* ---- One request ---- */

void *connection_on_target(void *unused, const char *target, struct MHD_Connection *handle)
{
    (void)unused;
    connection *self =
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (!self) return NULL;
    enter(self, PHASE_HEADERS, clock_ns());
    request_init(&self->request, self->loop->service, self->since, post_home);
    head_note_target(&self->request.head, target);
    return self;
}

static void finish(connection *self)
{
    request *asked = &self->request;
    request_end_work(asked);
    reply_finish(asked, self->is_surplus || atomic_load(&asked->service->is_draining));
    enter(self, PHASE_REPLY, clock_ns());
    traffic_record(asked, self->handle, self->since - asked->began_ns);
}

static enum MHD_Result send_reply(connection *self)
{
    finish(self);
    return reply_queue(&self->request.reply, self->handle) ? MHD_YES : MHD_NO;
}

/* A reply that is queued before the body has been read ends the connection. */
static bool is_body_worth_reading(const request *refused)
{
    const head *sent = &refused->head;
    problem_code cause = refused->outcome.why.code;
    if (cause == PROBLEM_BAD_REQUEST || cause == PROBLEM_TOO_LARGE) return false;
    return sent->body_size == 0 ||
           (sent->body_size <= MAX_SKIPPED_BODY && !sent->fields[FIELD_EXPECT]);
}

static enum MHD_Result take_headers(connection *self, const char *method, const char *path)
{
    request *asked = &self->request;
    problem *why = &asked->outcome.why;
    self->phase = PHASE_BODY;
    asked->head.method = method;
    asked->head.path = path;
    asked->outcome.failed =
        !head_read(&asked->head, self->handle, why) || !admit_request(asked, self->is_surplus, why);
    if (!asked->outcome.failed || is_body_worth_reading(asked)) return MHD_YES;
    self->has_unread_body = true;
    return send_reply(self);
}

/* libmicrohttpd cannot reply in the middle of a body. Without TLS that can be done behind its back;
 * with TLS the rest is skipped first. */
static enum MHD_Result take_piece(connection *self, const char *piece, size_t size)
{
    request *asked = &self->request;
    self->quiet_patrols = 0;
    if (asked->outcome.failed || admit_piece(asked, piece, size, &asked->outcome.why))
        return MHD_YES;
    asked->outcome.failed = true;
    buffer_free(&asked->body);
    if (asked->service->settings->tls_cert) return MHD_YES;

    self->has_unread_body = true;
    finish(self);
    reply_interrupt(asked, self->socket);
    return MHD_NO;
}

/* An async_job waits for the next call, which comes at once. Suspended in this one, libmicrohttpd
 * would resume by reading, and so drop a client that has shut down its sending side. */
static enum MHD_Result take_end(connection *self)
{
    request_begin_work(&self->request);
    if (!request_advance(&self->request)) return send_reply(self);
    self->phase = PHASE_LEAVING;
    return MHD_YES;
}

static enum MHD_Result take_leave(connection *self)
{
    outcome *result = &self->request.outcome;
    if (leave(self, &result->why)) return MHD_YES;
    result->failed = true;
    return send_reply(self);
}

enum MHD_Result connection_on_request(void *unused, struct MHD_Connection *handle, const char *path,
                                      const char *method, const char *version, const char *piece,
                                      size_t *piece_size, void **context)
{
    (void)unused, (void)handle, (void)version;
    connection *self = *context;
    size_t size = *piece_size;
    *piece_size = 0;
    if (!self) return MHD_NO;
    switch (self->phase) {
    case PHASE_HEADERS: return take_headers(self, method, path);
    case PHASE_BODY: return size > 0 ? take_piece(self, piece, size) : take_end(self);
    case PHASE_LEAVING: return take_leave(self);
    case PHASE_REPLY: return send_reply(self);
    default: return MHD_YES;
    }
}

void connection_on_completed(void *unused, struct MHD_Connection *handle, void **context,
                             enum MHD_RequestTerminationCode how)
{
    (void)unused, (void)handle, (void)how;
    connection *self = *context;
    if (!self) return;
    *context = NULL;
    request_free(&self->request);
    enter(self, PHASE_IDLE, clock_ns());
}

/* ---- Deadlines. libmicrohttpd's own timeout sees silence, but not a trickle. ---- */

static bool is_overdue(const connection *self, int64_t now)
{
    const settings *chosen = self->loop->service->settings;
    bool is_transfer = self->phase == PHASE_BODY || self->phase == PHASE_REPLY;
    int64_t spent = now - self->since;
    if (spent > (is_transfer ? chosen->request_timeout_ns : chosen->idle_timeout_ns)) return true;

    int64_t stopped_at = self->loop->stopped_at;
    if (stopped_at == NEVER) return false;
    if (self->phase != PHASE_IDLE) return now - stopped_at > chosen->drain_timeout_ns;
    return now - stopped_at > IDLE_GRACE_NS && spent > IDLE_GRACE_NS;
}

/* With epoll, libmicrohttpd misses a close that comes with the last bytes of a partial request.
 * Idle connections are many, so each is looked at only once. */
static bool has_vanished(connection *self)
{
    unsigned quiet = self->quiet_patrols++;
    bool is_suspect =
        self->phase == PHASE_IDLE ? quiet == 1 : self->phase != PHASE_REPLY && quiet > 0;
    return is_suspect && recv(self->socket, &(char){0}, 1, MSG_PEEK | MSG_DONTWAIT) == 0;
}

void connection_patrol(ring *link, int64_t now)
{
    connection *self = OWNER_OF(link, connection, link);
    if (self->phase == PHASE_LEAVING || self->phase == PHASE_AWAY) return;
    if (is_overdue(self, now) || has_vanished(self)) shutdown(self->socket, SHUT_RDWR);
}
