/* A long array, printed straight into a reply. */
#ifndef PROTO_REPLY_COLUMN_H
#define PROTO_REPLY_COLUMN_H

#include "proto/reply/item_view.h"

typedef enum cell_type {
    CELL_INDEX,         /* uint32_t */
    CELL_INTEGER,       /* int64_t */
    CELL_REAL,          /* double; an infinity prints as null */
    CELL_EXTENDED_REAL, /* double; an infinity prints as "Infinity" */

    /* These print a part of each item. The cells are the items' uint32_t indices; or, if there are
     * no cells, the items are those from `first` on. */
    CELL_LABEL,
    CELL_STRING, /* one of `texts`, without control characters, in quotes */
    CELL_JSON,   /* one of `texts` as it is; null if it is empty */
    CELL_VALUE,  /* a number or a row; null for weight zero or unevaluated fitness */
    CELL_TYPE_COUNT
} cell_type;

typedef struct column {
    cell_type type;
    const void *cells;
    size_t count;
    size_t row_length;    /* cells in each inner array or line; 0 if they are not grouped */
    const labels *labels; /* for CELL_LABEL */
    const strings *texts;
    const smp_population *population; /* for CELL_VALUE */
    size_t first;
} column;

/* These append to `out`, and give up as soon as it is clear that it would pass `max_reply`. */

/* `,"name":[...]` */
bool column_write_member(buffer *out, const char *name, const column *self, size_t max_reply,
                         problem *why);

/* `,"name":...`, for a column of one cell. */
bool column_write_single(buffer *out, const char *name, const column *self, size_t max_reply,
                         problem *why);

/* The members "labels", if the items have them, and "values" and "data", if `include` has their
 * INCLUDE_ bits. `shape` gives the items and their grouping. */
bool column_write_items(buffer *out, column shape, const item_view *items, unsigned include,
                        size_t max_reply, problem *why);

/* A cell or a row a line, with tabs between a row's cells. */
bool column_write_lines(buffer *out, const column *self, size_t max_reply, problem *why);

/* Whether all that was written to `out`, and `more` bytes still to come, may be sent. */
bool reply_fits(const buffer *out, size_t more, size_t max_reply, problem *why);

#endif
