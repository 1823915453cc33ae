/* The rows of data in a table's body, each checked against the layout. */
#ifndef PROTO_CSV_ROW_H
#define PROTO_CSV_ROW_H

#include "proto/csv/layout.h"

typedef struct data_row {
    cell weight, label;
    size_t line;
} data_row;

typedef enum row_result { ROW_FOUND, ROW_END, ROW_FAULT } row_result;

/* Takes the next row that is neither blank nor a comment. `place` starts as the layout's body. */
row_result row_next(const layout *table, cursor *place, data_row *out, problem *why);

#endif
