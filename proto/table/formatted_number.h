/* Numbers as people and spreadsheets format them: 1,234.5 or 1.234,5 or 1 234,5 or 25% or $5. */
#ifndef PROTO_TABLE_FORMATTED_NUMBER_H
#define PROTO_TABLE_FORMATTED_NUMBER_H

#include "proto/table/cursor.h"

typedef struct formatted_number {
    double value;
    const char *unit; /* "%", a currency sign, or NULL; equal units are equal pointers */
} formatted_number;

/* Reads a whole cell, given the decimal mark: '.' or ','. The other mark may only stand between
 * thousands. The value is the double nearest to what is written, and 25% is 0.25. */
bool formatted_number_read(cell text, char mark, formatted_number *out);

/* Whether the cell is a number under either mark. */
bool formatted_number_is_number(cell text);

/* What one cell says about its column's decimal mark. */
typedef enum mark_evidence {
    MARK_UNSEEN, /* it has no mark, or is no number */
    MARK_EITHER, /* 1,234 and 1.234 are numbers both ways */
    MARK_POINT,
    MARK_COMMA,
} mark_evidence;

mark_evidence formatted_number_evidence(cell text);

#endif
