#include "server/http/writing.h"

#include "proto/json/print.h"
#include "server/http/routes.h"

#include <xxhash.h>

#define LOCATION_PREFIX "/v1/distributions/"

static write_request *write_of(const request *self)
{
    return &((write_state *)self->state)->write;
}

void write_state_release(request *self)
{
    read_state_release(self);
    write_request_free(write_of(self));
}

/* Digests are stored in receipts, so how they are made must not change. */
static void digest_add(ident *digest, const void *bytes, size_t size)
{
    XXH128_canonical_t pair[2];
    memcpy(&pair[0], digest, sizeof *digest);
    XXH128_canonicalFromHash(&pair[1], XXH3_128bits(bytes, size));
    XXH128_canonicalFromHash(&pair[0], XXH3_128bits(pair, sizeof pair));
    memcpy(digest, &pair[0], sizeof *digest);
}

static void digest_add_text(ident *digest, const char *text)
{
    digest_add(digest, text, text ? strlen(text) : 0);
}

static void take_digests(write_request *order, const request *asked, const char *key)
{
    digest_add_text(&order->key, asked->route->method);
    digest_add_text(&order->key, asked->route->path);
    digest_add(&order->key, &asked->id, sizeof asked->id);
    digest_add_text(&order->key, key);

    for (size_t i = 0; i < asked->head.query_count; i++) {
        digest_add_text(&order->fingerprint, asked->head.query[i].key);
        digest_add_text(&order->fingerprint, asked->head.query[i].value);
    }
    digest_add(&order->fingerprint, asked->body.data, asked->body.size);
}

bool write_prepare(request *self, write_kind what, problem *why)
{
    const char *const *fields = self->head.fields;
    const char *key = fields[FIELD_IDEMPOTENCY_KEY];
    if (key && !*key) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "Idempotency-Key is empty; give a unique text, or none");
    }
    write_request *order = write_of(self);
    order->outcome = &self->outcome;
    order->reply.allocator = self->message.allocator;
    order->kind = what;
    order->id = self->id;
    order->condition = (condition){fields[FIELD_IF_MATCH], fields[FIELD_IF_NONE_MATCH]};
    order->has_key = key;
    if (key) take_digests(order, self, key);
    return true;
}

static bool reply_to_write(request *self, problem *why)
{
    const write_request *order = write_of(self);
    if (order->result == WRITE_DELETED) return reply_with_nothing(&self->reply);
    span members = {order->reply.data, order->reply.size};
    if (!reply_with_description(&self->reply, order->result, &order->about, members, why))
        return false;
    if (order->result == WRITE_CREATED) {
        char location[sizeof LOCATION_PREFIX + PRINT_IDENT_SIZE];
        *print_ident(stpcpy(location, LOCATION_PREFIX), &order->about.id) = '\0';
        reply_add_header(&self->reply, MHD_HTTP_HEADER_LOCATION, location);
    }
    return true;
}

static void wait_for_writer(request *self)
{
    writer_submit(write_of(self), &self->service->registry);
}

bool write_and_reply(request *self, problem *why)
{
    (void)why;
    return request_then(self, wait_for_writer, reply_to_write);
}

typedef struct patch_state {
    write_state shared;
    patch patch;
} patch_state;

static void release_patch(request *self)
{
    write_state_release(self);
    patch_free(&((patch_state *)self->state)->patch);
}

/* Any version will do for the lookup: it only spares the writer, whom all wait for, a cold load. */
bool write_patch(request *self, patch_type type, problem *why)
{
    patch_state *state = request_new_state(self, sizeof *state, release_patch);
    if (!state) return FAIL_NO_MEMORY(why);
    state->shared.write.patch = &state->patch;
    if (!write_prepare(self, WRITE_PATCH, why) ||
        !patch_decode(&state->patch, type, &self->message, why))
        return false;
    request_drop_body(self);
    return look_up_then(self, 0, write_and_reply);
}
