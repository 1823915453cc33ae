/* Reading items back: .../weights and .../items */
#include "proto/reply/draws.h"
#include "proto/request/options.h"
#include "server/http/handlers.h"

static map map_of(request *self)
{
    return (map){&self->reply.body, self->format, self->message.limits->max_reply};
}

static bool reply_with_map(request *self, const description *about)
{
    reply_with_body(&self->reply, format_media_type(self->format));
    self->reply.etag = about->revision;
    return true;
}

/* ---- A page of items ---- */

typedef struct page_state {
    read_state read;
    page page;
} page_state;

/* A page takes no longer than as many draws with their values and probabilities. */
static bool is_page_quick(const request *self, const distribution *from)
{
    page which = ((const page_state *)self->state)->page;
    item_view items;
    if (!distribution_items(from, &items, &(problem){0})) return true;
    draw_options alike = {
        .count = page_length(which, smp_population_members(items.population).count),
        .probabilities = true,
        .include = which.include | INCLUDE_VALUES,
    };
    return distribution_draws_quickly(from, &alike);
}

static bool reply_with_page(request *self, const distribution *from, const description *about,
                            problem *why)
{
    item_view items;
    map out = map_of(self);
    return distribution_items(from, &items, why) &&
           page_encode(&out, &items, about->revision.version,
                       ((const page_state *)self->state)->page, request_stop(self), why) &&
           reply_with_map(self, about);
}

bool handle_read_weights(request *self, problem *why)
{
    static const reader page_reader = {is_page_quick, reply_with_page};
    page_state *state = request_new_state(self, sizeof *state, read_state_release);
    if (!state) return FAIL_NO_MEMORY(why);
    return page_decode(&state->page, &self->message, why) &&
           read_distribution(self, &page_reader, 0);
}

/* ---- One item ---- */

typedef struct item_state {
    read_state read;
    buffer label; /* with a NUL after it */
} item_state;

static void release_item(request *self)
{
    read_state_release(self);
    buffer_free(&((item_state *)self->state)->label);
}

static bool reply_with_item(request *self, const distribution *from, const description *about,
                            problem *why)
{
    const buffer *sent = &((const item_state *)self->state)->label;
    span label = {sent->data, sent->size - 1};
    item_view items;
    if (!distribution_items(from, &items, why)) return false;
    size_t index = items.labels ? labels_find(items.labels, label) : SMP_NOWHERE;
    if (index == SMP_NOWHERE)
        return FAIL(
            why, PROBLEM_NOT_FOUND, "no item has the label \"%.*s\"; %s", SPAN_QUOTED(label),
            items.labels ? "it may have been evicted or removed" : "these items have no labels");
    map out = map_of(self);
    return item_encode(&out, &items, about->revision.version, index, why) &&
           reply_with_map(self, about);
}

bool handle_read_item(request *self, problem *why)
{
    static const reader item_reader = {.read = reply_with_item};
    item_state *state = request_new_state(self, sizeof *state, release_item);
    if (!state) return FAIL_NO_MEMORY(why);
    state->label.allocator = self->message.allocator;
    return label_option_decode(&state->label, &self->message, why) &&
           read_distribution(self, &item_reader, 0);
}
