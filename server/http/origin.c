#include "server/http/origin.h"

#include "server/http/handlers.h"

#include <arpa/inet.h>

#define PREFLIGHT_LIFETIME_SECONDS 600
#define MAX_HOST 256

/* `list` is a setting: NULL, or items between commas, of which "*" matches anything. */
static bool is_listed(const char *list, const char *text)
{
    for (size_t size; list && *(list += strspn(list, ", ")); list += size) {
        size = strcspn(list, ", ");
        size_t name_size = size - (list[size - 1] == '/');
        if (size == 1 && *list == '*') return true;
        if (strlen(text) == name_size && strncasecmp(list, text, name_size) == 0) return true;
    }
    return false;
}

/* Nobody else can make these names lead here. */
static bool is_local_name(const char *name)
{
    struct in_addr address;
    if (name[0] == '[' || inet_pton(AF_INET, name, &address) == 1) return true;
    const char *dot = strrchr(name, '.');
    return strcasecmp(dot ? dot + 1 : name, "localhost") == 0;
}

/* A page whose own name is pointed at 127.0.0.1 is of the same origin; only Host gives it away. */
static bool check_host(const service *app, const char *host, problem *why)
{
    const settings *chosen = app->settings;
    if (!host || !app->on_loopback || chosen->token || chosen->read_token) return true;
    char name[MAX_HOST];
    size_t size = strcspn(host, ":");
    if (size < sizeof name) {
        *(char *)mempcpy(name, host, size) = '\0';
        if (is_local_name(name) || is_listed(chosen->allow_hosts, name)) return true;
    }
    return is_listed(chosen->allow_hosts, host) ||
           FAIL(why, PROBLEM_FORBIDDEN,
                "the Host %.80s is not local; add it to allow_hosts, or set a token", host);
}

/* The scheme is left out, since a proxy may end TLS. */
static bool is_same_origin(const char *origin, const char *host)
{
    const char *authority = strstr(origin, "://");
    return authority && host && strcasecmp(authority + 3, host) == 0;
}

bool origin_check(request *asked, bool is_public, problem *why)
{
    const char *const *fields = asked->head.fields;
    const char *origin = fields[FIELD_ORIGIN], *site = fields[FIELD_FETCH_SITE];
    if (!check_host(asked->service, fields[FIELD_HOST], why)) return false;

    /* An image or a link sends no Origin, but the browser still says where it stood. */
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
    asked->is_cross_origin = is_listed(asked->service->settings->allow_origins, origin);
    return asked->is_cross_origin ||
           FAIL(why, PROBLEM_FORBIDDEN, "the origin %.80s may not call; add it to allow_origins",
                origin);
}

void origin_share_reply(request *asked)
{
    reply *out = &asked->reply;
    reply_add_header(out, "Access-Control-Allow-Origin", asked->head.fields[FIELD_ORIGIN]);
    reply_add_header(
        out, "Access-Control-Expose-Headers",
        "ETag, Location, Retry-After, Sampler-Seed, Sampler-Stream, Sampler-Bits-Used, "
        "Sampler-Warning");
    reply_add_header(out, MHD_HTTP_HEADER_VARY, "Origin");
}

bool handle_preflight(request *self, problem *why)
{
    (void)why;
    reply *out = &self->reply;
    reply_with_nothing(out);
    reply_add_header(out, "Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE");
    reply_add_header(
        out, "Access-Control-Allow-Headers",
        "Accept, Authorization, Content-Type, Idempotency-Key, If-Match, If-None-Match");
    reply_add_number(out, "Access-Control-Max-Age", PREFLIGHT_LIFETIME_SECONDS);
    return true;
}
