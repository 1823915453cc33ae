#include "server/http/handlers.h"

#include "proto/json/print.h"
#include "server/settings/types.h"

#include <ctype.h>
#include <xxhash.h>

#define GZIP_HEADER_SIZE 10
#define COLLECTION_PATH "/v1/distributions/"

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

/* 32-bit FNV-1a, which is part of the store format too. Case, spaces and quotes do not change what
 * a Content-Type means. The result is never 0, which in a receipt matches any type. */
static uint32_t digest_content_type(const char *type)
{
    uint32_t digest = 2166136261U;
    for (const char *c = type; c && *c; c++) {
        if (!strchr(" \t\"", *c))
            digest = (digest ^ (uint32_t)tolower((unsigned char)*c)) * 16777619U;
    }
    return digest | 1;
}

bool read_idempotency_key(write_key *out, const request *asked, problem *why)
{
    const char *key = asked->head.fields[FIELD_IDEMPOTENCY_KEY];
    if (!key) return true;
    if (!*key)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "Idempotency-Key is empty; give a unique text, or none");
    digest_add_text(&out->digest, asked->route->method);
    digest_add_text(&out->digest, asked->route->path);
    digest_add(&out->digest, &asked->id, sizeof asked->id);
    digest_add_text(&out->digest, key);

    for (size_t i = 0; i < asked->message.query_count; i++) {
        digest_add_text(&out->fingerprint, asked->message.query[i].key);
        digest_add_text(&out->fingerprint, asked->message.query[i].value);
    }

    if (asked->format == FORMAT_CBOR) digest_add_text(&out->fingerprint, "cbor");

    /* A gzip header holds the time, which differs if a client compresses again for its retry. */
    span body = {asked->message.body, asked->message.body_size};
    if (asked->message.gzipped && body.size > GZIP_HEADER_SIZE)
        body = (span){body.text + GZIP_HEADER_SIZE, body.size - GZIP_HEADER_SIZE};
    digest_add(&out->fingerprint, body.text, body.size);
    uint32_t type = body.size > 0 ? digest_content_type(asked->message.content_type) : 0;
    memcpy(out->fingerprint.bytes + FINGERPRINT_BODY_SIZE, &type, sizeof type);
    return true;
}

bool write_prepare(request *self, write_kind what, problem *why)
{
    const char *const *fields = self->head.fields;
    write_request *write = write_of(self);
    write->outcome = &self->outcome;
    write->reply.allocator = self->message.allocator;
    write->kind = what;
    write->id = self->id;
    write->condition = (condition){fields[FIELD_IF_MATCH], fields[FIELD_IF_NONE_MATCH]};
    write->has_key = fields[FIELD_IDEMPOTENCY_KEY];
    write->is_key_final = self->is_key_final;
    write->batch_key = self->batch_key;
    return read_idempotency_key(&write->key, self, why);
}

static void add_location(request *self, const ident *id)
{
    span prefix = proxy_path_prefix(&self->head, self->service->settings);
    char location[MAX_PATH_PREFIX + sizeof COLLECTION_PATH + PRINT_IDENT_SIZE];
    char *end = stpcpy(mempcpy(location, prefix.text, prefix.size), COLLECTION_PATH);
    *print_ident(end, id) = '\0';
    reply_add_header(&self->reply, MHD_HTTP_HEADER_LOCATION, location);
}

static bool reply_to_take(request *self, write_request *write)
{
    self->draw_count = write->draw_count;
    counter_add(&self->service->counters.draws, write->draw_count);
    SWAP(buffer, self->reply.body, write->reply);
    reply_with_body(&self->reply, format_media_type(self->format));
    self->reply.etag = write->about.revision;
    return true;
}

static bool reply_to_write(request *self, problem *why)
{
    write_request *write = write_of(self);
    if (write->result == WRITE_DELETED) return true;
    if (self->route->patch == PATCH_TAKE) return reply_to_take(self, write);
    span members = {write->reply.data, write->reply.size};
    if (!reply_with_description(&self->reply, write->result, &write->about, members, why))
        return false;
    if (write->result == WRITE_CREATED) add_location(self, &write->about.id);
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

bool refuse_unless_repeated(request *self, problem *why)
{
    if (!request_new_state(self, sizeof(write_state), write_state_release))
        return FAIL_NO_MEMORY(why);
    return write_prepare(self, WRITE_REFUSAL, why) && write_and_reply(self, why);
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
bool handle_patch(request *self, problem *why)
{
    patch_state *state = request_new_state(self, sizeof *state, release_patch);
    if (!state) return FAIL_NO_MEMORY(why);
    state->shared.write.patch = &state->patch;
    state->shared.write.format = self->format;
    if (!write_prepare(self, WRITE_PATCH, why) ||
        !patch_decode(&state->patch, self->route->patch, &self->message, why))
        return false;
    request_drop_body(self);
    return look_up_then(self, 0, write_and_reply);
}
