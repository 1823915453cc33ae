#include "server/http/service.h"

#include "server/base/clock.h"
#include "server/http/request.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SCAN_INTERVAL_NS (200 * NS_PER_MS)
#define STOPPING_SCAN_INTERVAL_NS (20 * NS_PER_MS)
#define TLS_PRIORITIES "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"

/* While stopping, an idle connection stays open this long, since a request may be in transit. */
#define IDLE_GRACE_NS (100 * NS_PER_MS)

/* The body of a refused request is read up to this size, to keep the connection. */
#define MAX_SKIPPED_BODY (64 * 1024)

#define DISCARD_SIZE (1 << 20)

typedef enum phase {
    PHASE_IDLE,
    PHASE_HEADERS,
    PHASE_BODY,
    PHASE_JOB_PENDING, /* the request needs an async job, which has not started */
    PHASE_SUSPENDED,   /* the job is running, and another thread may use the request */
    PHASE_REPLY,
} phase;

typedef struct connection {
    event_loop *loop;
    struct MHD_Connection *handle;
    int socket;
    const struct sockaddr *peer;
    credentials *tls_credentials; /* NULL without TLS */
    ring link;
    bool is_over_limit; /* it was opened beyond max_connections */
    bool has_unread_body;

    phase phase;
    int64_t since;
    unsigned quiet_scans; /* timeout scans since the last activity */
    task completion;

    /* From the request line until it is completed. It is allocated apart, so that the loop's next
     * request can have the same memory, which is in the CPU's cache, and an idle connection is
     * small. */
    request *request;
} connection;

static void set_phase(connection *self, phase next, int64_t now)
{
    self->phase = next;
    self->since = now;
    self->quiet_scans = 0;
}

/* ---- Closing a connection whose client is still sending ----
 *
 * Closing a socket with unread bytes resets the connection, and the client may then never see the
 * error reply. So the loop keeps a duplicate of it for up to idle_timeout, and discards the rest of
 * the body (RFC 9112, section 9.6). */

static void begin_draining(event_loop *self, int socket)
{
    service *app = self->service;
    bool has_room = atomic_fetch_add(&app->drained_sockets, 1) < MAX_DRAINED_SOCKETS;
    int copy = has_room ? fcntl(socket, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy >= 0 && inbox_watch(&self->inbox, copy)) {
        self->drained[self->drained_count] = (struct pollfd){copy, .events = POLLIN};
        self->drained_until[self->drained_count++] = clock_ns() + app->settings->idle_timeout_ns;
        return;
    }
    if (copy >= 0) close(copy);
    atomic_fetch_sub(&app->drained_sockets, 1);
}

/* Returns whether more bytes may arrive. With MSG_TRUNC, TCP drops them without a copy. */
static bool discard(int socket)
{
    static char never_written[DISCARD_SIZE];
    ssize_t size = recv(socket, never_written, sizeof never_written, MSG_DONTWAIT | MSG_TRUNC);
    return size > 0 || (size < 0 && errno == EAGAIN);
}

static void drain_or_close(event_loop *self, int64_t now)
{
    if (self->drained_count > 0) poll(self->drained, self->drained_count, 0);
    for (nfds_t i = self->drained_count; i-- > 0;) {
        struct pollfd *slot = &self->drained[i];
        if (now < self->drained_until[i] && (!slot->revents || discard(slot->fd))) continue;
        close(slot->fd);
        *slot = self->drained[--self->drained_count];
        self->drained_until[i] = self->drained_until[self->drained_count];
        atomic_fetch_sub(&self->service->drained_sockets, 1);
    }
}

/* ---- Opening and closing ---- */

/* libmicrohttpd keeps the certificate that it started with. This replaces it for one connection,
 * before the handshake. */
static void use_current_certificate(connection *self)
{
    const credentials *current =
        credentials_refresh(&self->tls_credentials, &self->loop->service->credentials);
    gnutls_session_t session =
        MHD_get_connection_info(self->handle, MHD_CONNECTION_INFO_GNUTLS_SESSION)->tls_session;
    if (gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, current->certificate) < 0)
        shutdown(self->socket, SHUT_RDWR);
}

static connection *open_connection(event_loop *owner, struct MHD_Connection *handle)
{
    connection *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    service *app = owner->service;
    self->loop = owner;
    self->handle = handle;
    self->socket = MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    self->peer = MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    if (app->settings->tls_cert) use_current_certificate(self);
    self->is_over_limit = atomic_fetch_add(&app->connections, 1) >= app->max_connections;
    if (self->is_over_limit) atomic_fetch_sub(&app->connections, 1);
    set_phase(self, PHASE_IDLE, clock_ns());
    ring_append(&owner->connections, &self->link);
    return self;
}

static void close_connection(connection *self)
{
    service *app = self->loop->service;
    if (self->has_unread_body) begin_draining(self->loop, self->socket);
    if (!self->is_over_limit) atomic_fetch_sub(&app->connections, 1);
    ring_remove(&self->link);
    credentials_release(self->tls_credentials);
    free(self);
}

static void on_open_or_close(void *owner, struct MHD_Connection *handle, void **context,
                             enum MHD_ConnectionNotificationCode change)
{
    if (change == MHD_CONNECTION_NOTIFY_STARTED) {
        *context = open_connection(owner, handle);
    } else if (*context) {
        close_connection(*context);
    }
}

/* ---- Async jobs ---- */

/* Runs on the connection's thread, after the job. */
static void complete_job(task *posted)
{
    connection *self = OWNER_OF(posted, connection, completion);
    assert(self->phase == PHASE_SUSPENDED);
    if (request_advance(self->request)) {
        request_start_job(self->request);
        return;
    }
    atomic_fetch_sub(&self->loop->service->pending, 1);
    set_phase(self, PHASE_REPLY, clock_ns());
    MHD_resume_connection(self->handle);
}

/* Runs on the thread that finished the job. */
static void post_completion(outcome *result)
{
    connection *self = OWNER_OF(result, request, outcome)->owner;
    self->completion.run = complete_job;
    inbox_post(&self->loop->inbox, &self->completion);
}

/* Runs on the thread that has the job. The socket stays open while the connection is suspended. */
static bool is_abandoned(outcome *result)
{
    const connection *self = OWNER_OF(result, request, outcome)->owner;
    int64_t stopping_since = self->loop->stopping_since;
    bool is_drain_over =
        stopping_since != NEVER &&
        clock_ns() - stopping_since > self->loop->service->settings->drain_timeout_ns;
    return is_drain_over || poll(&(struct pollfd){self->socket, .events = POLLRDHUP}, 1, 0) > 0;
}

static bool suspend_for_job(connection *self, problem *why)
{
    service *app = self->loop->service;
    if (atomic_fetch_add(&app->pending, 1) >= app->settings->max_pending) {
        atomic_fetch_sub(&app->pending, 1);
        return FAIL(why, PROBLEM_UNAVAILABLE,
                    "%zu requests are waiting already, which is max_pending; try again shortly",
                    app->settings->max_pending);
    }
    self->phase = PHASE_SUSPENDED;
    self->request->outcome.is_abandoned = is_abandoned;
    MHD_suspend_connection(self->handle);
    request_start_job(self->request);
    return true;
}

/* ---- One request ---- */

/* Returns the `context` of on_request() and on_completed(). */
static void *on_request_line(void *unused, const char *target, struct MHD_Connection *handle)
{
    (void)unused;
    connection *self =
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (!self) return NULL;
    self->request = self->loop->spare ? self->loop->spare : malloc(sizeof(request));
    if (!self->request) return NULL;
    self->loop->spare = NULL;
    set_phase(self, PHASE_HEADERS, clock_ns());
    request_init(self->request, self->loop->service, self, self->since, post_completion);
    self->request->head.has_bad_escape = target_has_bad_escape(target);
    return self;
}

static bool finish_request(connection *self)
{
    request *asked = self->request;
    request_end_work(asked);
    bool has_reply = reply_finish(asked);
    set_phase(self, PHASE_REPLY, clock_ns());
    traffic_record(asked, self->since - asked->began_ns);
    return has_reply;
}

static enum MHD_Result send_reply(connection *self)
{
    bool is_last = self->is_over_limit || atomic_load(&self->loop->service->is_draining);
    return finish_request(self) && reply_queue(self->request, self->handle, is_last) ? MHD_YES
                                                                                     : MHD_NO;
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

static enum MHD_Result on_headers(connection *self, const char *method, const char *path)
{
    request *asked = self->request;
    problem *why = &asked->outcome.why;
    self->phase = PHASE_BODY;
    asked->head.method = method;
    asked->head.path = path;
    asked->head.peer = self->peer;
    const credentials *current =
        credentials_refresh(&self->loop->credentials, &asked->service->credentials);
    asked->outcome.failed = !head_read(&asked->head, self->handle, why) ||
                            !admit_request(asked, current, self->is_over_limit, why);
    if (!asked->outcome.failed || is_body_worth_reading(asked)) return MHD_YES;
    self->has_unread_body = true;
    return send_reply(self);
}

/* libmicrohttpd cannot reply in the middle of a body. Without TLS, an error reply is written
 * directly to the socket. With TLS, the rest of the body is discarded first. */
static enum MHD_Result on_body_piece(connection *self, const char *piece, size_t size)
{
    request *asked = self->request;
    self->quiet_scans = 0;
    if (asked->outcome.failed || admit_piece(asked, piece, size, &asked->outcome.why))
        return MHD_YES;
    asked->outcome.failed = true;
    buffer_free(&asked->upload);
    if (asked->service->settings->tls_cert) return MHD_YES;

    self->has_unread_body = true;
    if (finish_request(self)) reply_send_directly(asked, self->socket);
    return MHD_NO;
}

/* An async job starts in the next callback, which follows at once. If the connection were suspended
 * in this one, libmicrohttpd would read on resuming, and drop a client that has half-closed. */
static enum MHD_Result on_body_end(connection *self)
{
    request *asked = self->request;
    request_begin_work(asked, (span){asked->upload.data, asked->upload.size},
                       &asked->service->settings->limits);
    if (!request_advance(asked)) return send_reply(self);
    self->phase = PHASE_JOB_PENDING;
    return MHD_YES;
}

static enum MHD_Result on_job_pending(connection *self)
{
    outcome *result = &self->request->outcome;
    if (suspend_for_job(self, &result->why)) return MHD_YES;
    result->failed = true;
    return send_reply(self);
}

/* Called for the headers, for each piece of the body, and then until a reply is queued. */
static enum MHD_Result on_request(void *unused, struct MHD_Connection *handle, const char *path,
                                  const char *method, const char *version, const char *piece,
                                  size_t *piece_size, void **context)
{
    (void)unused, (void)handle, (void)version;
    connection *self = *context;
    size_t size = *piece_size;
    *piece_size = 0;
    if (!self) return MHD_NO;
    switch (self->phase) {
    case PHASE_HEADERS: return on_headers(self, method, path);
    case PHASE_BODY: return size > 0 ? on_body_piece(self, piece, size) : on_body_end(self);
    case PHASE_JOB_PENDING: return on_job_pending(self);
    case PHASE_REPLY: return send_reply(self);
    default: return MHD_YES;
    }
}

/* Called when the reply has been sent, or the connection has failed. */
static void on_completed(void *unused, struct MHD_Connection *handle, void **context,
                         enum MHD_RequestTerminationCode how)
{
    (void)unused, (void)handle, (void)how;
    connection *self = *context;
    if (!self) return;
    *context = NULL;
    request_free(self->request);
    free(self->loop->spare);
    self->loop->spare = self->request;
    self->request = NULL;
    set_phase(self, PHASE_IDLE, clock_ns());
}

/* ---- Timeouts. libmicrohttpd's own notices a silent client, but not a very slow one. ---- */

static bool has_timed_out(const connection *self, int64_t now)
{
    const settings *chosen = self->loop->service->settings;
    bool is_transfer = self->phase == PHASE_BODY || self->phase == PHASE_REPLY;
    int64_t spent = now - self->since;
    if (spent > (is_transfer ? chosen->request_timeout_ns : chosen->idle_timeout_ns)) return true;

    int64_t stopping_since = self->loop->stopping_since;
    if (stopping_since == NEVER) return false;
    if (self->phase != PHASE_IDLE) return now - stopping_since > chosen->drain_timeout_ns;
    return now - stopping_since > IDLE_GRACE_NS && spent > IDLE_GRACE_NS;
}

/* With epoll, libmicrohttpd misses a close that comes with the last bytes of a partial request.
 * There may be many idle connections, so each of those is checked only once. */
static bool has_peer_closed(connection *self)
{
    unsigned quiet = self->quiet_scans++;
    bool should_check =
        self->phase == PHASE_IDLE ? quiet == 1 : self->phase != PHASE_REPLY && quiet > 0;
    return should_check && recv(self->socket, &(char){0}, 1, MSG_PEEK | MSG_DONTWAIT) == 0;
}

static void close_if_timed_out(connection *self, int64_t now)
{
    if (self->phase == PHASE_JOB_PENDING || self->phase == PHASE_SUSPENDED) return;
    if (has_timed_out(self, now) || has_peer_closed(self)) shutdown(self->socket, SHUT_RDWR);
}

/* ---- The event loop ---- */

static int wait_ms(event_loop *self, int64_t next_scan)
{
    bool has_sockets = !ring_is_empty(&self->connections) || self->drained_count > 0;
    int ms = clock_ms_until(has_sockets ? next_scan : NEVER);
    MHD_UNSIGNED_LONG_LONG wanted;
    if (MHD_get_timeout(self->daemon, &wanted) == MHD_YES && wanted < (unsigned)ms)
        return (int)wanted;
    return ms;
}

/* Returns the time of the next scan. */
static int64_t scan_for_timeouts(event_loop *self, int64_t now)
{
    RING_FOR_EACH (link, &self->connections)
        close_if_timed_out(OWNER_OF(link, connection, link), now);
    return now + (self->stopping_since == NEVER ? SCAN_INTERVAL_NS : STOPPING_SCAN_INTERVAL_NS);
}

static void loop_main(pool *thread)
{
    event_loop *self = OWNER_OF(thread, event_loop, thread);
    int64_t next_scan = 0;
    while (self->stopping_since == NEVER || !ring_is_empty(&self->connections)) {
        inbox_wait(&self->inbox, wait_ms(self, next_scan));
        MHD_run(self->daemon);
        int64_t now = clock_ns();
        drain_or_close(self, now);
        if (now >= next_scan) next_scan = scan_for_timeouts(self, now);
    }
    drain_or_close(self, NEVER);
}

/* ---- Calls from the main thread ---- */

static struct MHD_Daemon *start_daemon(event_loop *self)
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
    unsigned limit = (unsigned)self->service->max_connections + MAX_EXCESS_CONNECTIONS;
    unsigned idle_seconds = (unsigned)((chosen->idle_timeout_ns - 1) / NS_PER_SECOND + 1);

    /* clang-format off */
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, NULL,
                            MHD_OPTION_NOTIFY_CONNECTION, on_open_or_close, self,
                            MHD_OPTION_URI_LOG_CALLBACK, on_request_line, NULL,
                            MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
                            MHD_OPTION_CONNECTION_LIMIT, limit,
                            MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds,
                            MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
                            MHD_OPTION_ARRAY, tls,
                            MHD_OPTION_END);
    /* clang-format on */
}

bool event_loop_start(event_loop *self, service *app, problem *why)
{
    *self = (event_loop){.service = app, .stopping_since = NEVER};
    ring_init(&self->connections);
    if (inbox_open(&self->inbox)) self->daemon = start_daemon(self);
    if (self->daemon &&
        inbox_watch(&self->inbox,
                    MHD_get_daemon_info(self->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd))
        return pool_start(&self->thread, "http", 1, loop_main, why);
    return FAIL(why, PROBLEM_UNAVAILABLE, "cannot start an HTTP thread: %s", strerror(errno));
}

typedef struct accepted_socket {
    task task;
    event_loop *loop;
    int socket;
    struct sockaddr_storage peer;
    socklen_t peer_size;
} accepted_socket;

/* On failure, libmicrohttpd closes the socket. */
static void add_connection(task *posted)
{
    accepted_socket *self = OWNER_OF(posted, accepted_socket, task);
    MHD_add_connection(self->loop->daemon, self->socket, (struct sockaddr *)&self->peer,
                       self->peer_size);
    free(self);
}

void event_loop_add(event_loop *self, int socket, const struct sockaddr_storage *peer,
                    socklen_t size)
{
    accepted_socket *accepted = malloc(sizeof *accepted);
    if (!accepted) {
        close(socket);
        return;
    }
    *accepted = (accepted_socket){{.run = add_connection}, self, socket, *peer, size};
    inbox_post(&self->inbox, &accepted->task);
}

static void note_stop(task *posted)
{
    OWNER_OF(posted, event_loop, stop_request)->stopping_since = clock_ns();
}

void event_loop_begin_stop(event_loop *self)
{
    self->stop_request.run = note_stop;
    inbox_post(&self->inbox, &self->stop_request);
}

void event_loop_stop(event_loop *self)
{
    pool_stop(&self->thread);
    if (self->daemon) MHD_stop_daemon(self->daemon);
    free(self->spare);
    credentials_release(self->credentials);
    inbox_close(&self->inbox);
}
