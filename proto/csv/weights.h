/* Reads the column of weights, all of it under one decimal mark and in one unit. */
#ifndef PROTO_CSV_WEIGHTS_H
#define PROTO_CSV_WEIGHTS_H

#include "proto/csv/row.h"

/* Start from the first three members, and zeros. */
typedef struct weights {
    const csv_options *options;
    int delimiter;
    char mark;         /* 0 while unknown */
    size_t mark_line;  /* where the table showed it; 0 if the client gave it */
    data_row doubtful; /* the first weight that reads differently under each mark, if any */
    bool needs_whole;  /* it is in doubt only if `seen_whole` */
    bool seen_whole;   /* some weight from 1 to 999 has no mark */
    size_t open_commas, open_points; /* weights like 1,234 and like 1.234 */
    const char *unit;
    size_t unit_line; /* of the first weight that is not zero */
} weights;

/* Show it every row, then settle the mark, and then read every row. */
void weights_observe(weights *self, const data_row *row);
bool weights_settle(weights *self, problem *why);
bool weights_read(weights *self, const data_row *row, double *out, problem *why);

#endif
