/* A long array, written straight into a reply as JSON, lines of text or CBOR. */
#include "proto/base/definition.h"
#include "proto/base/number.h"
#include "proto/json/cbor.h"
#include "proto/json/print.h"
#include "proto/reply/map.h"

#include <math.h>
#include <nettle/base64.h>

/* Cells are printed in runs, which keeps the room reserved for the longest ones small. */
#define RUN_LENGTH 1024

/* Reserved after a large column, so that the few bytes which end the reply do not move it. */
#define SLACK 64

/* The most that goes around a string: a tag and a head, or quotes and a comma. */
#define CELL_OVERHEAD (3 + CBOR_HEAD_SIZE)

typedef struct printer {
    map to;
    const column *column;
    char separator; /* follows every cell but in CBOR; the end of a row overwrites it */
} printer;

static size_t item_of(const column *self, size_t cell)
{
    const uint32_t *indices = self->cells;
    return indices ? indices[cell] : self->first + cell;
}

/* ---- Numbers as text ---- */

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
    char *end = buffer_reserve(self->to.out, (to - from) * (NUMBER_SIZE + 1));
    if (!end) return;
    const void *cells = self->column->cells;
    const cell_type type = self->column->type;
    const char separator = self->separator;
    if (type == CELL_INDEX) {
        for (size_t i = from; i < to; i++, *end++ = separator)
            end = print_unsigned(end, ((const uint32_t *)cells)[i]);
    } else if (type == CELL_COUNT || type == CELL_INTEGER) {
        for (size_t i = from; i < to; i++, *end++ = separator)
            end = print_signed(end, ((const int64_t *)cells)[i]);
    } else {
        for (size_t i = from; i < to; i++, *end++ = separator)
            end = (type == CELL_REAL ? print_real : print_value)(end, ((const double *)cells)[i]);
    }
    buffer_end_at(self->to.out, end);
}

/* An item's row of values, or NULL if it has none. `null` is the null_value() of its scale. */
static const double *row_of(const column *self, size_t cell, double null)
{
    size_t columns = self->options->columns;
    const double *row = self->values + item_of(self, cell) * columns;
    return (columns > 1 ? row_has_nan(row, columns) : *row == null || isnan(*row)) ? NULL : row;
}

static char *print_row(char *out, const double *row, size_t columns)
{
    if (!row) return stpcpy(out, "null");
    if (columns == 1) return print_value(out, *row);
    for (size_t i = 0; i < columns; i++) {
        *out++ = i == 0 ? '[' : ',';
        out = print_value(out, row[i]);
    }
    return stpcpy(out, "]");
}

static void print_values(const printer *self, size_t from, size_t to)
{
    const smp_population_options *options = self->column->options;
    double null = null_value(&options->table);
    buffer *out = self->to.out;
    for (size_t i = from; i < to && out->size <= self->to.max_reply; i++) {
        char *end = buffer_reserve(out, options->columns * (NUMBER_SIZE + 1) + sizeof "],");
        if (!end) return;
        end = print_row(end, row_of(self->column, i, null), options->columns);
        *end++ = self->separator;
        buffer_end_at(out, end);
    }
}

/* ---- Numbers as typed arrays ---- */

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "cells are sent as they lie in memory");

static void pack_values(char *out, const column *self)
{
    const double null = null_value(&self->options->table), missing = NAN;
    for (size_t i = 0; i < self->count; i++) {
        const double *row = row_of(self, i, null);
        for (size_t j = 0; j < self->options->columns; j++)
            out = mempcpy(out, row ? &row[j] : &missing, sizeof *row);
    }
}

/* Begins the array of two elements that tag 40 is around: the dimensions, then the cells. */
static void pack_dimensions(buffer *out, const column *cells, size_t columns)
{
    size_t mates = cells->row_length;
    cbor_append(out, cbor_encode_tag, TAG_ROWS);
    cbor_append(out, cbor_encode_array_start, 2);
    cbor_append(out, cbor_encode_array_start, mates > 0 && columns > 1 ? 3 : 2);
    cbor_append(out, cbor_encode_uint, mates > 0 ? cells->count / mates : cells->count);
    if (mates > 0) cbor_append(out, cbor_encode_uint, mates);
    if (columns > 1) cbor_append(out, cbor_encode_uint, columns);
}

static bool pack_numbers(const map *to, const column *cells, problem *why)
{
    static const uint64_t tags[] = {
        [CELL_INDEX] = TAG_UINT32_ARRAY,          [CELL_COUNT] = TAG_UINT64_ARRAY,
        [CELL_INTEGER] = TAG_INT64_ARRAY,         [CELL_REAL] = TAG_FLOAT64_ARRAY,
        [CELL_EXTENDED_REAL] = TAG_FLOAT64_ARRAY, [CELL_VALUE] = TAG_FLOAT64_ARRAY,
    };
    size_t columns = cells->type == CELL_VALUE ? cells->options->columns : 1;
    size_t size = cells->count * columns * cell_size(cells->type);
    if (cells->row_length > 0 || columns > 1) pack_dimensions(to->out, cells, columns);
    cbor_append(to->out, cbor_encode_tag, tags[cells->type]);
    cbor_append(to->out, cbor_encode_bytestring_start, size);
    if (!reply_fits(to->out, size, to->max_reply, why)) return false;

    char *room = buffer_reserve(to->out, size + SLACK);
    if (!room) return FAIL_NO_MEMORY(why);
    if (cells->type == CELL_VALUE) {
        pack_values(room, cells);
    } else if (size > 0) {
        memcpy(room, cells->cells, size);
    }
    to->out->size += size;
    return true;
}

/* ---- Labels ----
 *
 * Among a million items, finding a string and reading it are two cache misses. Each is therefore
 * done for a whole run of cells in a loop of its own, where the misses overlap. */

/* A string of up to this size is copied as one block of this size, with no branch on its length. */
#define SHORT_STRING 16

/* Returns the strings' total size. Both ends are fetched, since one may lie on two cache lines. */
static size_t find_strings(const column *self, size_t from, size_t count, span *out)
{
    const strings all = *self->texts;
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        out[i] = strings_get(&all, item_of(self, from + i));
        __builtin_prefetch(out[i].text);
        __builtin_prefetch(out[i].text + out[i].size);
        total += out[i].size;
    }
    return total;
}

/* `limit` is the end of the block that `text` lies in. */
static char *copy_string(char *out, span text, const char *limit)
{
    if (text.size > SHORT_STRING || limit - text.text < SHORT_STRING)
        return mempcpy(out, text.text, text.size);
    memcpy(out, text.text, SHORT_STRING);
    return out + text.size;
}

static char *pack_head(char *out, size_t (*encode)(uint64_t, unsigned char *, size_t), size_t value)
{
    return out + encode(value, (unsigned char *)out, CBOR_HEAD_SIZE);
}

static char *print_null(char *out, format form)
{
    return form == FORMAT_CBOR ? out + cbor_encode_null((unsigned char *)out, 1)
                               : stpcpy(out, "null");
}

static void print_strings(const printer *self, size_t from, size_t to)
{
    const format form = self->to.format;
    const cell_type type = self->column->type;
    const char separator = self->separator;
    bool is_quoted = form == FORMAT_JSON;
    bool is_escaped = is_quoted && type == CELL_STRING;
    span found[RUN_LENGTH];
    size_t count = to - from, size = find_strings(self->column, from, count, found);
    /* Only quotes and backslashes are escaped, so a string at most doubles. */
    char *end = buffer_reserve(self->to.out, (size << is_escaped) + count * CELL_OVERHEAD + SLACK);
    if (!end) return;

    const char *limit =
        size > 0 ? self->column->texts->text.data + self->column->texts->text.size : NULL;
    for (size_t i = 0; i < count; i++) {
        if (found[i].size == 0) {
            end = print_null(end, form);
        } else if (form == FORMAT_CBOR) {
            end = pack_head(end, cbor_encode_string_start, found[i].size);
            end = copy_string(end, found[i], limit);
        } else if (is_escaped) {
            end = json_string_write(end, found[i].text, found[i].size);
        } else {
            *end = '"';
            end = copy_string(end + is_quoted, found[i], limit);
            *end = '"';
            end += is_quoted;
        }
        *end = separator;
        end += form != FORMAT_CBOR;
    }
    buffer_end_at(self->to.out, end);
}

/* ---- Data ---- */

static size_t printed_size(const datum *data, format form)
{
    if (!data) return 0;
    return data->is_json || form == FORMAT_CBOR ? data->size : BASE64_ENCODE_RAW_LENGTH(data->size);
}

static char *print_datum(char *out, const datum *data, format form)
{
    if (!data) return print_null(out, form);
    if (form == FORMAT_CBOR) {
        if (data->is_json) out = pack_head(out, cbor_encode_tag, TAG_JSON);
        out = pack_head(out, cbor_encode_bytestring_start, data->size);
    } else if (!data->is_json) {
        *out++ = '"';
        base64_encode_raw(out, data->size, (const uint8_t *)data->bytes);
        return stpcpy(out + printed_size(data, form), "\"");
    }
    return mempcpy(out, data->bytes, data->size);
}

static void print_data(const printer *self, size_t from, size_t to)
{
    const datum *found[RUN_LENGTH];
    size_t count = to - from, size = count * CELL_OVERHEAD;
    for (size_t i = 0; i < count; i++)
        found[i] = data_get(self->column->data, item_of(self->column, from + i));
    for (size_t i = 0; i < count; i++) size += printed_size(found[i], self->to.format);
    char *end = buffer_reserve(self->to.out, size + SLACK);
    if (!end) return;
    for (size_t i = 0; i < count; i++) {
        end = print_datum(end, found[i], self->to.format);
        *end = self->separator;
        end += self->to.format != FORMAT_CBOR;
    }
    buffer_end_at(self->to.out, end);
}

/* ---- Whole columns ---- */

static size_t least_cell_size(const column *self, size_t cell)
{
    if (self->type == CELL_DATA) return datum_bytes(data_get(self->data, item_of(self, cell))).size;
    if (self->type != CELL_VALUE) return strings_get(self->texts, item_of(self, cell)).size;
    return row_of(self, cell, NAN) ? 2 * self->options->columns - 1 : 1;
}

/* A lower bound on what printing takes, which shows long cells before time and memory are spent.
 * They are measured only if they might not fit in `room`, since that finds each a second time. */
static size_t least_size(const column *self, size_t room)
{
    if (self->type < CELL_VALUE) return 2 * self->count;
    size_t total = self->count;
    size_t longest = self->type == CELL_VALUE  ? 2 * self->options->columns
                     : self->type == CELL_DATA ? self->data->max_size
                                               : self->texts->max_size;
    if (self->count <= room / (longest + 1)) return total;
    for (size_t i = 0; i < self->count && total <= room; i++) total += least_cell_size(self, i);
    return total;
}

static bool print_cells(const printer *self, size_t from, size_t to, problem *why)
{
    cell_type type = self->column->type;
    void (*print_run)(const printer *, size_t, size_t) = type < CELL_VALUE    ? print_numbers
                                                         : type == CELL_VALUE ? print_values
                                                         : type == CELL_DATA  ? print_data
                                                                              : print_strings;
    for (size_t end; from < to; from = end) {
        end = size_min(from - from % RUN_LENGTH + RUN_LENGTH, to);
        print_run(self, from, end);
        if (!reply_fits(self->to.out, 0, self->to.max_reply, why)) return false;
        if (end % RUN_LENGTH == 0 && !check_not_stopped(&self->column->stop, why)) return false;
    }
    return true;
}

static void open_array(const map *to, size_t length)
{
    if (to->format == FORMAT_JSON) buffer_append(to->out, "[", 1);
    if (to->format == FORMAT_CBOR) cbor_append(to->out, cbor_encode_array_start, length);
}

static bool print_rows(const printer *self, problem *why)
{
    const column *cells = self->column;
    buffer *out = self->to.out;
    for (size_t from = 0; from < cells->count; from += cells->row_length) {
        open_array(&self->to, cells->row_length);
        if (!print_cells(self, from, from + cells->row_length, why)) return false;
        if (self->to.format == FORMAT_CBOR) continue;
        out->data[out->size - 1] = self->to.format == FORMAT_JSON ? ']' : '\n';
        if (self->to.format == FORMAT_JSON) buffer_append(out, ",", 1);
    }
    return true;
}

bool column_write(const map *to, const column *cells, problem *why)
{
    if (to->format == FORMAT_CBOR && cells->type <= CELL_VALUE) return pack_numbers(to, cells, why);
    size_t room = to->max_reply - size_min(to->out->size, to->max_reply);
    if (!reply_fits(to->out, least_size(cells, room), to->max_reply, why)) return false;

    size_t mates = cells->row_length;
    printer self = {*to, cells, (char)(to->format == FORMAT_JSON ? ',' : mates ? '\t' : '\n')};
    open_array(to, mates ? cells->count / mates : cells->count);
    if (!(mates ? print_rows(&self, why) : print_cells(&self, 0, cells->count, why))) return false;
    if (to->format != FORMAT_JSON) return true;
    to->out->size -= cells->count > 0; /* the last comma */
    return buffer_append(to->out, "]", 1) || FAIL_NO_MEMORY(why);
}
