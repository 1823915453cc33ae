/* One request, and how its work moves between threads.
 *
 * A handler is a chain of steps. Each step sets the reply, fails, or names the next step. It may
 * also name an async job that must finish first, such as a commit. Steps run on the HTTP thread,
 * unless that job is on_worker. Only one thread has the request at a time. */
#ifndef SERVER_HTTP_REQUEST_H
#define SERVER_HTTP_REQUEST_H

#include "proto/base/buffer.h"
#include "proto/base/description.h"
#include "proto/base/message.h"
#include "proto/base/problem.h"
#include "proto/base/span.h"
#include "proto/reply/headers.h"
#include "proto/request/options.h"
#include "proto/request/patch.h"
#include "server/http/service.h"
#include "server/registry/lookup.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <strings.h>

/* ---- The request line and headers ---- */

#define MAX_PARAMETERS 200 /* libmicrohttpd has room for a few more */
#define CHUNKED SIZE_MAX
#define MAX_REQUEST_ID 200

typedef enum head_field {
    FIELD_HOST,
    FIELD_ACCEPT,
    FIELD_AUTHORIZATION,
    FIELD_CONTENT_TYPE,
    FIELD_CONTENT_LENGTH,
    FIELD_CONTENT_ENCODING,
    FIELD_TRANSFER_ENCODING,
    FIELD_EXPECT,
    FIELD_IF_MATCH,
    FIELD_IF_NONE_MATCH,
    FIELD_IDEMPOTENCY_KEY,
    FIELD_ORIGIN,
    FIELD_FETCH_SITE,
    FIELD_PREFLIGHT_METHOD,
    FIELD_FORWARDED_FOR,
    FIELD_FORWARDED_PREFIX,
    FIELD_REQUEST_ID,
    FIELD_COUNT
} head_field;

/* Start from all zeros. The texts last until the request is completed. */
typedef struct head {
    const struct sockaddr *peer;
    const char *method, *path;
    const char *fields[FIELD_COUNT]; /* NULL where none was sent */
    char *owned[FIELD_COUNT];        /* the fields that had to be copied */
    buffer query;                    /* of `parameter` */
    size_t body_size;                /* as declared, or CHUNKED */
    bool has_bad_escape;
    char fresh_id[33]; /* the request id, unless the client sent a usable one */
} head;

/* Whether a path and its query, still escaped, would be misread once they are decoded. */
bool target_has_bad_escape(const char *target);

/* The caller has set `peer`, `method`, `path` and `has_bad_escape`. The request id is set even if
 * this fails. */
bool head_read(head *self, struct MHD_Connection *handle, problem *why);

/* For a request that libmicrohttpd has not parsed. Decodes `query`, which may be NULL, in place. */
bool head_read_query(head *self, char *query, problem *why);

void head_free(head *self);

/* x-gzip means the same as gzip (RFC 9110). */
static inline bool head_is_gzipped(const head *self)
{
    const char *coding = self->fields[FIELD_CONTENT_ENCODING];
    return coding && (strcasecmp(coding, "gzip") == 0 || strcasecmp(coding, "x-gzip") == 0);
}

/* ---- Proxies ----
 *
 * What a reverse proxy hides: the client's address, and the path that the client used. Anybody can
 * send X-Forwarded-For and X-Forwarded-Prefix, so they count only from trusted_proxies. */

/* Writes the client's address, and returns `out`. */
const char *proxy_client_address(char out[static INET6_ADDRSTRLEN], const head *sent,
                                 const settings *chosen);

/* What the client puts before the daemon's own paths. It is empty, or a valid path_prefix. */
span proxy_path_prefix(const head *sent, const settings *chosen);

/* The path without path_prefix, for a proxy that passes the prefix on. */
const char *proxy_strip_prefix(const char *path, const settings *chosen);

/* ---- The reply, which any thread may build ---- */

typedef struct request request;

/* Enough for the most that any handler adds. */
#define REPLY_HEADERS_SIZE 384

typedef struct reply {
    unsigned status;        /* 204 until another is set */
    const char *media_type; /* NULL without content */
    span content;           /* a constant, or all of `body` */
    buffer body;            /* counts against memory_limit until it is sent */
    revision etag;          /* version 0 for none */
    size_t headers_size;
    char headers[REPLY_HEADERS_SIZE]; /* names and values, each with its NUL */
} reply;

/* These set the reply, and return true so that a step can end with them. */
bool reply_with_body(reply *self, const char *media_type);
bool reply_with_constant(reply *self, const char *media_type, const char *text, size_t size);
bool reply_not_modified(reply *self, revision current);

/* The same, but it can fail. `members` is as for description_write(). */
bool reply_with_description(reply *self, unsigned status, const description *about, span members,
                            problem *why);

/* Call these after the reply is set. */
void reply_add_header(reply *self, const char *name, const char *value);
void reply_add_number(reply *self, const char *name, uint64_t value);

/* Sets the reply to the request's problem, if it failed. If malloc() fails here or in the next two,
 * the connection is dropped: a write may have been stored, so no error reply would be true. */
bool reply_finish(request *asked);

/* Adds the headers of every reply. `is_last` closes the connection after this one. */
bool reply_queue(const request *asked, struct MHD_Connection *handle, bool is_last);

/* Writes a short reply to a socket without TLS, bypassing libmicrohttpd. */
void reply_send_directly(const request *asked, int socket);

/* ---- The request ---- */

typedef bool step(request *self, problem *why);

/* Starts work on another thread. That work ends by delivering self->outcome, and if the outcome is
 * a failure, the request fails. */
typedef void async_job(request *self);

typedef enum access_level { ACCESS_OPEN, ACCESS_READ, ACCESS_WRITE } access_level;

/* Whether a step on a worker is to go on, to be repeated later, or to end the request. */
typedef enum verdict { VERDICT_GO_ON, VERDICT_DEFER, VERDICT_ABANDON } verdict;

/* A request's time on a worker; see workers.c. */
typedef struct shift {
    bool is_running;
    bool is_long; /* it has a place at the gate, or waits for one */
    verdict verdict;
    int64_t cpu_began_ns, next_check_ns;
    int64_t worked_ns; /* CPU time, over all its shifts */
} shift;

struct request {
    service *service;
    void *owner; /* the connection, or the batch's own request */
    int64_t began_ns;
    head head;
    const struct route *route; /* NULL if none matches */
    ident id;                  /* from the path */
    span id_name;              /* the name that the path gave in place of an id; or empty */
    format format;
    bool is_cross_origin; /* from another origin, which allow_origins lists */
    access_level granted; /* by its token */
    buffer upload;        /* what a connection has received of the body */
    message message;
    bool is_key_final;                 /* a refused write uses up its Idempotency-Key too */
    const struct write_key *batch_key; /* as in write_request */
    id_list upcoming;                  /* the ids that the same client reads next */

    async_job *job;
    step *next;
    task task;
    outcome outcome;
    shift shift;

    void *state; /* the handler's own, or NULL */
    void (*release_state)(request *self);

    reply reply;
    size_t draw_count; /* in the reply, as max_draws counts them */
};

/* ---- For handlers ---- */

/* Sets self->state to `size` zero bytes, and returns it; or NULL when out of memory. When the work
 * is over, `release` frees what the state points to. */
void *request_new_state(request *self, size_t size, void (*release)(request *self));

/* `return request_then(self, on_worker, build);`. Without a job, the next step follows at once. */
bool request_then(request *self, async_job *first, step *next);

/* Frees the body, once it is decoded. */
void request_drop_body(request *self);

/* ---- Workers ---- */

/* The second is for work that is known to be long, and cannot be stopped. */
async_job on_worker, on_worker_for_long;

/* For a job that parks the request: the task that takes its next steps, for the workers' queue. */
task *request_as_task(request *self);

/* For the library, to stop long work. A step that is stopped fails, and may be taken again. */
smp_stop request_stop(request *self);

/* The stop of a step that cannot be taken again. `context` is the request. */
bool request_must_abandon(void *context);

/* Whether its client has left. The second is always false. */
bool request_is_abandoned(request *self);
bool fail_abandoned(problem *why);

/* ---- For a connection or a batch ---- */

void request_init(request *self, service *app, void *owner, int64_t now,
                  void (*deliver)(outcome *));

/* Call it once the whole body has arrived. `body` and `bounds` must last until the work ends. */
void request_begin_work(request *self, span body, const limits *bounds);

void request_take_step(request *self);

/* Runs steps. Returns true if the next one waits for an async job, and false once the request has
 * its reply or has failed. */
bool request_advance(request *self);

/* Starts that job. The request is another thread's until its outcome is delivered. */
void request_start_job(request *self);

/* Releases all but the reply, so that a slow reader holds nothing else. */
void request_end_work(request *self);

void request_free(request *self);

/* ---- Routes ---- */

/* The formats that the Accept header may choose from. With OFFER_FIXED it is ignored. */
typedef enum offer { OFFER_FIXED, OFFER_JSON, OFFER_JSON_OR_CBOR, OFFER_ANY_FORMAT } offer;

typedef struct route {
    const char *method;
    const char *path; /* {id} stands for a UUID or a name, and any other {name} for any segment */
    step *handle;
    access_level access;
    offer offer;
    bool is_probe;       /* it stays out of the access log */
    bool is_conditional; /* the reply depends only on the version, so If-None-Match can give 304 */

    /* For the handlers that serve several routes. */
    bool (*decode)(draw_options *out, definition *one_shot, const message *sent, problem *why);
    patch_type patch;
} route;

extern const route routes[];
extern const size_t route_count;

/* Sets *id and *name as id_decode() does, if the path has an id. A HEAD finds the GET. Returns NULL
 * if there is no such route. */
const route *route_find(const char *method, const char *path, ident *id, span *name, problem *why);

/* The value of an Allow header. */
#define METHOD_LIST_SIZE 64
void routes_list_methods(char out[static METHOD_LIST_SIZE], const char *path);

/* ---- Admission: the checks before a handler runs, and before a body is stored ---- */

/* Checks the origin, the token and the headers, and sets the route, the id and the format.
 * `is_over_limit` says that the connection was opened beyond max_connections. */
bool admit_request(request *asked, const credentials *valid, bool is_over_limit, problem *why);

bool admit_access(access_level granted, access_level needed, problem *why);

/* Adds a piece to the body. */
bool admit_piece(request *asked, const char *piece, size_t size, problem *why);

/* ---- Metrics and the access log ---- */

/* Requests by route, status and duration, for free(). NULL when out of memory. */
traffic *traffic_new(void);

/* Counts a request whose reply is ready, and logs it if access_log is on. */
void traffic_record(const request *asked, int64_t duration_ns);

#endif
