#include "server/http/request.h"

#include "proto/base/warnings.h"
#include "proto/json/print.h"
#include "proto/reply/condition.h"
#include "proto/reply/description.h"
#include "proto/reply/problem.h"

#define RETRY_AFTER_SECONDS 1
#define USUAL_DESCRIPTION_SIZE 512

/* Unused capacity beyond this is freed, since a slow client may hold the body for a long time. */
#define MAX_UNUSED_CAPACITY (256 * 1024)

static void destroy_response(reply *self)
{
    if (self->response) MHD_destroy_response(self->response);
    self->response = NULL;
}

void reply_add_header(reply *self, const char *name, const char *value)
{
    if (self->response && MHD_add_response_header(self->response, name, value) == MHD_NO) {
        destroy_response(self);
    }
}

void reply_add_number(reply *self, const char *name, uint64_t value)
{
    char text[PRINT_INTEGER_SIZE + 1];
    *print_unsigned(text, value) = '\0';
    reply_add_header(self, name, text);
}

void reply_add_etag(reply *self, revision current)
{
    char etag[ETAG_SIZE];
    etag_write(etag, current);
    reply_add_header(self, MHD_HTTP_HEADER_ETAG, etag);
}

static bool begin(reply *self, unsigned status, const char *media_type, const char *text,
                  size_t size, enum MHD_ResponseMemoryMode mode)
{
    union {
        const char *given;
        void *as_declared; /* libmicrohttpd only reads it */
    } bytes = {text};
    self->response = MHD_create_response_from_buffer(size, bytes.as_declared, mode);
    self->status = status;
    self->size = size;
    if (!media_type) return true;
    reply_add_header(self, MHD_HTTP_HEADER_CONTENT_TYPE, media_type);

    /* Labels may look like HTML, so a browser must not guess the type. */
    if (strncmp(media_type, "text/", 5) == 0)
        reply_add_header(self, "X-Content-Type-Options", "nosniff");
    return true;
}

bool reply_with_constant(reply *self, const char *media_type, const char *text, size_t size)
{
    return begin(self, MHD_HTTP_OK, media_type, text, size, MHD_RESPMEM_PERSISTENT);
}

bool reply_with_body(reply *self, const char *media_type)
{
    if (self->body.capacity - self->body.size > MAX_UNUSED_CAPACITY) buffer_trim(&self->body);
    return reply_with_constant(self, media_type, self->body.data, self->body.size);
}

/* If this answers a write, the write is already stored. So the body does not count against
 * memory_limit, and a failure is a 503: a 507 would promise that nothing has changed. */
bool reply_with_description(reply *self, unsigned status, const description *about, span members,
                            problem *why)
{
    self->body.allocator = NULL;
    buffer_reserve(&self->body, USUAL_DESCRIPTION_SIZE + members.size);
    if (!description_write(&self->body, about, members) || !buffer_append_text(&self->body, "\n"))
        return FAIL(why, PROBLEM_UNAVAILABLE,
                    "there is no memory for the reply; try again, with the same Idempotency-Key if "
                    "this is a write");
    begin(self, status, format_media_type(FORMAT_JSON), self->body.data, self->body.size,
          MHD_RESPMEM_PERSISTENT);
    reply_add_etag(self, about->revision);
    return true;
}

bool reply_with_nothing(reply *self)
{
    return begin(self, MHD_HTTP_NO_CONTENT, NULL, NULL, 0, MHD_RESPMEM_PERSISTENT);
}

/* libmicrohttpd adds "Content-Length: 0", which clients and caches ignore in a 304. Its only other
 * choice is "Transfer-Encoding: chunked", on which some clients wait for a body. */
bool reply_not_modified(reply *self, revision current)
{
    begin(self, MHD_HTTP_NOT_MODIFIED, NULL, NULL, 0, MHD_RESPMEM_PERSISTENT);
    reply_add_etag(self, current);
    return true;
}

static void reply_with_problem(reply *self, const problem *why, const char *path)
{
    reply_free(self);
    char text[PROBLEM_JSON_SIZE];
    begin(self, problem_status(why->code), "application/problem+json", text,
          problem_write(why, text), MHD_RESPMEM_MUST_COPY);
    if (why->code == PROBLEM_UNAVAILABLE) {
        reply_add_number(self, MHD_HTTP_HEADER_RETRY_AFTER, RETRY_AFTER_SECONDS);
    } else if (why->code == PROBLEM_UNAUTHORIZED) {
        reply_add_header(self, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer realm=\"samplerd\"");
    } else if (why->code == PROBLEM_METHOD_NOT_ALLOWED) {
        routes_list_methods(text, path);
        reply_add_header(self, MHD_HTTP_HEADER_ALLOW, text);
    }
}

/* Lets a page of an allowed origin read the reply. */
static void add_cors_headers(request *asked)
{
    reply *out = &asked->reply;
    reply_add_header(out, "Access-Control-Allow-Origin", asked->head.fields[FIELD_ORIGIN]);
    reply_add_header(
        out, "Access-Control-Expose-Headers",
        "ETag, Location, Retry-After, Sampler-Seed, Sampler-Stream, Sampler-Bits-Used, "
        "Sampler-Dtype");
    reply_add_header(out, MHD_HTTP_HEADER_VARY, "Origin");
}

void reply_finish(request *asked, bool is_last)
{
    reply *self = &asked->reply;
    if (asked->outcome.failed) reply_with_problem(self, &asked->outcome.why, asked->head.path);
    reply_add_header(self, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
    if (asked->is_cross_origin) add_cors_headers(asked);
    if (is_last) reply_add_header(self, MHD_HTTP_HEADER_CONNECTION, "close");
}

bool reply_queue(const reply *self, struct MHD_Connection *handle)
{
    return self->response && MHD_queue_response(handle, self->status, self->response) == MHD_YES;
}

static enum MHD_Result append_header(void *out, enum MHD_ValueKind unused, const char *name,
                                     const char *value)
{
    (void)unused;
    return buffer_printf(out, "%s: %s\r\n", name, value) ? MHD_YES : MHD_NO;
}

void reply_send_directly(const request *asked, int socket)
{
    const reply *self = &asked->reply;
    if (!self->response) return;
    char text[PROBLEM_JSON_SIZE];
    size_t size = problem_write(&asked->outcome.why, text);

    buffer out = {0};
    buffer_printf(&out, "HTTP/1.1 %u %s\r\nConnection: close\r\nContent-Length: %zu\r\n",
                  self->status, MHD_get_reason_phrase_for(self->status), size);
    MHD_get_response_headers(self->response, append_header, &out);
    buffer_append_text(&out, "\r\n");
    if (buffer_append(&out, text, size))
        send(socket, out.data, out.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    buffer_free(&out);
}

void reply_free(reply *self)
{
    destroy_response(self);
    buffer_free(&self->body);
}
