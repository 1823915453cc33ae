/* A long array, printed straight into a reply. */
#ifndef PROTO_ENCODE_COLUMN_H
#define PROTO_ENCODE_COLUMN_H

#include "proto/model/labels.h"

typedef enum cell_type {
    CELL_INDEX,   /* uint32_t */
    CELL_INTEGER, /* int64_t */
    CELL_REAL,    /* double; an infinity prints as null */
    CELL_LABEL,   /* the label of a uint32_t index; or, without cells, of the items from `first` */
} cell_type;

typedef struct column {
    cell_type type;
    const void *cells;
    size_t count;
    size_t row_length; /* cells in each inner array or line; 0 if they are not grouped */
    const labels *labels;
    size_t first;
} column;

/* These append to `out`, and give up as soon as it is clear that it would pass `max_reply`. */

/* `,"name":[...]` */
bool column_write_member(buffer *out, const char *name, const column *self, size_t max_reply,
                         problem *why);

/* A cell or a row a line, with tabs between a row's cells. */
bool column_write_lines(buffer *out, const column *self, size_t max_reply, problem *why);

/* Whether all that was written to `out`, and `more` bytes still to come, may be sent. */
bool reply_fits(const buffer *out, size_t more, size_t max_reply, problem *why);

#endif
