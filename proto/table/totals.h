/* Notices a row that sums up the others, which as an item would take half of all draws. */
#ifndef PROTO_TABLE_TOTALS_H
#define PROTO_TABLE_TOTALS_H

#include "proto/table/row.h"

typedef struct valued_row {
    data_row row;
    double value;
} valued_row;

/* Start from `drop`, and zeros. */
typedef struct totals {
    answer drop;
    size_t count;
    double sum, largest;
    double group; /* the sum since the last row that was dropped */
    valued_row first, last;
    data_row subtotal; /* the first row that sums up those above it, if any */
} totals;

/* Returns whether the row is an item. */
bool totals_admit(totals *self, const data_row *row, double value);

/* Whether the row that was admitted last may be a total. */
bool totals_is_last(const totals *self);

/* After the last row: refuses a total that the client has said nothing about, or, if `warnings` is
 * not NULL, warns of it. */
bool totals_check(const totals *self, buffer *warnings, problem *why);

#endif
