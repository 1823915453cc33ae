/* Reads the column of weights, all of it under one decimal mark and in one unit. */
#ifndef PROTO_TABLE_WEIGHTS_H
#define PROTO_TABLE_WEIGHTS_H

#include "proto/table/row.h"

/* Start from the first four members, and zeros. */
typedef struct weights {
    smp_scale scale;
    int delimiter;
    size_t columns;
    char mark;          /* 0 while unknown */
    size_t mark_line;   /* where the file showed it; 0 if the client gave it */
    data_row doubtful;  /* the first weight that reads differently under each mark, if any */
    bool needs_integer; /* it is in doubt only if `seen_integer` */
    bool seen_integer;  /* some weight from 1 to 999 has no mark */
    size_t open_commas, open_points; /* weights like 1,234 and like 1.234 */
    bool missing;                    /* a row was refused because it has no weight */
    const char *unit;
    size_t unit_line; /* of the first weight that is not zero */
} weights;

/* Show it every row, then choose the mark, and then read every row. */
void weights_observe(weights *self, data_row row);
bool weights_choose_mark(weights *self, problem *why);
bool weights_read(weights *self, data_row row, double *out, problem *why);

#endif
