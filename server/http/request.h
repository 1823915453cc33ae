/* One request, and how its work moves between threads.
 *
 * A handler is a chain of steps. Each step sets the reply, fails, or names the next step. It may
 * also name an async job that must finish first, such as a commit. Steps run on the HTTP thread,
 * unless that job is on_worker. Only one thread has the request at a time. */
#ifndef SERVER_HTTP_REQUEST_H
#define SERVER_HTTP_REQUEST_H

#include "proto/base/description.h"
#include "proto/base/message.h"
#include "proto/base/problem.h"
#include "proto/base/span.h"
#include "proto/reply/format.h"
#include "server/http/service.h"
#include "server/settings/settings.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <strings.h>

/* ---- The request line and headers ---- */

#define MAX_PARAMETERS 32
#define CHUNKED SIZE_MAX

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
    FIELD_COUNT
} head_field;

/* Start from all zeros. The texts last until the request is completed. */
typedef struct head {
    const struct sockaddr *peer;
    const char *method, *path;
    const char *fields[FIELD_COUNT]; /* NULL where none was sent */
    char *owned[FIELD_COUNT];        /* the fields that had to be copied */
    parameter query[MAX_PARAMETERS];
    size_t query_count;
    size_t body_size; /* as declared, or CHUNKED */
    bool has_bad_escape;
} head;

/* Checks the target before libmicrohttpd decodes it. */
void head_note_target(head *self, const char *target);

/* The caller has set the first three members. */
bool head_read(head *self, struct MHD_Connection *handle, problem *why);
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

/* If malloc() fails while it is built, `response` is NULL and the connection is dropped: a write
 * may have been stored by then, so no error reply would be true. */
typedef struct reply {
    struct MHD_Response *response;
    unsigned status;
    size_t size;
    buffer body; /* counts against memory_limit until it is sent */
} reply;

/* These set the reply, and return true so that a step can end with them. */
bool reply_with_body(reply *self, const char *media_type);
bool reply_with_constant(reply *self, const char *media_type, const char *text, size_t size);
bool reply_with_nothing(reply *self);
bool reply_not_modified(reply *self, revision current);

/* The same, but it can fail. `members` is as for description_write(). */
bool reply_with_description(reply *self, unsigned status, const description *about, span members,
                            problem *why);

/* Call these after the reply is set. */
void reply_add_header(reply *self, const char *name, const char *value);
void reply_add_number(reply *self, const char *name, uint64_t value);
void reply_add_etag(reply *self, revision current);

/* Sets the reply to the request's problem if it failed, and adds the headers of every reply.
 * `is_last` closes the connection after it. */
void reply_finish(request *asked, bool is_last);

bool reply_queue(const reply *self, struct MHD_Connection *handle);

/* Writes a failed request's finished reply to a socket without TLS, bypassing libmicrohttpd. */
void reply_send_directly(const request *asked, int socket);

void reply_free(reply *self);

/* ---- The request ---- */

typedef bool step(request *self, problem *why);

/* Starts work on another thread. That work ends by delivering self->outcome, and if the outcome is
 * a failure, the request fails. */
typedef void async_job(request *self);

struct request {
    service *service;
    int64_t began_ns;
    head head;
    const struct route *route; /* NULL if none matches */
    ident id;                  /* from the path */
    span id_name;              /* the name that the path gave in place of an id; or empty */
    format format;
    bool is_cross_origin; /* from another origin, which allow_origins lists */
    buffer body;
    message message;

    async_job *job;
    step *next;
    task task;
    outcome outcome;

    void *state; /* the handler's own, or NULL */
    void (*release_state)(request *self);

    reply reply;
};

/* ---- For handlers ---- */

/* Sets self->state to `size` zero bytes, and returns it; or NULL when out of memory. When the work
 * is over, `release` frees what the state points to. */
void *request_new_state(request *self, size_t size, void (*release)(request *self));

/* `return request_then(self, on_worker, build);`. Without a job, the next step follows at once. */
bool request_then(request *self, async_job *first, step *next);

async_job on_worker;

/* For a job that parks the request: the task that takes its next steps, for the workers' queue. */
task *request_as_task(request *self);

/* on_worker unless `is_quick`. */
async_job *unless_quick(bool is_quick);

/* Frees the body, once it is decoded. */
void request_drop_body(request *self);

/* ---- For the connection ---- */

void request_init(request *self, service *app, int64_t now, void (*deliver)(outcome *));

/* Call it once the whole body has arrived. */
void request_begin_work(request *self);

/* Runs steps. Returns true if the next one waits for an async job, and false once the request has
 * its reply or has failed. */
bool request_advance(request *self);

/* Starts that job. The request is another thread's until its outcome is delivered. */
void request_start_job(request *self);

/* Releases all but the reply, so that a slow reader holds nothing else. */
void request_end_work(request *self);

void request_free(request *self);

/* ---- Routes ---- */

typedef enum access_level { ACCESS_OPEN, ACCESS_READ, ACCESS_WRITE } access_level;

/* The formats that the Accept header may choose from. With OFFER_FIXED it is ignored. */
typedef enum offer { OFFER_FIXED, OFFER_JSON, OFFER_JSON_OR_CBOR, OFFER_ANY_FORMAT } offer;

typedef struct route {
    const char *method;
    const char *path; /* {id} stands for a UUID or a name, and any other {name} for any segment */
    step *handle;
    access_level access;
    offer offer;
    bool is_conditional; /* the reply depends only on the version, so If-None-Match can give 304 */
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

/* Adds a piece to the body. */
bool admit_piece(request *asked, const char *piece, size_t size, problem *why);

/* ---- Metrics and the access log ---- */

/* Requests by route, status and duration. NULL when out of memory. */
traffic *traffic_new(void);
void traffic_free(traffic *self);

/* Counts a request whose reply is ready, and logs it if access_log is on. */
void traffic_record(const request *asked, int64_t duration_ns);

#endif
