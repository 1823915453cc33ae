/* Where a file keeps its weights and labels. Three steps find out, each from a sample of rows. */
#ifndef PROTO_TABLE_LAYOUT_H
#define PROTO_TABLE_LAYOUT_H

#include "proto/table/sample.h"

/* Start from the first two members, and zeros. */
typedef struct layout {
    csv_options options;
    buffer *warnings;

    bool certain_delimiter; /* the client or the writer's format gave it, and not the best fit */

    cursor names;  /* the header; its `at` is NULL if there is none */
    size_t shift;  /* 1 if the header has no cell above the row names, as R writes it; else 0 */
    size_t extent; /* columns; a longer row has a delimiter inside a cell */
    cursor body;   /* every line from here on must be a row, blank or a comment */

    size_t weight, label; /* columns from 0, or SMP_NOWHERE; in one row, the first weight's */
    size_t violation;     /* likewise */
    size_t min_width;     /* a shorter row has lost a cell, and the others may have moved */
    bool hash_labels;     /* the labels start with '#' */
    size_t columns;       /* of weights, and then the violation */
    uint16_t position[CSV_MAX_COLUMNS]; /* if several: each column's place among them, from 1 */
} layout;

/* Sets start->delimiter, and moves its two ends past the lines that are not part of the table. */
bool layout_find_delimiter(layout *self, cursor *start, problem *why);

/* Takes the sample, and tells titles, the header and the rows apart. */
bool layout_find_header(layout *self, sample *rows, cursor start, problem *why);

bool layout_find_columns(layout *self, const sample *rows, problem *why);

/* The name of a column, which is empty if it has none. */
cell layout_name(const layout *self, size_t column);

/* How many columns of a header have this name. *column becomes the last of them. */
size_t header_search(cursor names, span name, size_t *column);

#endif
