/* .../draws and .../parents, from a registered distribution or one in the request. */
#include "server/base/entropy.h"
#include "server/http/handlers.h"
#include "server/http/reading.h"
#include "server/registry/drawing.h"

typedef bool options_decoder(draw_options *out, definition *one_shot, const message *sent,
                             problem *why);

static bool decode(request *self, options_decoder *decoder, definition *one_shot, problem *why)
{
    if (!decoder(&self->options, one_shot, &self->message, why)) return false;
    request_drop_body(self);
    if (!self->options.has_seed) self->options.seed = entropy_next();
    return draws_suit_format(&self->options, self->format, why);
}

static void set_reply(request *self, const drawn *result)
{
    reply *out = &self->reply;
    reply_with_body(out, format_media_type(self->format));
    reply_add_number(out, "Sampler-Seed", self->options.seed);
    reply_add_number(out, "Sampler-Stream", SMP_STREAM_VERSION);
    if (self->options.mode == DRAW_BITS)
        reply_add_number(out, "Sampler-Bits-Used", result->bits_used);
    if (result->source) reply_add_etag(out, result->source->revision);
}

/* `about` is NULL for a one-shot draw. */
static bool draw(request *self, const distribution *from, const description *about, problem *why)
{
    const limits *most = self->message.limits;
    const buffer empty = {.allocator = self->message.allocator};
    drawn result = {
        .asked = &self->options, .source = about, .cells = empty, .probabilities = empty};
    bool ok = drawing_run(from, &result, most->max_draws, why) &&
              draws_encode(&self->reply.body, &result, self->format, most->max_reply, why);
    if (ok) {
        set_reply(self, &result);
        bool is_counts = self->options.mode == DRAW_COUNTS;
        counter_add(&self->service->counters.draws, is_counts ? self->options.count : result.count);
    }
    buffer_free(&result.cells);
    buffer_free(&result.probabilities);
    return ok;
}

static bool is_quick(const request *self, const distribution *from)
{
    return drawing_is_quick(from, &self->options);
}

static bool draw_registered(request *self, options_decoder *decoder, problem *why)
{
    static const reader drawer = {is_quick, draw};
    return decode(self, decoder, NULL, why) &&
           read_distribution(self, &drawer, self->options.max_stale_ms);
}

bool handle_draws(request *self, problem *why)
{
    return draw_registered(self, draw_options_decode, why);
}

bool handle_parents(request *self, problem *why)
{
    return draw_registered(self, parent_options_decode, why);
}

static bool draw_and_discard(request *self, problem *why)
{
    bool ok = draw(self, &self->one_shot, NULL, why);
    distribution_free(&self->one_shot);
    return ok;
}

static bool build(request *self, problem *why)
{
    service *app = self->service;
    if (!distribution_build(&self->one_shot, &self->definition, app->settings->kernel, why))
        return false;
    counter_add(&app->counters.builds, 1);
    return request_then(self, unless_quick(is_quick(self, &self->one_shot)), draw_and_discard);
}

static bool draw_once(request *self, options_decoder *decoder, problem *why)
{
    return decode(self, decoder, &self->definition, why) &&
           check_if_match(self, (revision){0}, why) &&
           request_then(self, unless_quick(distribution_builds_quickly(&self->definition)), build);
}

bool handle_draws_once(request *self, problem *why)
{
    return draw_once(self, draw_options_decode, why);
}

bool handle_parents_once(request *self, problem *why)
{
    return draw_once(self, parent_options_decode, why);
}
