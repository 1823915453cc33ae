/* /v1/distributions and /v1/distributions/{id} */
#include "proto/decode/definition.h"
#include "proto/encode/definition.h"
#include "server/http/handlers.h"
#include "server/http/reading.h"
#include "server/http/writing.h"

#include <uuid.h>

static bool build(request *self, problem *why)
{
    write_request *order = &self->order;
    service *app = self->service;
    order->definition = &self->definition;
    if (!distribution_build(&order->contents, &self->definition, app->settings->kernel, why) ||
        !definition_write_stored(&self->definition, &order->recipe, why)) {
        return false;
    }
    counter_add(&app->counters.builds, 1);
    return write_and_reply(self, why);
}

bool handle_put(request *self, problem *why)
{
    if (!write_prepare(self, WRITE_PUT, why) ||
        !definition_decode(&self->definition, &self->message, why)) {
        return false;
    }
    request_drop_body(self);
    return request_then(self, unless_quick(distribution_builds_quickly(&self->definition)), build);
}

bool handle_register(request *self, problem *why)
{
    if (!handle_put(self, why)) return false;
    uuid_generate_random(self->order.id.bytes);
    return true;
}

bool handle_delete(request *self, problem *why)
{
    return no_options_decode(&self->message, why) && write_prepare(self, WRITE_DELETE, why) &&
           write_and_reply(self, why);
}

static bool reply_with_found(request *self, problem *why)
{
    const description *found = &self->query.found;
    return check_if_match(self, found->revision, why) &&
           reply_with_description(&self->reply, MHD_HTTP_OK, found);
}

static void wait_for_description(request *self)
{
    query_describe(&self->query, &self->service->registry);
}

bool handle_describe(request *self, problem *why)
{
    if (!no_options_decode(&self->message, why)) return false;
    self->query.id = self->id;
    bool is_ready = query_try_describe(&self->query, &self->service->registry, self->began_ns);
    return request_then(self, is_ready ? NULL : wait_for_description, reply_with_found);
}

static bool add_to_listing(void *encoder, const description *found, problem *why)
{
    return listing_encoder_add(encoder, found, why);
}

static bool reply_with_listing(request *self, problem *why)
{
    return listing_encoder_finish(&self->listing, why) &&
           reply_with_body(&self->reply, format_media_type(FORMAT_JSON));
}

static void wait_for_listing(request *self)
{
    query_list(&self->query, &self->service->registry);
}

bool handle_list(request *self, problem *why)
{
    listing *which = &self->query.which;
    if (!listing_decode(which, &self->message, why)) return false;
    self->listing = (listing_encoder){.out = &self->reply.body,
                                      .limit = which->limit,
                                      .max_reply = self->message.limits->max_reply};
    which->limit++; /* to learn whether there is a next page */
    self->query.visit = add_to_listing;
    self->query.context = &self->listing;
    return request_then(self, wait_for_listing, reply_with_listing);
}
