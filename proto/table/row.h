/* The rows in the body of a file, each checked against the layout. */
#ifndef PROTO_TABLE_ROW_H
#define PROTO_TABLE_ROW_H

#include "proto/table/layout.h"

typedef struct data_row {
    cell weight, label;
    size_t line;
} data_row;

typedef struct row_reader {
    const layout *table;
    cursor start, place; /* before and after the last row */
    cursor names;        /* in the header, if the weights stand in one row */
    data_row row;

    size_t rows, gaps; /* rows below a row or a header, and how many had a blank row between */
    size_t blank_line; /* the first such blank row, or 0 */
    problem doubt;     /* about another line that may be misread; its `line` is 0 if none */

    cell weights[CSV_MAX_COLUMNS]; /* of `row`, if it has several */
} row_reader;

typedef enum row_result { ROW_FOUND, ROW_END, ROW_FAULT } row_result;

void row_begin(row_reader *self, const layout *table);

/* Takes the next row that is neither blank nor a comment. If the weights stand in one row, each of
 * its cells counts as a row. Reading can go on after a fault. */
row_result row_next(row_reader *self, problem *why);

/* After the last row: warns of the lines that may have been misread. */
void row_warn(const row_reader *self);

/* The row with one of its weights. */
static inline data_row row_with_weight(const row_reader *self, size_t column)
{
    data_row row = self->row;
    if (column > 0) row.weight = self->weights[column];
    return row;
}

#endif
