#include "proto/reply/map.h"

#include "proto/base/message.h"
#include "proto/json/cbor.h"
#include "proto/json/print.h"
#include "proto/request/read_options.h"

/* Holds the whole of a reply with a few draws. */
#define USUAL_SIZE 512

bool reply_fits(const buffer *out, size_t more, size_t max_reply, problem *why)
{
    if (out->failed) return FAIL_NO_MEMORY(why);
    return out->size + more <= max_reply ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "the reply would be larger than max_reply, %zu bytes; ask for less at a time",
                max_reply);
}

/* In JSON each member begins with a comma, and closing makes a brace of the first. */
void map_open(const map *self)
{
    buffer_reserve(self->out, USUAL_SIZE);
    if (self->format == FORMAT_CBOR) cbor_append_mark(self->out, cbor_encode_indef_map_start);
}

bool map_close(const map *self, problem *why)
{
    if (self->format == FORMAT_CBOR) {
        cbor_append_mark(self->out, cbor_encode_break);
    } else if (buffer_append(self->out, "}\n", 2)) {
        *self->out->data = '{';
    }
    return reply_fits(self->out, 0, self->max_reply, why);
}

static inline void append_quoted(buffer *out, const char *before, span text, const char *after)
{
    char *end = buffer_reserve(out, strlen(before) + text.size + strlen(after) + 1);
    if (end) buffer_end_at(out, stpcpy(mempcpy(stpcpy(end, before), text.text, text.size), after));
}

/* Returns whether the format is CBOR. */
static bool put_name(const map *self, const char *name)
{
    if (self->format == FORMAT_CBOR) {
        cbor_append_text(self->out, span_of(name));
        return true;
    }
    append_quoted(self->out, ",\"", span_of(name), "\":");
    return false;
}

void map_put_null(const map *self, const char *name)
{
    if (put_name(self, name)) {
        cbor_append_mark(self->out, cbor_encode_null);
    } else {
        buffer_append_text(self->out, "null");
    }
}

void map_put_integer(const map *self, const char *name, uint64_t value)
{
    if (put_name(self, name)) {
        cbor_append(self->out, cbor_encode_uint, value);
    } else {
        char *room = buffer_reserve(self->out, PRINT_INTEGER_SIZE);
        if (room) buffer_end_at(self->out, print_unsigned(room, value));
    }
}

void map_put_text(const map *self, const char *name, span text)
{
    if (put_name(self, name)) {
        cbor_append_text(self->out, text);
    } else {
        append_quoted(self->out, "\"", text, "\"");
    }
}

bool map_put_document(const map *self, const char *name, span json, problem *why)
{
    if (!put_name(self, name))
        return buffer_append(self->out, json.text, json.size) || FAIL_NO_MEMORY(why);
    scanner reader = scan_begin(json, MAX_JSON_DEPTH, self->out->allocator);
    return scan_finish(&reader, cbor_append_json(self->out, &reader, why), why);
}

bool map_put_column(const map *self, const char *name, const column *cells, problem *why)
{
    put_name(self, name);
    return column_write(self, cells, why);
}

bool map_put_cell(const map *self, const char *name, const column *cell, problem *why)
{
    put_name(self, name);
    size_t start = self->out->size;
    if (!column_write(self, cell, why) || !reply_fits(self->out, 0, SIZE_MAX, why)) return false;
    self->out->size -= strlen("[]");
    memmove(self->out->data + start, self->out->data + start + 1, self->out->size - start);
    return true;
}

/* ---- Items ---- */

column column_of_labels(column shape, const labels *names)
{
    shape.type = labels_need_escapes(names) ? CELL_STRING : CELL_PLAIN_STRING;
    shape.texts = labels_strings(names);
    return shape;
}

column column_of_values(column shape, const smp_population *population)
{
    shape.type = CELL_VALUE;
    shape.values = smp_population_members(population).values;
    shape.options = smp_population_options_of(population);
    return shape;
}

column column_of_data(column shape, const data_array *data)
{
    shape.type = CELL_DATA;
    shape.data = data;
    return shape;
}

static bool put(const map *self, const char *name, column cells, problem *why)
{
    return map_put_column(self, name, &cells, why);
}

bool map_put_items(const map *self, column shape, const item_view *items, unsigned include,
                   problem *why)
{
    return (!items->labels || put(self, "labels", column_of_labels(shape, items->labels), why)) &&
           (!(include & INCLUDE_VALUES) ||
            put(self, "values", column_of_values(shape, items->population), why)) &&
           (!(include & INCLUDE_DATA) ||
            put(self, "data", column_of_data(shape, items->data), why));
}
