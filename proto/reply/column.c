#include "proto/reply/column.h"

#include "proto/base/definition.h"
#include "proto/base/number.h"
#include "proto/base/size.h"
#include "proto/json/print.h"
#include "proto/json/string.h"
#include "proto/request/read_options.h"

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

/* JSON has no infinity. This spelling is read back by the daemon, and by most languages. */
static char *print_value(char *out, double value)
{
    return isfinite(value) ? number_write(out, value)
                           : stpcpy(out, value > 0 ? "\"Infinity\"" : "\"-Infinity\"");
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
        bool names_infinity = self->column->type == CELL_EXTENDED_REAL;
        for (size_t i = from; i < to; i++, *end++ = separator) {
            end = (names_infinity ? print_value : print_real)(end, ((const double *)cells)[i]);
        }
    }
    self->out->size = (size_t)(end - self->out->data);
}

static size_t item_of(const column *self, size_t cell)
{
    const uint32_t *indices = self->cells;
    return indices ? indices[cell] : self->first + cell;
}

/* ---- Values ---- */

static char *print_row(char *out, const double *row, size_t columns)
{
    if (row_has_nan(row, columns)) return stpcpy(out, "null");
    for (size_t i = 0; i < columns; i++) {
        *out++ = i == 0 ? '[' : ',';
        out = print_value(out, row[i]);
    }
    return stpcpy(out, "]");
}

static void print_values(const printer *self, size_t from, size_t to)
{
    const smp_population_options *options = smp_population_options_of(self->column->population);
    const double *values = smp_population_members(self->column->population).values;
    double null = null_value(&options->table);
    size_t columns = options->columns;
    for (size_t i = from; i < to && self->out->size <= self->max_reply; i++) {
        const double *row = values + item_of(self->column, i) * columns;
        char *end = buffer_reserve(self->out, columns * (NUMBER_SIZE + 1) + sizeof "],");
        if (!end) return;
        end = columns > 1    ? print_row(end, row, columns)
              : *row == null ? stpcpy(end, "null")
                             : print_value(end, *row);
        *end++ = self->separator;
        self->out->size = (size_t)(end - self->out->data);
    }
}

/* ---- Labels and data ----
 *
 * Among a million items, finding a string and reading it are two cache misses. Each is therefore
 * done for a whole run of cells in a loop of its own, where the misses overlap. */

/* A string of up to this size is copied as one block of this size, with no branch on its length. */
#define SHORT_STRING 32

static const strings *strings_of(const column *self)
{
    return self->type == CELL_LABEL ? labels_strings(self->labels) : self->texts;
}

/* Returns the strings' total size. */
static size_t find_strings(const column *self, size_t from, size_t count, span *out)
{
    const strings *all = strings_of(self);
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        out[i] = strings_get(all, item_of(self, from + i));
        __builtin_prefetch(out[i].text);
        total += out[i].size;
    }
    return total;
}

static char *copy_string(char *out, span text, const strings *all)
{
    size_t offset = (size_t)((uintptr_t)text.text - (uintptr_t)all->text.data);
    if (text.size > SHORT_STRING || offset + SHORT_STRING > all->text.size)
        return mempcpy(out, text.text, text.size);
    memcpy(out, text.text, SHORT_STRING);
    return out + text.size;
}

static void print_strings(const printer *self, size_t from, size_t to)
{
    const column *cells = self->column;
    const strings *all = strings_of(cells);
    bool is_quoted = cells->type != CELL_JSON && self->is_json;
    bool is_escaped =
        is_quoted && (cells->type == CELL_STRING || labels_need_escapes(cells->labels));
    span found[RUN_LENGTH];
    size_t count = to - from, size = find_strings(cells, from, count, found);
    /* In a label, only quotes and backslashes are escaped. */
    char *end =
        buffer_reserve(self->out, (size << is_escaped) + count * sizeof "null" + SHORT_STRING);
    if (!end) return;

    for (size_t i = 0; i < count; i++, *end++ = self->separator) {
        if (found[i].size == 0) {
            end = stpcpy(end, "null");
        } else if (is_escaped) {
            end = json_string_write(end, found[i].text, found[i].size);
        } else {
            *end = '"';
            end = copy_string(end + is_quoted, found[i], all);
            *end = '"';
            end += is_quoted;
        }
    }
    self->out->size = (size_t)(end - self->out->data);
}

/* ---- Whole columns ---- */

/* A lower bound on what printing takes, which shows long strings before memory is spent. */
static size_t least_size(const column *self)
{
    if (self->type < CELL_LABEL || self->type == CELL_VALUE) return 2 * self->count;
    const strings *all = strings_of(self);
    size_t total = self->count;
    for (size_t i = 0; i < self->count; i++) total += strings_get(all, item_of(self, i)).size;
    return total;
}

static bool print_cells(const printer *self, size_t from, size_t to, problem *why)
{
    static void (*const print_run[CELL_TYPE_COUNT])(const printer *, size_t, size_t) = {
        [CELL_INDEX] = print_numbers,  [CELL_INTEGER] = print_numbers,
        [CELL_REAL] = print_numbers,   [CELL_LABEL] = print_strings,
        [CELL_STRING] = print_strings, [CELL_JSON] = print_strings,
        [CELL_VALUE] = print_values,   [CELL_EXTENDED_REAL] = print_numbers,
    };
    while (from < to) {
        size_t stop = size_min(from + RUN_LENGTH, to);
        print_run[self->column->type](self, from, stop);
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

static bool write_member(const printer *self, const char *name, const char *opening,
                         const char *closing, problem *why)
{
    buffer_append_text(self->out, ",\"");
    buffer_append_text(self->out, name);
    buffer_append_text(self->out, opening);
    if (!print_rows(self, why)) return false;
    if (self->column->count > 0) self->out->size--;
    buffer_append_text(self->out, closing);
    return true;
}

bool column_write_member(buffer *out, const char *name, const column *self, size_t max_reply,
                         problem *why)
{
    return write_member(&(printer){out, self, true, ',', max_reply}, name, "\":[", "]", why);
}

bool column_write_single(buffer *out, const char *name, const column *self, size_t max_reply,
                         problem *why)
{
    return write_member(&(printer){out, self, true, ',', max_reply}, name, "\":", "", why);
}

bool column_write_items(buffer *out, column shape, const item_view *items, unsigned include,
                        size_t max_reply, problem *why)
{
    shape.labels = items->labels;
    shape.texts = items->data;
    shape.population = items->population;
    shape.type = CELL_LABEL;
    if (items->labels && !column_write_member(out, "labels", &shape, max_reply, why)) return false;
    shape.type = CELL_VALUE;
    if (include & INCLUDE_VALUES && !column_write_member(out, "values", &shape, max_reply, why))
        return false;
    shape.type = CELL_JSON;
    return !(include & INCLUDE_DATA) || column_write_member(out, "data", &shape, max_reply, why);
}

bool column_write_lines(buffer *out, const column *self, size_t max_reply, problem *why)
{
    char separator = self->row_length ? '\t' : '\n';
    return print_rows(&(printer){out, self, false, separator, max_reply}, why);
}
