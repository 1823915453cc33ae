/* POST /v1/batch. Each request of the list runs in turn through its route's own handler, and the
 * batch waits for that request's async jobs as if they were its own.
 *
 * The reads between two writes form a run. They all count as having arrived when the run began, so
 * the first that needs its version checked has those of the others checked with it. */
#include "proto/request/batch.h"
#include "proto/base/memory.h"
#include "proto/json/print.h"
#include "server/base/clock.h"
#include "server/http/handlers.h"

#include <stdio.h>
#include <stdlib.h>

#define API_PREFIX "/v1/"

/* After this long on an HTTP thread, or to copy a larger reply, a batch moves to a worker. */
#define MAX_QUICK_NS 200000
#define MAX_QUICK_REPLY ((size_t)256 << 10)

/* The limits on selections, keys and formulas each allow some seconds of work. They count for the
 * batch as a whole in that no more long work begins once workers have spent this CPU time on it. */
#define MAX_WORK_SECONDS 5

/* Where a listed request leads. */
typedef struct destination {
    const route *route; /* NULL if there is none */
    const char *method, *path;
    char *query; /* still escaped; or NULL */
    span id_name;
    bool has_bad_escape;
} destination;

typedef struct batch_state {
    request_list list;
    destination *destinations;
    ident *ids; /* zero where the path has none */

    size_t index; /* of `current` */
    request current;
    bool has_current;
    bool is_key_consulted; /* about its refusal */
    int64_t current_began_ns;
    char *derived_key;  /* the Idempotency-Key of a write that has none of its own */
    write_key key;      /* the batch's own */
    bool is_key_stored; /* for this batch, so later writes need not check it */

    size_t run_end;
    int64_t run_began_ns;
    const ident *written; /* by the write before the run, if that succeeded */
    int64_t write_began_ns;

    limits left;
    int64_t worked_ns;
    bool has_written;
    request *whole;
} batch_state;

static step run_requests;

static void release_batch(request *self)
{
    batch_state *state = self->state;
    const smp_allocator *allocator = self->message.allocator;
    if (state->has_current) request_free(&state->current);
    free(state->derived_key);
    memory_release(allocator, state->destinations, state->list.count, sizeof(destination));
    memory_release(allocator, state->ids, state->list.count, sizeof(ident));
    request_list_free(&state->list);
}

static bool is_write(const destination *where)
{
    return where->route && where->route->access == ACCESS_WRITE;
}

/* ---- Before anything runs ---- */

static bool find_destination(batch_state *state, size_t index, problem *why)
{
    const listed_request *listed = request_list_at(&state->list, index);
    const char *method = request_list_text(&state->list, listed->method);
    char *query = request_list_text(&state->list, listed->path);
    destination *where = &state->destinations[index];
    *where = (destination){.method = method ? method : MHD_HTTP_METHOD_GET,
                           .has_bad_escape = target_has_bad_escape(query)};
    char *path = strsep(&query, "?");
    MHD_http_unescape(path);
    where->path = proxy_strip_prefix(path, state->whole->service->settings);
    where->query = query;
    if (strncmp(where->path, API_PREFIX, strlen(API_PREFIX)) != 0 ||
        strcmp(where->path, state->whole->route->path) == 0) {
        problem_set(why, PROBLEM_BAD_FIELD,
                    "a path in a batch must begin with " API_PREFIX ", and not be the batch's own");
        snprintf(why->pointer, sizeof why->pointer, "/requests/%zu/path", index);
        return false;
    }
    state->ids[index] = (ident){0};
    where->route = route_find(where->method, where->path, &state->ids[index], &where->id_name, why);
    return true;
}

static bool find_destinations(batch_state *state, problem *why)
{
    const smp_allocator *allocator = state->whole->message.allocator;
    size_t count = state->list.count;
    if (count == 0) return true;
    state->destinations = memory_allocate(allocator, count, sizeof(destination));
    state->ids = memory_allocate(allocator, count, sizeof(ident));
    if (!state->destinations || !state->ids) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < count; i++) {
        if (!find_destination(state, i, why)) return false;
    }
    return true;
}

static bool check_no_condition(const head *sent, problem *why)
{
    return !(sent->fields[FIELD_IF_MATCH] || sent->fields[FIELD_IF_NONE_MATCH]) ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "a batch has no version; put If-Match and If-None-Match in the \"headers\" of the "
                "requests that they are for");
}

bool handle_batch(request *self, problem *why)
{
    batch_state *state = request_new_state(self, sizeof *state, release_batch);
    if (!state) return FAIL_NO_MEMORY(why);
    state->whole = self;
    state->left = *self->message.limits;
    state->run_began_ns = self->began_ns;
    if (!read_idempotency_key(&state->key, self, why) || !check_no_condition(&self->head, why) ||
        !request_list_decode(&state->list, &self->message, why) || !find_destinations(state, why))
        return false;
    request_drop_body(self);
    buffer_append_text(&self->reply.body, "{\"replies\":[");
    return request_then(self, NULL, run_requests);
}

/* ---- Beginning a request ---- */

static request *whole_of(outcome *of_current)
{
    return OWNER_OF(of_current, request, outcome)->owner;
}

static void resume_batch(outcome *of_current)
{
    outcome_deliver(&whole_of(of_current)->outcome, true);
}

static bool is_batch_abandoned(outcome *of_current)
{
    outcome *result = &whole_of(of_current)->outcome;
    return result->is_abandoned(result);
}

/* No header can hold a line end, so no client's own key is the same. A refusal is final, since a
 * repeat would otherwise carry that write out after the ones that followed it. */
static bool derive_key(batch_state *state, problem *why)
{
    const char **own = &state->current.head.fields[FIELD_IDEMPOTENCY_KEY];
    const char *shared = state->whole->head.fields[FIELD_IDEMPOTENCY_KEY];
    if (*own || !shared) return true;
    char *derived;
    if (asprintf(&derived, "%s\n%zu", shared, state->index) < 0) return FAIL_NO_MEMORY(why);
    free(state->derived_key);
    *own = state->derived_key = derived;
    state->current.is_key_final = true;
    if (!state->is_key_stored) state->current.batch_key = &state->key;
    return true;
}

static void fill_head(head *out, const batch_state *state, const listed_request *listed)
{
    static const head_field fields[LISTED_HEADER_COUNT] = {FIELD_IF_MATCH, FIELD_IF_NONE_MATCH,
                                                           FIELD_IDEMPOTENCY_KEY};
    const destination *where = &state->destinations[state->index];
    const head *shared = &state->whole->head;
    out->peer = shared->peer;
    out->method = where->method;
    out->path = where->path;
    out->has_bad_escape = where->has_bad_escape;
    for (listed_header which = 0; which < LISTED_HEADER_COUNT; which++)
        out->fields[fields[which]] = request_list_text(&state->list, listed->headers[which]);
    out->fields[FIELD_CONTENT_TYPE] = listed->body ? format_media_type(FORMAT_JSON) : NULL;
    out->fields[FIELD_REQUEST_ID] = shared->fields[FIELD_REQUEST_ID];
    out->fields[FIELD_FORWARDED_FOR] = shared->fields[FIELD_FORWARDED_FOR];
}

static bool admit_current(batch_state *state, problem *why)
{
    request *self = &state->current;
    const destination *where = &state->destinations[state->index];
    if (!head_read_query(&self->head, where->query, why)) return false;
    /* Looking again gives the reason. */
    if (!where->route)
        return route_find(where->method, where->path, &self->id, &self->id_name, why);
    if (request_is_abandoned(state->whole)) return fail_abandoned(why);
    if (!admit_access(state->whole->granted, where->route->access, why) ||
        (is_write(where) && !derive_key(state, why)))
        return false;
    return state->left.max_reply > 0 ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "the earlier replies of this batch fill max_reply; send this in another");
}

static void begin_work(batch_state *state)
{
    const listed_request *listed = request_list_at(&state->list, state->index);
    span body = {request_list_text(&state->list, listed->body), listed->body_size};
    request_begin_work(&state->current, body, &state->left);
}

/* A write has just confirmed its own distribution, so a read of that needs no further check. */
static void join_run(batch_state *state)
{
    request *self = &state->current;
    if (state->run_end <= state->index) state->run_end = state->index + 1;
    while (state->run_end < state->list.count && !is_write(&state->destinations[state->run_end]))
        state->run_end++;
    bool is_confirmed = state->written && ident_equals(state->written, &self->id);
    self->began_ns = is_confirmed ? state->write_began_ns : state->run_began_ns;
    self->upcoming = (id_list){state->ids + state->index + 1, state->run_end - state->index - 1};
}

static void begin_current(batch_state *state, int64_t now)
{
    request *self = &state->current;
    const listed_request *listed = request_list_at(&state->list, state->index);
    const destination *where = &state->destinations[state->index];
    state->has_current = true;
    state->is_key_consulted = false;
    state->current_began_ns = now;
    request_init(self, state->whole->service, state->whole, now, resume_batch);
    self->outcome.is_abandoned = is_batch_abandoned;
    self->route = where->route;
    self->id = state->ids[state->index];
    self->id_name = where->id_name;
    fill_head(&self->head, state, listed);
    if (!is_write(where)) join_run(state);
    self->outcome.failed = !admit_current(state, &self->outcome.why);
    begin_work(state);
}

/* ---- Ending a request ---- */

static void append_reply(buffer *out, const request *answered, bool is_first)
{
    const reply *given = &answered->reply;
    char text[64 + JSON_STRING_SIZE(ETAG_SIZE)], etag[ETAG_SIZE];
    char *end = stpcpy(text, is_first ? "{\"status\":" : ",{\"status\":");
    end = print_unsigned(end, given->status);
    if (given->etag.version > 0) {
        etag_write(etag, given->etag);
        end = json_string_write(stpcpy(end, ",\"etag\":"), etag, strlen(etag));
    }
    span body = given->content;
    if (strcmp(answered->head.method, MHD_HTTP_METHOD_HEAD) == 0) body.size = 0;
    if (body.size > 0) {
        end = stpcpy(end, ",\"body\":");
        body.size -= body.text[body.size - 1] == '\n';
    }
    buffer_append(out, text, (size_t)(end - text));
    buffer_append(out, body.text, body.size);
    buffer_append(out, "}", 1);
}

/* A refusal quotes the limit that was left, which may not be the setting. */
static void explain_limit(batch_state *state)
{
    outcome *result = &state->current.outcome;
    if (!result->failed || result->why.code != PROBLEM_OVER_LIMIT) return;
    if (strstr(result->why.detail, "max_draws") || strstr(result->why.detail, "max_reply"))
        problem_append(&result->why, "; the limit counts for the batch as a whole");
}

static void charge_current(batch_state *state, int64_t now)
{
    const request *done = &state->current;
    size_t max_reply = state->whole->message.limits->max_reply;
    state->left.max_reply = max_reply - size_min(state->whole->reply.body.size, max_reply);
    state->left.max_draws -= size_min(done->draw_count, state->left.max_draws);
    state->worked_ns += done->shift.worked_ns;
    if (!is_write(&state->destinations[state->index])) return;
    state->has_written = true;
    state->is_key_stored |= done->batch_key && done->reply.etag.version > 0;
    state->written = done->outcome.failed ? NULL : &state->ids[state->index];
    state->write_began_ns = state->current_began_ns;
    state->run_began_ns = now;
}

/* Returns the time. */
static int64_t end_current(batch_state *state)
{
    request *self = &state->current;
    buffer *out = &state->whole->reply.body;
    explain_limit(state);
    out->failed |= !reply_finish(self);
    append_reply(out, self, state->index == 0);
    int64_t now = clock_ns();
    traffic_record(self, now - state->current_began_ns);
    charge_current(state, now);
    request_free(self);
    state->has_current = false;
    state->index++;
    return now;
}

/* ---- Running the list ---- */

static void wait_for_current(request *self)
{
    request_start_job(&((batch_state *)self->state)->current);
}

static bool end_current_and_go_on(request *self, problem *why)
{
    end_current(self->state);
    return run_requests(self, why);
}

static bool check_work_left(const batch_state *state, problem *why)
{
    return state->worked_ns < MAX_WORK_SECONDS * NS_PER_SECOND ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "the earlier requests of this batch took over %d seconds of work; send this in "
                "another",
                MAX_WORK_SECONDS);
}

/* What is left of the limits differs when a batch is repeated. So a write that they refuse may have
 * been applied before, or might be the next time, and its key has the last word. */
static bool consult_key(batch_state *state)
{
    request *self = &state->current;
    if (!self->outcome.failed || self->outcome.why.code != PROBLEM_OVER_LIMIT ||
        !is_write(&state->destinations[state->index]) || !self->head.fields[FIELD_IDEMPOTENCY_KEY])
        return false;
    state->is_key_consulted = true;
    request_end_work(self);
    self->outcome.failed = false;
    begin_work(state);
    return request_then(self, on_worker, refuse_unless_repeated);
}

/* Returns whether the current request waits for an async job. */
static bool advance_current(batch_state *state)
{
    request *self = &state->current;
    if (state->is_key_consulted) return request_advance(self);
    if (request_advance(self) && (self->job == on_worker || self->job == on_worker_for_long))
        self->outcome.failed = !check_work_left(state, &self->outcome.why);
    return request_advance(self) || consult_key(state);
}

/* A 507 would promise that nothing has changed. */
static bool fail_without_memory(const batch_state *state, problem *why)
{
    if (!state->has_written) return FAIL_NO_MEMORY(why);
    return FAIL(why, PROBLEM_UNAVAILABLE,
                "there is no memory for the replies, after %zu requests were carried out; try "
                "again with the same Idempotency-Key",
                state->index);
}

static bool run_requests(request *self, problem *why)
{
    batch_state *state = self->state;
    buffer *out = &self->reply.body;
    int64_t now = clock_ns(), deadline = now + MAX_QUICK_NS;
    while (state->index < state->list.count && !out->failed) {
        if (now > deadline) return request_then(self, on_worker, run_requests);
        if (!state->has_current) begin_current(state, now);
        if (advance_current(state)) return request_then(self, wait_for_current, run_requests);
        if (state->current.reply.content.size > MAX_QUICK_REPLY)
            return request_then(self, on_worker, end_current_and_go_on);
        now = end_current(state);
    }
    if (!buffer_append_text(out, "]}\n")) return fail_without_memory(state, why);
    return reply_with_body(&self->reply, format_media_type(FORMAT_JSON));
}
