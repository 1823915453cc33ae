/* Metrics, the access log and health checks. */
#include "proto/base/size.h"
#include "proto/json/print.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/http/handlers.h"
#include "server/settings/types.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#define HEALTHY "{\"status\":\"ok\"}\n"

#define FIRST_STATUS 200
#define STATUS_COUNT 400

static const int64_t bucket_bounds_us[] = {25,     50,     100,     250,     500,
                                           1000,   2500,   5000,    10000,   25000,
                                           100000, 250000, 1000000, 2500000, 10000000};

#define BOUND_COUNT COUNT_OF(bucket_bounds_us)

/* One for each route, and a last one for requests that match none. */
struct traffic {
    counter total_ns;
    counter by_duration[BOUND_COUNT + 1];
    counter by_status[STATUS_COUNT];
};

/* ---- Recording requests ---- */

traffic *traffic_new(void)
{
    return calloc(route_count + 1, sizeof(traffic));
}

/* Percent-encodes all but printable ASCII, so that a client's text stays one field of one line. */
static const char *escape_for_log(char *out, size_t size, const char *text)
{
    char *end = out;
    for (; *text && end + sizeof "%FF" <= out + size; text++) {
        unsigned char byte = (unsigned char)*text;
        end += sprintf(end, isgraph(byte) && byte != '%' ? "%c" : "%%%02X", byte);
    }
    *end = '\0';
    return out;
}

#define MAX_LOGGED_METHOD 20
#define MAX_LOGGED_PATH 256

static char *print_member(char *out, const char *name, const char *text, size_t most)
{
    out += sprintf(out, ",\"%s\":", name);
    return json_string_write(out, text, strnlen(text, most));
}

static void print_members(char out[static MAX_LOG_MEMBERS], const request *asked,
                          const char *client, double duration_ms)
{
    const head *sent = &asked->head;
    out = print_member(out, "client", client, INET6_ADDRSTRLEN);
    out = print_member(out, "method", sent->method, MAX_LOGGED_METHOD);
    out = print_member(out, "path", sent->path, MAX_LOGGED_PATH);
    out = print_member(out, "request_id", sent->fields[FIELD_REQUEST_ID], MAX_REQUEST_ID);
    sprintf(out, ",\"status\":%u,\"bytes\":%zu,\"duration_ms\":%.3f", asked->reply.status,
            asked->reply.content.size, duration_ms);
}

/* The query is left out, since people put secrets there. */
static void log_request(const request *asked, double duration_ms)
{
    const settings *chosen = asked->service->settings;
    char client[INET6_ADDRSTRLEN];
    proxy_client_address(client, &asked->head, chosen);
    if (chosen->log_format == LOG_JSON) {
        char members[MAX_LOG_MEMBERS];
        print_members(members, asked, client, duration_ms);
        log_line("info", members, "request");
        return;
    }
    char method[MAX_LOGGED_METHOD], path[MAX_LOGGED_PATH], id[2 * MAX_REQUEST_ID];
    log_info("%s %s %s %u %zu bytes %.3f ms request_id=%s", client,
             escape_for_log(method, sizeof method, asked->head.method),
             escape_for_log(path, sizeof path, asked->head.path), asked->reply.status,
             asked->reply.content.size, duration_ms,
             escape_for_log(id, sizeof id, asked->head.fields[FIELD_REQUEST_ID]));
}

void traffic_record(const request *asked, int64_t duration_ns)
{
    const service *app = asked->service;
    traffic *row = &app->traffic[asked->route ? (size_t)(asked->route - routes) : route_count];
    size_t bucket = 0;
    while (bucket < BOUND_COUNT && duration_ns > bucket_bounds_us[bucket] * 1000) bucket++;
    counter_add(&row->total_ns, (uint64_t)duration_ns);
    counter_add(&row->by_duration[bucket], 1);
    counter_add(&row->by_status[asked->reply.status - FIRST_STATUS], 1);
    if (app->settings->access_log && !(asked->route && asked->route->is_probe))
        log_request(asked, (double)duration_ns / NS_PER_MS);
}

/* ---- /metrics, in Prometheus's text format ---- */

static void write_heading(buffer *out, const char *name, const char *type, const char *help)
{
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

#define REQUESTS "samplerd_requests_total"
#define DURATION "samplerd_request_duration_seconds"

static void write_statuses(buffer *out, const traffic *row, const char *route_labels)
{
    for (unsigned i = 0; i < STATUS_COUNT; i++) {
        uint64_t count = row->by_status[i];
        if (count == 0) continue;
        buffer_printf(out, REQUESTS "{%s,status=\"%u\"} %" PRIu64 "\n", route_labels,
                      FIRST_STATUS + i, count);
    }
}

static void write_durations(buffer *out, const traffic *row, const char *route_labels)
{
    if (row->total_ns == 0) return;
    uint64_t count = 0;
    for (size_t i = 0; i <= BOUND_COUNT; i++) {
        char bound[16] = "+Inf";
        if (i < BOUND_COUNT) snprintf(bound, sizeof bound, "%g", (double)bucket_bounds_us[i] / 1e6);
        count += row->by_duration[i];
        buffer_printf(out, DURATION "_bucket{%s,le=\"%s\"} %" PRIu64 "\n", route_labels, bound,
                      count);
    }
    buffer_printf(out, DURATION "_sum{%s} %.9f\n", route_labels,
                  (double)row->total_ns / NS_PER_SECOND);
    buffer_printf(out, DURATION "_count{%s} %" PRIu64 "\n", route_labels, count);
}

/* Labels come only from the route table, so a client cannot add time series. */
static void write_by_route(buffer *out, const traffic *rows,
                           void (*write_row)(buffer *, const traffic *, const char *))
{
    for (size_t i = 0; i <= route_count; i++) {
        char route_labels[96];
        snprintf(route_labels, sizeof route_labels, "method=\"%s\",route=\"%s\"",
                 i < route_count ? routes[i].method : "other",
                 i < route_count ? routes[i].path : "other");
        write_row(out, &rows[i], route_labels);
    }
}

static void write_totals(buffer *out, service *app)
{
    const counters *counted = &app->counters;
    /* clang-format off */
    const struct { const char *name; long double value; const char *help; } totals[] = {
        {"samplerd_draws_total", counted->draws + (long double)counted->counted_draws, "Draws made."},
        {"samplerd_builds_total", counted->builds, "Samplers built from a request."},
        {"samplerd_rebuilds_total", counted->rebuilds, "Incremental rebuilds, each for one or more patches."},
        {"samplerd_loads_total", counted->loads, "Samplers built from the store."},
        {"samplerd_catch_ups_total", counted->catch_ups, "Tables brought up to date from the patch log."},
        {"samplerd_evictions_total", counted->evictions, "Samplers dropped to stay within memory_limit."},
        {"samplerd_version_checks_total", counted->version_checks, "Queries that confirmed versions for draws."},
        {"samplerd_commits_total", counted->commits, "Transactions, each for one or more writes."},
        {"samplerd_compactions_total", counted->compactions, "Patch logs folded into their snapshots."},
        {"samplerd_store_errors_total", counted->store_errors, "Reads and transactions that failed."},
        {"samplerd_store_failovers_total", store_failovers(app->registry.store), "Changes of the primary's host or timeline."},
        {"samplerd_version_regressions_total", counted->version_regressions, "Distributions whose stored version went backwards."},
        {"samplerd_store_up", registry_store_is_up(&app->registry), "Whether the store answers."},
        {"samplerd_memory_used_bytes", app->memory->used, "Memory in tables, uploads and replies."},
        {"samplerd_memory_limit_bytes", app->settings->memory_limit, "The setting memory_limit."},
        {"samplerd_distributions_loaded", cache_count(&app->registry.cache), "Distributions in memory."},
        {"samplerd_connections", app->connections, "Open connections."},
        {"samplerd_pending_requests", app->pending, "Requests with a worker or the store."},
        {"process_resident_memory_bytes", machine_resident(), "Resident memory."},
    };
    /* clang-format on */
    for (size_t i = 0; i < COUNT_OF(totals); i++) {
        const char *name = totals[i].name;
        write_heading(out, name, strstr(name, "_total") ? "counter" : "gauge", totals[i].help);
        buffer_printf(out, "%s %.0Lf\n", name, totals[i].value);
    }
}

static void write_metrics(buffer *out, service *app)
{
    write_heading(out, "samplerd_build_info", "gauge", "The release, and the kernel in use.");
    buffer_printf(out, "samplerd_build_info{version=\"" SMP_VERSION "\",kernel=\"%s\"} 1\n",
                  setting_kernel_name(app->settings->kernel));
    write_heading(out, REQUESTS, "counter", "Requests answered.");
    write_by_route(out, app->traffic, write_statuses);
    write_heading(out, DURATION, "histogram", "From the request line until the reply is ready.");
    write_by_route(out, app->traffic, write_durations);
    write_totals(out, app);
}

bool handle_metrics(request *self, problem *why)
{
    self->reply.body.allocator = NULL; /* it must work even when memory_limit is reached */
    write_metrics(&self->reply.body, self->service);
    if (self->reply.body.failed) return FAIL_NO_MEMORY(why);
    return reply_with_body(&self->reply, "text/plain; version=0.0.4; charset=utf-8");
}

/* ---- Health checks ---- */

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
