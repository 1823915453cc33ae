#include "proto/reply/description.h"

#include "proto/base/names.h"
#include "proto/json/print.h"

#include <math.h>

#define LISTING_START "{\"distributions\":["

static json_t *time_json(int64_t ms)
{
    char text[PRINT_TIME_SIZE];
    return json_stringn_nocheck(text, (size_t)(print_time(text, ms) - text));
}

static json_t *description_json(const description *self)
{
    bool is_finite = self->kind == KIND_FINITE;
    double bound = self->summary.error_bound;
    char epoch[PRINT_HEX_SIZE];
    /* clang-format off */
    json_t *document = json_pack("{ss ss? ss ss? sI so so sI ss% so so so}",
        "id", text_of_ident(&self->id).text,
        "name", self->name[0] ? self->name : NULL,
        "kind", kind_names[self->kind],
        "method", is_finite && self->method != NO_METHOD ? method_names[self->method] : NULL,
        "version", (json_int_t)self->revision.version,
        "size", is_finite ? json_integer((json_int_t)self->summary.size) : json_null(),
        "error_bound", isfinite(bound) ? json_real(bound) : json_null(),
        "bytes", (json_int_t)self->summary.bytes,
        "epoch", epoch, (size_t)(print_hex(epoch, self->epoch) - epoch),
        "created_at", time_json(self->created_ms),
        "updated_at", time_json(self->updated_ms),
        "expires_at", self->ttl_ms ? time_json(self->updated_ms + self->ttl_ms) : json_null());
    /* clang-format on */
    if (self->capacity == 0 ||
        json_object_set_new(document, "capacity", json_integer((json_int_t)self->capacity)) == 0)
        return document;
    json_decref(document);
    return NULL;
}

bool description_write(buffer *out, const description *self, span members)
{
    json_t *document = description_json(self);
    bool ok = buffer_append_text(out, "{") && document_append(out, document, JSON_EMBED) &&
              buffer_append(out, members.text, members.size) && buffer_append_text(out, "}");
    json_decref(document);
    return ok;
}

/* The values may quote any bytes of a request, which jansson would refuse. */
bool map_put_read_as(const map *to, const definition *source, problem *why)
{
    const buffer *texts = &source->read_as;
    if (texts->size == 0) return true;
    buffer json = {.allocator = to->out->allocator};
    char *end = buffer_reserve(&json, JSON_STRING_SIZE(texts->size));
    if (!end) return FAIL_NO_MEMORY(why);
    for (size_t at = 0, i = 0; at < texts->size; i++, at += strlen(texts->data + at) + 1) {
        *end++ = (char)(i == 0 ? '{' : i % 2 ? ':' : ',');
        end = json_string_write(end, texts->data + at, strlen(texts->data + at));
    }
    *end++ = '}';
    bool ok = map_put_document(to, "read_as", span_between(json.data, end), why);
    buffer_free(&json);
    return ok;
}

/* Each description is printed as it comes, since a whole page as a tree would take many times the
 * memory, none of it counted against memory_limit. */
bool listing_encoder_add(listing_encoder *self, const description *found, problem *why)
{
    if (++self->seen > self->limit) return true;
    buffer_append_text(self->out, self->seen == 1 ? LISTING_START : ",");
    self->last = found->id;
    return (description_write(self->out, found, (span){0}) || FAIL_NO_MEMORY(why)) &&
           reply_fits(self->out, 0, self->max_reply, why);
}

bool listing_encoder_finish(listing_encoder *self, problem *why)
{
    if (self->seen == 0) buffer_append_text(self->out, LISTING_START);
    if (self->seen > self->limit) {
        buffer_printf(self->out, "],\"next\":\"%s\"}\n", text_of_ident(&self->last).text);
    } else {
        buffer_append_text(self->out, "],\"next\":null}\n");
    }
    return reply_fits(self->out, 0, self->max_reply, why);
}
