#include "server/http/request.h"

#include "proto/json/print.h"
#include "proto/reply/description.h"
#include "proto/reply/headers.h"
#include "proto/reply/problem.h"

#include <assert.h>

#define RETRY_AFTER_SECONDS 1
#define USUAL_DESCRIPTION_SIZE 512

/* Unused capacity beyond this is freed, since a slow client may hold the body for a long time. */
#define MAX_UNUSED_CAPACITY (256 * 1024)

void reply_add_header(reply *self, const char *name, const char *value)
{
    assert(self->headers_size + strlen(name) + strlen(value) + 2 <= sizeof self->headers);
    char *end = stpcpy(stpcpy(self->headers + self->headers_size, name) + 1, value) + 1;
    self->headers_size = (size_t)(end - self->headers);
}

void reply_add_number(reply *self, const char *name, uint64_t value)
{
    char text[PRINT_INTEGER_SIZE + 1];
    *print_unsigned(text, value) = '\0';
    reply_add_header(self, name, text);
}

bool reply_with_constant(reply *self, const char *media_type, const char *text, size_t size)
{
    self->status = MHD_HTTP_OK;
    self->media_type = media_type;
    self->content = (span){text, size};
    return true;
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
    reply_with_body(self, format_media_type(FORMAT_JSON));
    self->status = status;
    self->etag = about->revision;
    return true;
}

/* libmicrohttpd adds "Content-Length: 0", which clients and caches ignore in a 304. Its only other
 * choice is "Transfer-Encoding: chunked", on which some clients wait for a body. */
bool reply_not_modified(reply *self, revision current)
{
    self->status = MHD_HTTP_NOT_MODIFIED;
    self->etag = current;
    return true;
}

/* The body does not count against memory_limit, so that reaching that can be reported too. */
bool reply_finish(request *asked)
{
    if (!asked->outcome.failed) return true;
    reply *self = &asked->reply;
    const problem *why = &asked->outcome.why;
    buffer_free(&self->body);
    *self = (reply){0};
    char text[PROBLEM_JSON_SIZE];
    buffer_append(&self->body, text, problem_write(why, text));
    reply_with_body(self, "application/problem+json");
    self->status = problem_status(why->code);
    if (why->code == PROBLEM_UNAVAILABLE) {
        reply_add_number(self, MHD_HTTP_HEADER_RETRY_AFTER, RETRY_AFTER_SECONDS);
    } else if (why->code == PROBLEM_UNAUTHORIZED) {
        reply_add_header(self, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer realm=\"samplerd\"");
    } else if (why->code == PROBLEM_METHOD_NOT_ALLOWED) {
        routes_list_methods(text, asked->head.path);
        reply_add_header(self, MHD_HTTP_HEADER_ALLOW, text);
    }
    return !self->body.failed;
}

/* ---- Sending ---- */

typedef bool header_writer(void *out, const char *name, const char *value);

static bool write_own_headers(const reply *self, header_writer *add, void *out)
{
    const char *type = self->media_type;
    char etag[ETAG_SIZE];
    if (self->etag.version > 0) etag_write(etag, self->etag);
    bool ok = (!type || add(out, MHD_HTTP_HEADER_CONTENT_TYPE, type)) &&
              (self->etag.version == 0 || add(out, MHD_HTTP_HEADER_ETAG, etag));

    /* Labels may look like HTML, so a browser must not guess the type. */
    if (type && strncmp(type, "text/", 5) == 0) ok &= add(out, "X-Content-Type-Options", "nosniff");
    for (const char *name = self->headers; name < self->headers + self->headers_size;) {
        const char *value = name + strlen(name) + 1;
        ok &= add(out, name, value);
        name = value + strlen(value) + 1;
    }
    return ok;
}

/* Lets a page of an allowed origin read the reply. */
static bool write_cors_headers(const head *sent, header_writer *add, void *out)
{
    return add(out, "Access-Control-Allow-Origin", sent->fields[FIELD_ORIGIN]) &&
           add(out, "Access-Control-Expose-Headers",
               "ETag, Location, Retry-After, Sampler-Seed, Sampler-Stream, Sampler-Bits-Used, "
               "Sampler-Dtype, X-Request-Id") &&
           add(out, MHD_HTTP_HEADER_VARY, "Origin");
}

static bool write_headers(const request *asked, bool is_last, header_writer *add, void *out)
{
    return write_own_headers(&asked->reply, add, out) &&
           add(out, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store") &&
           add(out, "X-Request-Id", asked->head.fields[FIELD_REQUEST_ID]) &&
           (!asked->is_cross_origin || write_cors_headers(&asked->head, add, out)) &&
           (!is_last || add(out, MHD_HTTP_HEADER_CONNECTION, "close"));
}

static bool add_to_response(void *response, const char *name, const char *value)
{
    return MHD_add_response_header(response, name, value) == MHD_YES;
}

bool reply_queue(const request *asked, struct MHD_Connection *handle, bool is_last)
{
    const reply *self = &asked->reply;
    union {
        const char *given;
        void *as_declared; /* libmicrohttpd only reads it */
    } bytes = {self->content.text};
    struct MHD_Response *response = MHD_create_response_from_buffer(
        self->content.size, bytes.as_declared, MHD_RESPMEM_PERSISTENT);
    if (!response) return false;
    bool ok = write_headers(asked, is_last, add_to_response, response) &&
              MHD_queue_response(handle, self->status, response) == MHD_YES;
    MHD_destroy_response(response);
    return ok;
}

static bool add_to_text(void *text, const char *name, const char *value)
{
    return buffer_printf(text, "%s: %s\r\n", name, value);
}

void reply_send_directly(const request *asked, int socket)
{
    const reply *self = &asked->reply;
    buffer out = {0};
    buffer_printf(&out, "HTTP/1.1 %u %s\r\nContent-Length: %zu\r\n", self->status,
                  MHD_get_reason_phrase_for(self->status), self->content.size);
    write_headers(asked, true, add_to_text, &out);
    buffer_append_text(&out, "\r\n");
    if (buffer_append(&out, self->content.text, self->content.size))
        send(socket, out.data, out.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    buffer_free(&out);
}
