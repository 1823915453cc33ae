/* The routes outside /v1: health, metrics, the spec and the console. */
#include "server/http/assets.h"
#include "server/http/handlers.h"
#include "server/http/metrics.h"

#define HEALTHY "{\"status\":\"ok\"}\n"

#define CONTENT_SECURITY_POLICY                                                                    \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "                \
    "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

bool handle_health(request *self, problem *why)
{
    (void)why;
    return reply_with_constant(&self->reply, format_media_type(FORMAT_JSON), HEALTHY,
                               strlen(HEALTHY));
}

bool handle_readiness(request *self, problem *why)
{
    if (atomic_load(&self->service->is_draining)) {
        return FAIL(why, PROBLEM_UNAVAILABLE, "this replica is stopping; use another");
    }
    return registry_is_reachable(&self->service->registry, why) && handle_health(self, why);
}

bool handle_metrics(request *self, problem *why)
{
    self->reply.body.allocator = NULL; /* small, and most wanted when memory is short */
    metrics_write(&self->reply.body, self->service);
    if (self->reply.body.failed) return FAIL_NO_MEMORY(why);
    return reply_with_body(&self->reply, "text/plain; version=0.0.4; charset=utf-8");
}

bool handle_asset(request *self, problem *why)
{
    const asset *found = asset_find(self->head.path);
    if (!found) return FAIL(why, PROBLEM_NOT_FOUND, "the console has no such file; start at /");
    reply_with_constant(&self->reply, found->media_type, found->data,
                        (size_t)(found->end - found->data));
    reply_add_header(&self->reply, "Content-Security-Policy", CONTENT_SECURITY_POLICY);
    return true;
}
