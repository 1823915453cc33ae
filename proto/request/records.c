/* The records are written out as a CSV file, so that one set of rules chooses the columns, adds up
 * repeated labels and notices totals. */
#include "proto/request/records.h"

#include "proto/json/pointer.h"
#include "proto/request/csv_options.h"
#include "proto/request/series.h"
#include "proto/table/sample.h"

#define MAX_KEY_SIZE 1024

typedef struct converter {
    scanner *json;
    bool lines;
    size_t max_text;
    const char *null_cell;
    labels *keys; /* in order of first appearance */
    buffer cells; /* for each column, the span of this record's value in the JSON */
    buffer text;
    column_set not_labels; /* the columns that hold arrays, objects or booleans */
} converter;

bool records_are_next(scanner *json, const form *options)
{
    if (scan_peek(json) != TOKEN_ARRAY) return false;
    token first = scan_peek_inside(json);
    return first == TOKEN_OBJECT ||
           (options->given && (first == TOKEN_ARRAY || first == TOKEN_STRING)) ||
           csv_is_none(csv_options_of(options).weight_column);
}

/* ---- Finding a record's values ---- */

static bool find_key(converter *self, size_t *column, problem *why)
{
    span key;
    if (!scan_key(self->json, &key, why)) return false;
    if (key.size == 0) key = span_of(" ");
    *column = labels_find(self->keys, key.text, key.size);
    if (*column != SMP_NOWHERE) return true;
    *column = labels_count(self->keys);
    size_t repeat;
    return labels_push(self->keys, key.text, key.size, MAX_KEY_SIZE, why) &&
           labels_index(self->keys, &repeat, why);
}

static bool take_value(converter *self, size_t column, problem *why)
{
    if (column >= CSV_MAX_COLUMNS)
        return FAIL(why, PROBLEM_OVER_LIMIT, "records have at most %d fields; leave some out",
                    CSV_MAX_COLUMNS);
    while (self->cells.size <= column * sizeof(span)) {
        if (!buffer_append(&self->cells, &(span){0}, sizeof(span))) return FAIL_NO_MEMORY(why);
    }
    span *value = (span *)self->cells.data + column;
    if (value->text) return FAIL(why, PROBLEM_BAD_JSON, "a key is repeated; give it once");
    token type = scan_peek_scalar(self->json);
    if (type == TOKEN_ARRAY || type == TOKEN_OBJECT || type == TOKEN_BOOLEAN)
        self->not_labels |= column_bit(column);
    const char *first = self->json->at;
    if (!scan_skip(self->json, why)) return false;
    *value = span_between(first, self->json->at);
    return true;
}

static bool take_record(converter *self, token type, problem *why)
{
    scanner *json = self->json;
    self->cells.size = 0;
    token next = scan_peek(json);
    bool nested = next == TOKEN_OBJECT || next == TOKEN_ARRAY;
    if (next != type && (nested || type == TOKEN_OBJECT || type == TOKEN_ARRAY))
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "this record is not like the first; write all in one form");
    if (!nested) return take_value(self, 0, why);

    char closer = type == TOKEN_OBJECT ? '}' : ']';
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, closer, i); i++) {
        size_t column = i;
        if (type == TOKEN_OBJECT && !find_key(self, &column, why)) return false;
        if (!take_value(self, column, why)) return false;
    }
    return scan_close(json, closer, why);
}

/* ---- Writing them as a row ---- */

/* A line end becomes another control character, so that each record stays on one line. No label
 * may hold either. A backslash needs no escape, since the reader tries doubled quotes first. */
static void write_quoted(buffer *text, span string)
{
    char *first = buffer_reserve(text, 2 * string.size + 2), *out = first;
    if (!first) return;
    *out++ = '"';
    for (size_t i = 0; i < string.size; i++) {
        char c = string.text[i];
        if (c == '"') *out++ = '"';
        *out++ = (char)(c == '\n' || c == '\r' ? '\v' : c);
    }
    *out++ = '"';
    text->size += (size_t)(out - first);
}

static bool write_cell(converter *self, span value, problem *why)
{
    if (!value.text) return true;
    scanner json = scan_begin(value, 1, self->text.allocator);
    token type = scan_peek_scalar(&json);
    span content = span_of(type == TOKEN_ARRAY ? "[...]" : "{...}");
    bool read = type == TOKEN_ARRAY || type == TOKEN_OBJECT || scan_scalar(&json, &content, why);
    if (type == TOKEN_NULL) content = span_of(self->null_cell);
    if (read && type == TOKEN_STRING) write_quoted(&self->text, content);
    if (read && type != TOKEN_STRING) buffer_append(&self->text, content.text, content.size);
    buffer_free(&json.unescaped);
    return read;
}

static bool write_row(converter *self, problem *why)
{
    const span *cells = (const span *)self->cells.data;
    size_t count = self->cells.size / sizeof *cells, keys = labels_count(self->keys);
    for (size_t i = 0; i < count || i < keys; i++) {
        if (i > 0) buffer_append(&self->text, ",", 1);
        if (i < count && !write_cell(self, cells[i], why)) return false;
    }
    return buffer_append(&self->text, "\n", 1) || FAIL_NO_MEMORY(why);
}

static void write_header(converter *self)
{
    for (size_t i = 0; i < labels_count(self->keys); i++) {
        write_quoted(&self->text, series_key(self->keys, i));
        buffer_append(&self->text, i + 1 < labels_count(self->keys) ? "," : "\n", 1);
    }
}

static bool more_records(converter *self, size_t count)
{
    if (!self->lines) return scan_more(self->json, ']', count);
    scan_space(self->json);
    return self->json->at < self->json->end;
}

/* Each row has a cell for every key, so the first pass can already tell that there are too many. */
static bool check_size(const converter *self, size_t rows, problem *why)
{
    return (self->text.size <= self->max_text &&
            rows * labels_count(self->keys) <= self->max_text) ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "as a table, the records take more than max_body; leave out the keys that few of "
                "them have");
}

static bool take_records(converter *self, bool write, problem *why)
{
    if (!self->lines && !scan_open(self->json, why)) return false;
    token type = scan_peek(self->json);
    for (size_t i = 0; more_records(self, i); i++) {
        if (take_record(self, type, why) && (!write || write_row(self, why)) &&
            check_size(self, i, why))
            continue;
        if (!self->lines) return FAILED_IN_ELEMENT(why, i);
        if (!why->line && why->code != PROBLEM_OUT_OF_SPACE) why->line = i + 1;
        return false;
    }
    return self->lines || scan_close(self->json, ']', why);
}

/* A record may leave out a key, so a first pass collects them all. */
static bool convert(converter *self, problem *why)
{
    const char *start = self->json->at;
    if (!take_records(self, false, why)) return false;
    self->json->at = start;
    write_header(self);
    return take_records(self, true, why);
}

/* ---- Reading the rows ---- */

static bool read_rows(definition *out, const converter *self, const form *fields,
                      const limits *bounds, problem *why)
{
    csv_options options = csv_options_of(fields);
    options.are_records = true;
    options.delimiter = ',';
    options.header = labels_count(self->keys) > 0 ? YES : NO;
    options.comments = NO;
    options.not_labels = self->not_labels;
    options.blanks_are_missing = YES;
    options.skip = options.footer = 0;
    options.has_footer = true;
    if (!options.decimal) options.decimal = '.';

    csv_reading chosen;
    span text = {self->text.data ? self->text.data : "", self->text.size};
    if (csv_read(out, &chosen, text, &options, bounds, why)) {
        csv_options_report(&out->read_as, fields, &chosen, self->keys);
        return true;
    }
    if (self->lines) return false;
    why->pointer[0] = '\0';
    if (why->line > 0) pointer_prepend_index(why, why->line - 1);
    why->line = 0;
    return false;
}

static bool read_records(definition *out, scanner *json, const form *options,
                         const message *request, problem *why)
{
    converter self = {
        .json = json,
        .lines = out->origin == FROM_LINES,
        .max_text = request->limits->max_body,
        .null_cell = out->table.scale == SMP_SCALE_LOG_WEIGHTS ? "null" : "",
        .keys = labels_new(request->allocator),
        .cells.allocator = request->allocator,
        .text.allocator = request->allocator,
    };
    bool read = (self.keys || FAIL_NO_MEMORY(why)) && convert(&self, why) &&
                read_rows(out, &self, options, request->limits, why);
    labels_free(self.keys);
    buffer_free(&self.cells);
    buffer_free(&self.text);
    return read;
}

bool records_read_array(definition *out, scanner *json, const form *options, const message *request,
                        problem *why)
{
    out->origin = FROM_RECORDS;
    return read_records(out, json, options, request, why);
}

bool records_read_lines(definition *out, scanner json, const form *options, const message *request,
                        problem *why)
{
    out->origin = FROM_LINES;
    bool read = read_records(out, &json, options, request, why);
    buffer_free(&json.unescaped);
    return read;
}
