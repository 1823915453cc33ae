/* The table of routes, and finding a request's row in it. */
#include "proto/base/size.h"
#include "server/http/handlers.h"

/* Rows are tried in order, so draws come first. */
/* clang-format off */
const route routes[] = {
    {"GET",     "/v1/distributions/{id}/draws",     handle_draws,        ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = draw_options_decode},
    {"POST",    "/v1/distributions/{id}/draws",     handle_draws,        ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = draw_options_decode},
    {"GET",     "/v1/distributions/{id}/parents",   handle_draws,        ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = parent_options_decode},
    {"POST",    "/v1/distributions/{id}/parents",   handle_draws,        ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = parent_options_decode},
    {"POST",    "/v1/distributions/{id}/items",     handle_patch,        ACCESS_WRITE, .offer = OFFER_JSON, .patch = PATCH_ITEMS},
    {"POST",    "/v1/distributions/{id}/take",      handle_patch,        ACCESS_WRITE, .offer = OFFER_JSON_OR_CBOR, .patch = PATCH_TAKE},
    {"GET",     "/v1/distributions/{id}/items",     handle_read_item,    ACCESS_READ,  .offer = OFFER_JSON},
    {"GET",     "/v1/distributions/{id}/survivors", handle_draws,        ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = survivor_options_decode},
    {"POST",    "/v1/distributions/{id}/survivors", handle_draws,        ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = survivor_options_decode},
    {"POST",    "/v1/draws",                        handle_draws_once,   ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = draw_options_decode},
    {"POST",    "/v1/parents",                      handle_draws_once,   ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = parent_options_decode},
    {"POST",    "/v1/survivors",                    handle_draws_once,   ACCESS_READ,  .offer = OFFER_ANY_FORMAT, .decode = survivor_options_decode},
    {"POST",    "/v1/batch",                        handle_batch,        ACCESS_READ,  .offer = OFFER_JSON},
    {"GET",     "/v1/distributions/{id}/weights",   handle_read_weights, ACCESS_READ,  .offer = OFFER_JSON_OR_CBOR, .is_conditional = true},
    {"PATCH",   "/v1/distributions/{id}/weights",   handle_patch,        ACCESS_WRITE, .offer = OFFER_JSON, .patch = PATCH_WEIGHTS},
    {"GET",     "/v1/distributions/{id}",           handle_describe,     ACCESS_READ,  .offer = OFFER_JSON, .is_conditional = true},
    {"PUT",     "/v1/distributions/{id}",           handle_put,          ACCESS_WRITE, .offer = OFFER_JSON},
    {"PATCH",   "/v1/distributions/{id}",           handle_patch,        ACCESS_WRITE, .offer = OFFER_JSON, .patch = PATCH_OPTIONS},
    {"DELETE",  "/v1/distributions/{id}",           handle_delete,       ACCESS_WRITE, .offer = OFFER_FIXED},
    {"GET",     "/v1/distributions",                handle_list,         ACCESS_READ,  .offer = OFFER_JSON},
    {"POST",    "/v1/distributions",                handle_register,     ACCESS_WRITE, .offer = OFFER_JSON},
    {"GET",     "/healthz",                         handle_health,       ACCESS_OPEN,  .offer = OFFER_FIXED, .is_probe = true},
    {"GET",     "/readyz",                          handle_readiness,    ACCESS_OPEN,  .offer = OFFER_FIXED, .is_probe = true},
    {"GET",     "/metrics",                         handle_metrics,      ACCESS_READ,  .offer = OFFER_FIXED},
    {"GET",     "/openapi.json",                    handle_asset,        ACCESS_OPEN,  .offer = OFFER_FIXED},
    {"GET",     "/",                                handle_asset,        ACCESS_OPEN,  .offer = OFFER_FIXED},
    {"GET",     "/console/{name}",                  handle_asset,        ACCESS_OPEN,  .offer = OFFER_FIXED},
    {"OPTIONS", "*",                                handle_preflight,    ACCESS_OPEN,  .offer = OFFER_FIXED},
};
/* clang-format on */

const size_t route_count = COUNT_OF(routes);

/* Sets *id to the segment that {id} stands for, if there is one. */
static bool matches(const char *pattern, const char *path, const char **id)
{
    *id = NULL;
    for (;;) {
        while (*pattern && *pattern == *path && *pattern != '{') pattern++, path++;
        if (*pattern != '{') return *pattern == *path;
        const char *end = strchrnul(path, '/');
        if (end == path) return false;
        if (strncmp(pattern, "{id}", 4) == 0) *id = path;
        pattern = strchr(pattern, '}') + 1;
        path = end;
    }
}

static void fail_no_route(const char *method, const char *path, problem *why)
{
    char methods[METHOD_LIST_SIZE];
    routes_list_methods(methods, path);
    if (*methods) {
        problem_set(why, PROBLEM_METHOD_NOT_ALLOWED, "this path takes %s, not %.16s", methods,
                    method);
    } else {
        problem_set(why, PROBLEM_NOT_FOUND, "there is no route %.80s; see /openapi.json", path);
    }
}

const route *route_find(const char *method, const char *path, ident *id, span *name, problem *why)
{
    const char *wanted = strcmp(method, "HEAD") == 0 ? "GET" : method;
    for (const route *row = routes; row < routes + route_count; row++) {
        const char *segment;
        if (strcmp(row->method, wanted) != 0 || !matches(row->path, path, &segment)) continue;
        return !segment || id_decode(id, name, (span){segment, strcspn(segment, "/")}, why) ? row
                                                                                            : NULL;
    }
    fail_no_route(method, path, why);
    return NULL;
}

void routes_list_methods(char out[static METHOD_LIST_SIZE], const char *path)
{
    char *end = out;
    *end = '\0';
    for (const route *row = routes; row < routes + route_count; row++) {
        if (!matches(row->path, path, &(const char *){NULL})) continue;
        end = stpcpy(stpcpy(end, end == out ? "" : ", "), row->method);
        if (strcmp(row->method, "GET") == 0) end = stpcpy(end, ", HEAD");
    }
}
