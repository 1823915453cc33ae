/* Draws, parents and survivors, from a registered distribution or from one in the request. */
#include "proto/request/options.h"
#include "server/base/machine.h"
#include "server/http/handlers.h"

typedef struct draw_state {
    read_state read;
    draw_options options;
} draw_state;

typedef struct one_shot_state {
    draw_state shared;
    definition definition;
    distribution *built;
} one_shot_state;

static draw_options *options_of(const request *self)
{
    return &((draw_state *)self->state)->options;
}

static void release_draw(request *self)
{
    read_state_release(self);
    draw_options_free(options_of(self));
}

static bool decode(request *self, definition *one_shot, problem *why)
{
    draw_options *options = options_of(self);
    if (!self->route->decode(options, one_shot, &self->message, why)) return false;
    request_drop_body(self);
    if (!options->has_seed) options->seed = entropy_next();
    return draws_suit_format(options, self->format, why);
}

static const char *dtype_of(const drawn *result)
{
    if (result->type == CELL_COUNT) return "uint64";
    return result->type == CELL_INDEX ? "uint32" : result->type == CELL_REAL ? "float64" : "int64";
}

static void set_reply(request *self, const drawn *result)
{
    reply *out = &self->reply;
    smp_mode mode = result->asked->mode;
    reply_with_body(out, format_media_type(self->format));
    if (is_seeded(result->asked)) {
        reply_add_number(out, "Sampler-Seed", result->asked->seed);
        reply_add_number(out, "Sampler-Stream", drawn_stream(result));
    }
    if (mode == SMP_MODE_FLIPS) reply_add_number(out, "Sampler-Bits-Used", result->bits_used);
    if (self->format == FORMAT_BINARY) reply_add_header(out, "Sampler-Dtype", dtype_of(result));
    if (result->source) out->etag = result->source->revision;
}

/* Refuses a reply that cannot fit before its first array evicts anything. A draw takes at least
 * four bytes, and two more as text. */
static bool check_reply_fits(const request *self, problem *why)
{
    const draw_options *asked = options_of(self);
    if (asked->mode != SMP_MODE_INDEPENDENT && asked->mode != SMP_MODE_PARENTS) return true;
    size_t cells = asked->count * (asked->mode == SMP_MODE_PARENTS ? asked->mates : 1);
    size_t bytes_each = self->format == FORMAT_BINARY ? 4 : 6;
    return cells <= self->service->memory->limit / bytes_each || FAIL_NO_MEMORY(why);
}

static bool check_stream(const drawn *result, problem *why)
{
    return !result->asked->has_stream || result->asked->stream == drawn_stream(result) ||
           FAIL_AT(why, "stream", PROBLEM_UNSUPPORTED,
                   "this kind of distribution has stream %u only, where a seed of another stream "
                   "gives other draws; leave \"stream\" out to accept that",
                   drawn_stream(result));
}

/* `result` has its source, and is otherwise zero. */
static bool draw(request *self, const distribution *from, drawn *result, problem *why)
{
    const limits *bounds = self->message.limits;
    const draw_options *asked = result->asked = options_of(self);
    result->stop = request_stop(self);
    result->cells.allocator = self->message.allocator;
    bool ok = check_stream(result, why) && check_reply_fits(self, why) &&
              distribution_draw(from, result, bounds, why) &&
              draws_encode(&(map){&self->reply.body, self->format, bounds->max_reply}, result, why);
    if (ok) {
        set_reply(self, result);
        counters *totals = &self->service->counters;
        if (asked->mode == SMP_MODE_COUNTS) {
            wide_counter_add(&totals->counted_draws, asked->count);
        } else {
            counter_add(&totals->draws, result->count);
            self->draw_count = result->count;
        }
    }
    drawn_free(result);
    return ok;
}

static bool is_quick(const request *self, const distribution *from)
{
    return distribution_draws_quickly(from, options_of(self));
}

/* ---- From a registered distribution ---- */

static bool draw_found(request *self, const distribution *from, const description *about,
                       problem *why)
{
    return draw(self, from, &(drawn){.source = about}, why);
}

bool handle_draws(request *self, problem *why)
{
    static const reader draw_reader = {is_quick, draw_found};
    if (!request_new_state(self, sizeof(draw_state), release_draw)) return FAIL_NO_MEMORY(why);
    return decode(self, NULL, why) &&
           read_distribution(self, &draw_reader, options_of(self)->max_stale_ms);
}

/* ---- In one shot ---- */

static void release_one_shot(request *self)
{
    one_shot_state *state = self->state;
    release_draw(self);
    distribution_free(state->built);
    definition_free(&state->definition);
}

/* A large table is freed here, on the worker, and not later on the HTTP thread. */
static bool draw_and_discard(request *self, problem *why)
{
    one_shot_state *state = self->state;
    bool ok = draw(self, state->built, &(drawn){.one_shot = &state->definition}, why);
    if (self->shift.verdict == VERDICT_DEFER && !ok) return false; /* it is taken again */
    distribution_free(state->built);
    state->built = NULL;
    return ok;
}

static bool build(request *self, problem *why)
{
    one_shot_state *state = self->state;
    service *app = self->service;
    state->definition.stop = request_stop(self);
    if (!distribution_build(&state->built, &state->definition, app->settings->kernel, why))
        return false;
    counter_add(&app->counters.builds, 1);
    return request_then(self, is_quick(self, state->built) ? NULL : on_worker, draw_and_discard);
}

bool handle_draws_once(request *self, problem *why)
{
    one_shot_state *state = request_new_state(self, sizeof *state, release_one_shot);
    if (!state) return FAIL_NO_MEMORY(why);
    if (!decode(self, &state->definition, why)) return false;
    state->definition.is_one_shot = true;
    state->definition.may_be_empty = options_of(self)->count == 0 || options_of(self)->at_most;
    async_job *job = distribution_builds_quickly(&state->definition) ? NULL : on_worker;
    return check_if_match(self, (revision){0}, why) && request_then(self, job, build);
}
