#include "proto/reply/description.h"

#include "proto/base/names.h"
#include "proto/base/number.h"
#include "proto/json/print.h"

#include <math.h>

#define LISTING_START "{\"distributions\":["

/* An empty text stands for null. */
static void put_json(const map *to, const char *name, const char *json, const char *end)
{
    problem unused; /* a lack of memory shows in the buffer too */
    map_put_document(to, name, end > json ? span_between(json, end) : span_of("null"), &unused);
}

static void put_string(const map *to, const char *name, const char *text)
{
    char json[JSON_STRING_SIZE(NAME_SIZE)];
    put_json(to, name, json, *text ? json_string_write(json, text, strlen(text)) : json);
}

static void put_time(const map *to, const char *name, int64_t ms)
{
    char text[PRINT_TIME_SIZE];
    map_put_text(to, name, span_between(text, print_time(text, ms)));
}

/* Every write is answered with one, and building it with jansson would take a third of its time. */
bool description_write(buffer *out, const description *self, span members)
{
    const map *to = &(map){out, FORMAT_JSON, SIZE_MAX};
    size_t start = out->size;
    bool is_finite = self->kind == KIND_FINITE;
    double bound = self->summary.error_bound;
    char text[PRINT_IDENT_SIZE]; /* which holds any number too */

    map_put_text(to, "id", span_between(text, print_ident(text, &self->id)));
    put_string(to, "name", self->name);
    put_string(to, "kind", kind_names[self->kind]);
    put_string(to, "method",
               is_finite && self->method != NO_METHOD ? method_names[self->method] : "");
    map_put_integer(to, "version", self->revision.version);
    put_json(to, "size", text, is_finite ? print_unsigned(text, self->summary.size) : text);
    put_json(to, "error_bound", text, isfinite(bound) ? number_write(text, bound) : text);
    map_put_integer(to, "bytes", self->summary.bytes);
    map_put_text(to, "epoch", span_between(text, print_hex(text, self->epoch)));
    put_time(to, "created_at", self->created_ms);
    put_time(to, "updated_at", self->updated_ms);
    if (self->ttl_ms > 0) {
        put_time(to, "expires_at", self->updated_ms + self->ttl_ms);
    } else {
        map_put_null(to, "expires_at");
    }
    if (self->capacity > 0) map_put_integer(to, "capacity", self->capacity);
    buffer_append(out, members.text, members.size);
    if (!buffer_append_text(out, "}")) return false;
    out->data[start] = '{'; /* in place of the first member's comma */
    return true;
}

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
    self->last = found->id;
    if (found->revision.version == 0)
        return buffer_printf(&self->damaged, ",\"%s\"", text_of_ident(&found->id).text) ||
               FAIL_NO_MEMORY(why);
    buffer_append_text(self->out, self->out->size == 0 ? LISTING_START : ",");
    return (description_write(self->out, found, (span){0}) || FAIL_NO_MEMORY(why)) &&
           reply_fits(self->out, 0, self->max_reply, why);
}

bool listing_encoder_finish(listing_encoder *self, problem *why)
{
    if (self->out->size == 0) buffer_append_text(self->out, LISTING_START);
    if (self->damaged.size > 0) {
        buffer_append_text(self->out, "],\"damaged\":[");
        buffer_append(self->out, self->damaged.data + 1, self->damaged.size - 1);
    }
    if (self->seen > self->limit) {
        buffer_printf(self->out, "],\"next\":\"%s\"}\n", text_of_ident(&self->last).text);
    } else {
        buffer_append_text(self->out, "],\"next\":null}\n");
    }
    return reply_fits(self->out, 0, self->max_reply, why);
}
