/* Notices a row that sums up the others, which as an item would take half of all draws. */
#ifndef PROTO_CSV_TOTALS_H
#define PROTO_CSV_TOTALS_H

#include "proto/csv/row.h"

typedef struct tally {
    data_row row;
    double value;
} tally;

/* Start from `drop`, and zeros. */
typedef struct totals {
    answer drop;
    size_t count;
    double sum, largest;
    double group; /* the sum since the last row that was dropped */
    tally first, last;
    data_row subtotal; /* the first row that sums up those above it, if any */
} totals;

/* Returns whether the row is an item. */
bool totals_admit(totals *self, const data_row *row, double value);

/* After the last row: refuses a total that the client has said nothing about. */
bool totals_check(const totals *self, problem *why);

#endif
