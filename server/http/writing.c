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

/* Part of the store format: receipts hold these digests. */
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

static void compute_digests(write_request *write, const request *asked, const char *key)
{
    digest_add_text(&write->key, asked->route->method);
    digest_add_text(&write->key, asked->route->path);
    digest_add(&write->key, &asked->id, sizeof asked->id);
    digest_add_text(&write->key, key);

    for (size_t i = 0; i < asked->head.query_count; i++) {
        digest_add_text(&write->fingerprint, asked->head.query[i].key);
        digest_add_text(&write->fingerprint, asked->head.query[i].value);
    }
    digest_add(&write->fingerprint, asked->body.data, asked->body.size);
}

bool write_prepare(request *self, write_kind what, problem *why)
{
    const char *const *fields = self->head.fields;
    const char *key = fields[FIELD_IDEMPOTENCY_KEY];
    if (key && !*key) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "Idempotency-Key is empty; give a unique text, or none");
    }
    write_request *write = write_of(self);
    write->outcome = &self->outcome;
    write->reply.allocator = self->message.allocator;
    write->kind = what;
    write->id = self->id;
    write->condition = (condition){fields[FIELD_IF_MATCH], fields[FIELD_IF_NONE_MATCH]};
    write->has_key = key;
    if (key) compute_digests(write, self, key);
    return true;
}

static bool reply_to_write(request *self, problem *why)
{
    const write_request *write = write_of(self);
    if (write->result == WRITE_DELETED) return reply_with_nothing(&self->reply);
    span members = {write->reply.data, write->reply.size};
    if (!reply_with_description(&self->reply, write->result, &write->about, members, why))
        return false;
    if (write->result == WRITE_CREATED) {
        char location[sizeof LOCATION_PREFIX + PRINT_IDENT_SIZE];
        *print_ident(stpcpy(location, LOCATION_PREFIX), &write->about.id) = '\0';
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

/* The lookup accepts any version. Its only purpose is to load the table here, and not in the
 * writer, where the load would delay other writes. */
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
