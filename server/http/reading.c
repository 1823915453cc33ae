#include "server/http/handlers.h"

#include "proto/reply/headers.h"
#include "server/base/clock.h"

static step read_quickly, read_slowly;

static read_state *state_of(const request *self)
{
    return self->state;
}

void read_state_release(request *self)
{
    lookup_end(&state_of(self)->lookup, &self->service->registry);
}

static void wait_for_lookup(request *self)
{
    lookup_start(&state_of(self)->lookup, &self->service->registry);
}

bool look_up_then(request *self, int64_t since, step *next)
{
    lookup *wanted = &state_of(self)->lookup;
    wanted->id = self->id;
    wanted->since = since;
    wanted->outcome = &self->outcome;
    wanted->upcoming = self->upcoming;
    bool is_ready = lookup_try(wanted, &self->service->registry);
    return request_then(self, is_ready ? NULL : wait_for_lookup, next);
}

bool check_if_match(const request *self, revision current, problem *why)
{
    return condition_holds(&(condition){.if_match = self->head.fields[FIELD_IF_MATCH]}, current,
                           why);
}

bool is_not_modified(const request *self, revision current)
{
    return self->route->is_conditional &&
           etag_list_matches(self->head.fields[FIELD_IF_NONE_MATCH], current);
}

/* True if the entry is being reloaded. Also true if If-Match fails on a table that max_stale_ms let
 * through unchecked, since the client may know a newer version. */
static bool must_repeat_lookup(const request *self, const entry *found)
{
    if (!found->contents) return !found->is_absent;
    return state_of(self)->lookup.since < self->began_ns && self->head.fields[FIELD_IF_MATCH] &&
           !check_if_match(self, found->about.revision, &(problem){0});
}

static bool read_locked(request *self, const entry *found, pace how, problem *why)
{
    if (found->is_absent) return fail_not_found(&self->id, why);
    if (!check_if_match(self, found->about.revision, why)) return false;
    if (is_not_modified(self, found->about.revision))
        return reply_not_modified(&self->reply, found->about.revision);
    const reader *chosen = state_of(self)->reader;
    if (how == PACE_QUICK && chosen->is_quick && !chosen->is_quick(self, found->contents))
        return request_then(self, on_worker, read_slowly);
    return chosen->read(self, found->contents, &found->about, why);
}

/* Ends the read that the caller has begun. */
static bool read_at(request *self, pace how, problem *why)
{
    entry *found = state_of(self)->lookup.found;
    bool must_repeat = must_repeat_lookup(self, found);
    bool ok = must_repeat || read_locked(self, found, how, why);
    (how == PACE_QUICK ? entry_end_reading : entry_end_slow_read)(found);
    return must_repeat ? look_up_then(self, self->began_ns, read_quickly) : ok;
}

static bool read_quickly(request *self, problem *why)
{
    entry_begin_reading(state_of(self)->lookup.found);
    return read_at(self, PACE_QUICK, why);
}

static void wait_for_change(request *self)
{
    entry_park(state_of(self)->lookup.found, TURN_TO_READ, request_as_task(self),
               &self->service->workers.queue);
}

static bool read_slowly(request *self, problem *why)
{
    if (entry_begin_slow_read(state_of(self)->lookup.found)) return read_at(self, PACE_SLOW, why);
    return request_then(self, wait_for_change, read_quickly);
}

bool read_distribution(request *self, const reader *how, uint64_t max_stale_ms)
{
    bool is_any_age = max_stale_ms >= (uint64_t)(self->began_ns / NS_PER_MS);
    state_of(self)->reader = how;
    return look_up_then(self, is_any_age ? 0 : self->began_ns - (int64_t)max_stale_ms * NS_PER_MS,
                        read_quickly);
}
