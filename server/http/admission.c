/* The checks that a request passes before its handler runs, and before its body is stored. */
#include "server/http/handlers.h"
#include "server/settings/settings.h"

#include <arpa/inet.h>

#define PREFLIGHT_LIFETIME_SECONDS 600
#define MAX_HOST 256
#define SCHEME "Bearer "

/* ---- Origins. A browser lets any web page send requests to a daemon on loopback. ---- */

/* Addresses, and names under localhost: no DNS server decides where these lead. */
static bool is_local_name(const char *name)
{
    struct in_addr address;
    if (name[0] == '[' || inet_pton(AF_INET, name, &address) == 1) return true;
    const char *dot = strrchr(name, '.');
    return strcasecmp(dot ? dot + 1 : name, "localhost") == 0;
}

/* Stops DNS rebinding. A page whose name resolves to 127.0.0.1 counts as the same origin, and only
 * the Host header shows that it is foreign. A daemon with a token does not need this check. */
static bool check_host(const service *app, const char *host, problem *why)
{
    const settings *chosen = app->settings;
    if (!host || !app->on_loopback) return true;
    char name[MAX_HOST];
    size_t size = strcspn(host, ":");
    if (size < sizeof name) {
        *(char *)mempcpy(name, host, size) = '\0';
        if (is_local_name(name) || names_contain(chosen->allow_hosts, name)) return true;
    }
    return names_contain(chosen->allow_hosts, host) ||
           FAIL(why, PROBLEM_FORBIDDEN,
                "the Host %.80s is not local; add it to allow_hosts, or set a token", host);
}

/* The scheme is left out, since a proxy may terminate TLS. */
static bool is_same_origin(const char *origin, const char *host)
{
    const char *authority = strstr(origin, "://");
    return authority && host && strcasecmp(authority + 3, host) == 0;
}

/* Sets is_cross_origin. `is_public` says that any site may link to the route. */
static bool check_origin(request *asked, bool is_public, problem *why)
{
    const char *const *fields = asked->head.fields;
    const char *origin = fields[FIELD_ORIGIN], *site = fields[FIELD_FETCH_SITE];

    /* An image or a link sends no Origin, but Sec-Fetch-Site still tells where it is from. */
    if (!origin) {
        bool is_foreign =
            site && (strcmp(site, "cross-site") == 0 || strcmp(site, "same-site") == 0);
        return is_public || !is_foreign ||
               FAIL(why, PROBLEM_FORBIDDEN,
                    "another site may call only with CORS, from an origin in allow_origins");
    }
    if (is_same_origin(origin, fields[FIELD_HOST]) || (site && strcmp(site, "same-origin") == 0)) {
        return true;
    }
    asked->is_cross_origin = names_contain(asked->service->settings->allow_origins, origin);
    return asked->is_cross_origin ||
           FAIL(why, PROBLEM_FORBIDDEN, "the origin %.80s may not call; add it to allow_origins",
                origin);
}

/* A CORS preflight request may be for any path, and carries no token. */
static bool is_preflight(const head *sent)
{
    return sent->fields[FIELD_PREFLIGHT_METHOD] && sent->fields[FIELD_ORIGIN] &&
           strcmp(sent->method, MHD_HTTP_METHOD_OPTIONS) == 0;
}

bool handle_preflight(request *self, problem *why)
{
    (void)why;
    reply *out = &self->reply;
    reply_add_header(out, "Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE");
    reply_add_header(
        out, "Access-Control-Allow-Headers",
        "Accept, Authorization, Content-Encoding, Content-Type, Idempotency-Key, If-Match, "
        "If-None-Match, X-Request-Id");
    reply_add_number(out, "Access-Control-Max-Age", PREFLIGHT_LIFETIME_SECONDS);
    return true;
}

/* ---- Tokens ---- */

static access_level level_of(const credentials *valid, const char *authorization)
{
    if (strncasecmp(authorization, SCHEME, strlen(SCHEME)) != 0) return ACCESS_OPEN;
    const char *given = authorization + strlen(SCHEME);
    given += strspn(given, " ");
    bool may_write = tokens_contain(valid->tokens, span_of(given));
    bool may_read = tokens_contain(valid->read_tokens, span_of(given));
    return may_write ? ACCESS_WRITE : may_read ? ACCESS_READ : ACCESS_OPEN;
}

bool admit_access(access_level granted, access_level needed, problem *why)
{
    return granted >= needed ||
           FAIL(why, PROBLEM_FORBIDDEN,
                "the read token allows only reads and draws; use the token that allows writes");
}

/* Sets `granted`. With no token set, everything is allowed. */
static bool check_token(request *asked, const credentials *valid, access_level needed, problem *why)
{
    const char *authorization = asked->head.fields[FIELD_AUTHORIZATION];
    if (needed == ACCESS_OPEN) return true;
    if (!credentials_need_token(valid)) {
        asked->granted = ACCESS_WRITE;
        return true;
    }
    if (!authorization) {
        return FAIL(why, PROBLEM_UNAUTHORIZED, "send a token, as in Authorization: Bearer TOKEN");
    }
    asked->granted = level_of(valid, authorization);
    if (asked->granted == ACCESS_OPEN) {
        return FAIL(why, PROBLEM_UNAUTHORIZED,
                    "the token is not valid; send it as in Authorization: Bearer TOKEN");
    }
    return admit_access(asked->granted, needed, why);
}

/* ---- The whole request ---- */

static bool check_size(const request *asked, size_t size, problem *why)
{
    const settings *chosen = asked->service->settings;
    if (size > chosen->limits.max_body) {
        return FAIL(why, PROBLEM_TOO_LARGE,
                    "the body is larger than max_body, %zu bytes; send less and append the rest",
                    chosen->limits.max_body);
    }
    /* Binary values are copied out of the body. What cannot fit is refused before it evicts. */
    const char *type = asked->head.fields[FIELD_CONTENT_TYPE];
    size_t copies = type && strcasecmp(type, format_media_type(FORMAT_BINARY)) == 0 ? 2 : 1;
    return size < asked->service->memory->limit / copies || FAIL_NO_MEMORY(why);
}

static bool check_body(const request *asked, problem *why)
{
    const head *sent = &asked->head;
    const char *coding = sent->fields[FIELD_CONTENT_ENCODING];
    if (coding && strcasecmp(coding, "identity") != 0 && !head_is_gzipped(sent)) {
        return FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                    "Content-Encoding %.32s is not supported; send gzip, or no encoding", coding);
    }
    bool is_chunked = sent->fields[FIELD_TRANSFER_ENCODING];
    return is_chunked || check_size(asked, sent->body_size, why);
}

static bool choose_format(request *asked, problem *why)
{
    static const format last[] = {[OFFER_JSON] = FORMAT_JSON,
                                  [OFFER_JSON_OR_CBOR] = FORMAT_CBOR,
                                  [OFFER_ANY_FORMAT] = FORMAT_BINARY};
    offer offered = asked->route->offer;
    return offered == OFFER_FIXED ||
           format_choose(&asked->format, asked->head.fields[FIELD_ACCEPT], last[offered], why);
}

/* The order matters: a client without a token must not learn which paths exist, and a health check
 * must pass even beyond max_connections. */
bool admit_request(request *asked, const credentials *valid, bool is_over_limit, problem *why)
{
    const head *sent = &asked->head;
    const service *app = asked->service;
    asked->head.path = proxy_strip_prefix(sent->path, app->settings);
    asked->route = route_find(sent->method, is_preflight(sent) ? "*" : sent->path, &asked->id,
                              &asked->id_name, why);
    access_level needed = asked->route ? asked->route->access : ACCESS_READ;
    if (!credentials_need_token(valid) && !check_host(app, sent->fields[FIELD_HOST], why))
        return false;
    if (!check_origin(asked, needed == ACCESS_OPEN, why) ||
        !check_token(asked, valid, needed, why) || !asked->route) {
        return false;
    }
    if (needed == ACCESS_OPEN && sent->body_size > 0) {
        return FAIL(why, PROBLEM_TOO_LARGE, "this route takes no body");
    }
    if (needed != ACCESS_OPEN && is_over_limit) {
        return FAIL(why, PROBLEM_UNAVAILABLE,
                    "%zu connections are open already, which is max_connections; try again shortly",
                    app->max_connections);
    }
    return choose_format(asked, why) && check_body(asked, why);
}

/* Memory for the whole Content-Length is reserved only after 1/8 of it has arrived, so that a
 * header alone cannot evict tables. */
#define RESERVE_AFTER_FRACTION 8

bool admit_piece(request *asked, const char *piece, size_t size, problem *why)
{
    buffer *body = &asked->upload;
    size_t received = body->size + size, declared = asked->head.body_size;
    if (!check_size(asked, received, why)) return false;
    if (received >= declared / RESERVE_AFTER_FRACTION) buffer_reserve(body, declared - body->size);
    return buffer_append(body, piece, size) || FAIL_NO_MEMORY(why);
}
