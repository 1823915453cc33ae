#include "server/http/admission.h"

#include "server/http/origin.h"
#include "server/http/routes.h"

/* A browser asks about any path this way, and sends no token with the question. */
static bool is_preflight(const head *sent)
{
    return sent->fields[FIELD_PREFLIGHT_METHOD] && sent->fields[FIELD_ORIGIN] &&
           strcmp(sent->method, MHD_HTTP_METHOD_OPTIONS) == 0;
}

static bool check_size(const request *asked, size_t size, problem *why)
{
    const settings *chosen = asked->service->settings;
    if (size > chosen->limits.max_body) {
        return FAIL(why, PROBLEM_TOO_LARGE,
                    "the body is larger than max_body, %zu bytes; send less and append the rest",
                    chosen->limits.max_body);
    }
    return size < asked->service->memory->limit || FAIL_NO_MEMORY(why);
}

static bool check_body(const request *asked, problem *why)
{
    const head *sent = &asked->head;
    const char *coding = sent->fields[FIELD_CONTENT_ENCODING];
    if (coding && strcasecmp(coding, "identity") != 0) {
        return FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                    "Content-Encoding %.32s is not supported; send the body uncompressed", coding);
    }
    bool is_chunked = sent->fields[FIELD_TRANSFER_ENCODING];
    return is_chunked || check_size(asked, sent->body_size, why);
}

static bool choose_format(request *asked, problem *why)
{
    offer offered = asked->route->offer;
    return offered == OFFER_ITS_OWN ||
           format_choose(&asked->format, asked->head.fields[FIELD_ACCEPT],
                         offered == OFFER_JSON ? FORMAT_JSON : FORMAT_BINARY, why);
}

/* A stranger learns nothing about which paths exist, and a health check is never turned away. */
bool admit_request(request *asked, bool is_surplus, problem *why)
{
    const head *sent = &asked->head;
    const service *app = asked->service;
    asked->route = route_find(sent->method, is_preflight(sent) ? "*" : sent->path, &asked->id,
                              &asked->id_name, why);
    access_level needed = asked->route ? asked->route->access : ACCESS_READ;
    if (!origin_check(asked, needed == ACCESS_OPEN, why) ||
        !token_allows(app->settings, sent->fields[FIELD_AUTHORIZATION], needed, why) ||
        !asked->route) {
        return false;
    }
    if (needed == ACCESS_OPEN && sent->body_size > 0) {
        return FAIL(why, PROBLEM_TOO_LARGE, "this route takes no body");
    }
    if (needed != ACCESS_OPEN && is_surplus) {
        return FAIL(why, PROBLEM_UNAVAILABLE,
                    "%zu connections are open already, which is max_connections; try again shortly",
                    app->max_connections);
    }
    return choose_format(asked, why) && check_body(asked, why);
}

/* The declared length is believed only once this share of it has come, so that a header alone
 * pushes no table out of memory. */
#define CONVINCING_SHARE 8

bool admit_piece(request *asked, const char *piece, size_t size, problem *why)
{
    buffer *body = &asked->body;
    size_t received = body->size + size, declared = asked->head.body_size;
    if (!check_size(asked, received, why)) return false;
    if (received >= declared / CONVINCING_SHARE) buffer_reserve(body, declared - body->size);
    return buffer_append(body, piece, size) || FAIL_NO_MEMORY(why);
}
