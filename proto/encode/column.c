#include "proto/encode/column.h"

#include "proto/base/number.h"
#include "proto/base/size.h"
#include "proto/json/print.h"
#include "proto/json/string.h"

#include <math.h>

/* Cells are printed in runs, which keeps the room reserved for the longest ones small. */
#define RUN_LENGTH 1024

typedef struct printer {
    buffer *out;
    const column *column;
    bool is_json;
    char separator; /* follows every cell; the end of a row overwrites it */
    size_t max_reply;
} printer;

bool reply_fits(const buffer *out, size_t more, size_t max_reply, problem *why)
{
    if (out->failed) return FAIL_NO_MEMORY(why);
    return out->size + more <= max_reply ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "the reply would be larger than max_reply, %zu bytes; ask for less at a time",
                max_reply);
}

static char *print_real(char *out, double value)
{
    return isfinite(value) ? number_write(out, value) : stpcpy(out, "null");
}

static void print_numbers(const printer *self, size_t from, size_t to)
{
    char *end = buffer_reserve(self->out, (to - from) * (NUMBER_SIZE + 1));
    if (!end) return;
    const void *cells = self->column->cells;
    const char separator = self->separator;
    if (self->column->type == CELL_INDEX) {
        for (size_t i = from; i < to; i++, *end++ = separator) {
            end = print_unsigned(end, ((const uint32_t *)cells)[i]);
        }
    } else if (self->column->type == CELL_INTEGER) {
        for (size_t i = from; i < to; i++, *end++ = separator) {
            end = print_signed(end, ((const int64_t *)cells)[i]);
        }
    } else {
        for (size_t i = from; i < to; i++, *end++ = separator) {
            end = print_real(end, ((const double *)cells)[i]);
        }
    }
    self->out->size = (size_t)(end - self->out->data);
}

static const char *label_of(const column *self, size_t cell, size_t *size)
{
    const uint32_t *indices = self->cells;
    return labels_get(self->labels, indices ? indices[cell] : self->first + cell, size);
}

static void print_labels(const printer *self, size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        size_t size;
        const char *label = label_of(self->column, i, &size);
        char *end = buffer_reserve(self->out, JSON_STRING_SIZE(size) + 1);
        if (!end) return;
        end = self->is_json ? json_string_write(end, label, size) : mempcpy(end, label, size);
        *end++ = self->separator;
        self->out->size = (size_t)(end - self->out->data);
    }
}

/* A lower bound on what printing takes, which shows long labels before memory is spent. */
static size_t least_size(const column *self)
{
    if (self->type != CELL_LABEL) return 2 * self->count;
    size_t total = self->count;
    for (size_t i = 0, size; i < self->count; i++, total += size) label_of(self, i, &size);
    return total;
}

static bool print_cells(const printer *self, size_t from, size_t to, problem *why)
{
    while (from < to) {
        size_t stop = size_min(from + RUN_LENGTH, to);
        (self->column->type == CELL_LABEL ? print_labels : print_numbers)(self, from, stop);
        if (!reply_fits(self->out, 0, self->max_reply, why)) return false;
        from = stop;
    }
    return true;
}

static bool print_rows(const printer *self, problem *why)
{
    const column *cells = self->column;
    if (!reply_fits(self->out, least_size(cells), self->max_reply, why)) return false;
    if (cells->row_length == 0) return print_cells(self, 0, cells->count, why);

    for (size_t from = 0; from < cells->count; from += cells->row_length) {
        if (self->is_json) buffer_append(self->out, "[", 1);
        if (!print_cells(self, from, from + cells->row_length, why)) return false;
        self->out->data[self->out->size - 1] = self->is_json ? ']' : '\n';
        if (self->is_json) buffer_append(self->out, ",", 1);
    }
    return true;
}

bool column_write_member(buffer *out, const char *name, const column *self, size_t max_reply,
                         problem *why)
{
    buffer_append_text(out, ",\"");
    buffer_append_text(out, name);
    buffer_append_text(out, "\":[");
    if (!print_rows(&(printer){out, self, true, ',', max_reply}, why)) return false;
    if (self->count > 0) out->size--;
    buffer_append_text(out, "]");
    return true;
}

bool column_write_lines(buffer *out, const column *self, size_t max_reply, problem *why)
{
    char separator = self->row_length ? '\t' : '\n';
    return print_rows(&(printer){out, self, false, separator, max_reply}, why);
}
