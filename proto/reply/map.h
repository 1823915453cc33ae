/* The body of a reply, as a map whose members are written as JSON or as CBOR by the same calls.
 *
 * In both formats a run of members stands by itself, so some may be written to another buffer
 * first, and be appended between map_open() and map_close() later. */
#ifndef PROTO_REPLY_MAP_H
#define PROTO_REPLY_MAP_H

#include "proto/base/data.h"
#include "proto/base/labels.h"
#include "proto/reply/headers.h"

/* A lack of memory or a reply beyond `max_reply` shows in the next call that returns a bool. */
typedef struct map {
    buffer *out;
    format format;
    size_t max_reply;
} map;

/* The map is the whole of `out`, and has at least one member. */
void map_open(const map *self);
bool map_close(const map *self, problem *why);

void map_put_null(const map *self, const char *name);
void map_put_integer(const map *self, const char *name, uint64_t value);

/* A text of the daemon's own, in which JSON would escape nothing. */
void map_put_text(const map *self, const char *name, span text);

/* A small JSON text of the daemon's own, which CBOR holds as the same maps, arrays and numbers. */
bool map_put_document(const map *self, const char *name, span json, problem *why);

/* Whether all that was written to `out`, and `more` bytes still to come, may be sent. */
bool reply_fits(const buffer *out, size_t more, size_t max_reply, problem *why);

/* ---- Columns: long arrays ---- */

typedef enum cell_type {
    CELL_INDEX,         /* uint32_t */
    CELL_COUNT,         /* uint64_t, up to SMP_MAX_COUNT */
    CELL_INTEGER,       /* int64_t */
    CELL_REAL,          /* double; in JSON an infinity is null */
    CELL_EXTENDED_REAL, /* double; in JSON an infinity is "Infinity" */

    /* These show a part of each item. The cells are the items' uint32_t indices; or, if there are
     * no cells, the items are those from `first` on. */
    CELL_VALUE,  /* one of `values`: a number or a row; null, or NaN in CBOR, if it has none */
    CELL_STRING, /* one of `texts`, which have no control characters; null if it is empty */
    CELL_PLAIN_STRING, /* the same, where they have no quotes or backslashes either */
    CELL_DATA,         /* one of `data`, or null; in JSON, bytes are a base64 string */
} cell_type;

typedef struct column {
    cell_type type;
    const void *cells;
    size_t count;
    size_t row_length; /* cells in each inner array or line; 0 if they are not grouped */
    size_t first;
    const strings *texts;
    const data_array *data;
    const double *values;
    const smp_population_options *options; /* of the values */
    smp_stop stop;                         /* is asked now and then */
} column;

/* Of a type whose cells are the numbers themselves. */
static inline size_t cell_size(cell_type type)
{
    return type == CELL_INDEX ? sizeof(uint32_t) : sizeof(uint64_t);
}

/* These give up as soon as it is clear that the reply would pass max_reply. */
bool map_put_column(const map *self, const char *name, const column *cells, problem *why);

/* A column of one cell, without an array around it. For JSON only. */
bool map_put_cell(const map *self, const char *name, const column *cell, problem *why);

/* The cells alone, without a name. As FORMAT_TEXT that is a cell or a row a line, with tabs. */
bool column_write(const map *to, const column *cells, problem *why);

/* ---- The columns of a finite distribution's items ---- */

typedef struct item_view {
    const smp_population *population;
    const labels *labels; /* or NULL */
    const data_array *data;
    span definition; /* in its stored form; empty in one shot */
} item_view;

/* `shape` gives the items and their grouping. */
column column_of_labels(column shape, const labels *names);
column column_of_values(column shape, const smp_population *population);
column column_of_data(column shape, const data_array *data);

/* The members "labels", if the items have them, and "values" and "data", if `include` has their
 * INCLUDE_ bits. */
bool map_put_items(const map *self, column shape, const item_view *items, unsigned include,
                   problem *why);

#endif
