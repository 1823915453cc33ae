/* /v1/distributions and /v1/distributions/{id} */
#include "proto/reply/description.h"
#include "proto/reply/draws.h"
#include "proto/request/definition.h"
#include "proto/request/options.h"
#include "server/base/clock.h"
#include "server/http/handlers.h"

#include <uuid.h>

/* ---- Registering ---- */

typedef struct put_state {
    write_state shared;
    definition definition;
} put_state;

static void release_put(request *self)
{
    write_state_release(self);
    definition_free(&((put_state *)self->state)->definition);
}

#define PREVIEW_ITEMS 10

static bool put_preview(const map *to, const distribution *built, problem *why)
{
    item_view items;
    buffer first = {.allocator = to->out->allocator};
    bool ok = distribution_items(built, &items, why) &&
              page_encode(&(map){&first, FORMAT_JSON, to->max_reply}, &items, 0,
                          (page){.limit = PREVIEW_ITEMS}, (smp_stop){0}, why) &&
              map_put_document(to, "preview", (span){first.data, first.size - 1}, why);
    buffer_free(&first);
    return ok;
}

/* Describes what would be stored, as version 0, which nothing stored has. */
static bool reply_to_dry_run(request *self, put_state *state, problem *why)
{
    write_request *write = &state->shared.write;
    description about = {0};
    write_describe_put(write, &about);
    about.created_ms = about.updated_ms = clock_wall_ms();
    map members = {&write->reply, FORMAT_JSON, self->message.limits->max_reply};
    return (about.kind != KIND_FINITE || put_preview(&members, write->contents, why)) &&
           reply_with_description(&self->reply, MHD_HTTP_OK, &about,
                                  (span){write->reply.data, write->reply.size}, why);
}

static bool build(request *self, problem *why)
{
    put_state *state = self->state;
    write_request *write = &state->shared.write;
    service *app = self->service;
    write->definition = &state->definition;
    state->definition.stop = request_stop(self);
    if (!distribution_build(&write->contents, &state->definition, app->settings->kernel, why))
        return false;
    counter_add(&app->counters.builds, 1);
    if (!map_put_read_as(&(map){&write->reply, FORMAT_JSON, SIZE_MAX}, &state->definition, why))
        return false;
    if (state->definition.is_dry_run) return reply_to_dry_run(self, state, why);
    return distribution_save(write->contents, &write->saved, why) && write_and_reply(self, why);
}

bool handle_put(request *self, problem *why)
{
    put_state *state = request_new_state(self, sizeof *state, release_put);
    if (!state) return FAIL_NO_MEMORY(why);
    definition *sent = &state->definition;
    if (!write_prepare(self, WRITE_PUT, why) || !definition_decode(sent, &self->message, why))
        return false;
    if (!sent->name[0] && self->id_name.size > 0)
        memcpy(sent->name, self->id_name.text, self->id_name.size);
    request_drop_body(self);
    return request_then(self, distribution_builds_quickly(sent) ? NULL : on_worker, build);
}

bool handle_register(request *self, problem *why)
{
    if (!handle_put(self, why)) return false;
    uuid_generate_random(((write_state *)self->state)->write.id.bytes);
    return true;
}

/* ---- Deleting ---- */

bool handle_delete(request *self, problem *why)
{
    if (!request_new_state(self, sizeof(write_state), write_state_release))
        return FAIL_NO_MEMORY(why);
    return no_options_decode(&self->message, why) && write_prepare(self, WRITE_DELETE, why) &&
           write_and_reply(self, why);
}

/* ---- Describing ---- */

static bool reply_with_found(request *self, problem *why)
{
    const description *found = &((record_query *)self->state)->found;
    if (!check_if_match(self, found->revision, why)) return false;
    if (is_not_modified(self, found->revision))
        return reply_not_modified(&self->reply, found->revision);
    return reply_with_description(&self->reply, MHD_HTTP_OK, found, (span){0}, why);
}

static void wait_for_description(request *self)
{
    query_describe(self->state, &self->service->registry);
}

static bool reply_with_definition(request *self, const distribution *from, const description *about,
                                  problem *why)
{
    buffer member = {.allocator = self->message.allocator};
    span json = {from->stored_definition.data, from->stored_definition.size};
    bool ok = map_put_document(&(map){&member, FORMAT_JSON, SIZE_MAX}, "definition", json, why) &&
              reply_with_description(&self->reply, MHD_HTTP_OK, about,
                                     (span){member.data, member.size}, why);
    buffer_free(&member);
    return ok;
}

/* Only the definition needs the distribution to be loaded. */
static bool describe_with_definition(request *self, problem *why)
{
    static const reader definition_reader = {.read = reply_with_definition};
    if (!request_new_state(self, sizeof(read_state), read_state_release))
        return FAIL_NO_MEMORY(why);
    return read_distribution(self, &definition_reader, 0);
}

bool handle_describe(request *self, problem *why)
{
    bool wants_definition;
    if (!description_options_decode(&wants_definition, &self->message, why)) return false;
    if (wants_definition) return describe_with_definition(self, why);
    record_query *asked = request_new_state(self, sizeof *asked, NULL);
    if (!asked) return FAIL_NO_MEMORY(why);
    asked->outcome = &self->outcome;
    asked->id = self->id;
    bool is_ready = query_try_describe(asked, &self->service->registry, self->began_ns);
    return request_then(self, is_ready ? NULL : wait_for_description, reply_with_found);
}

/* ---- Listing ---- */

typedef struct list_state {
    record_query query;
    listing_encoder encoder;
} list_state;

static void release_list(request *self)
{
    buffer_free(&((list_state *)self->state)->encoder.damaged);
}

static bool add_to_listing(void *encoder, const description *found, problem *why)
{
    return listing_encoder_add(encoder, found, why);
}

static bool reply_with_listing(request *self, problem *why)
{
    return listing_encoder_finish(&((list_state *)self->state)->encoder, why) &&
           reply_with_body(&self->reply, format_media_type(FORMAT_JSON));
}

static void wait_for_listing(request *self)
{
    query_list(&((list_state *)self->state)->query, &self->service->registry);
}

bool handle_list(request *self, problem *why)
{
    list_state *state = request_new_state(self, sizeof *state, release_list);
    if (!state) return FAIL_NO_MEMORY(why);
    state->query = (record_query){
        .outcome = &self->outcome, .visit = add_to_listing, .context = &state->encoder};
    listing *which = &state->query.which;
    if (!listing_decode(which, &self->message, why)) return false;
    state->encoder = (listing_encoder){.out = &self->reply.body,
                                       .limit = which->limit,
                                       .max_reply = self->message.limits->max_reply,
                                       .damaged.allocator = self->message.allocator};
    which->limit++; /* to learn whether there is a next page */
    return request_then(self, wait_for_listing, reply_with_listing);
}
