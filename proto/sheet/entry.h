/* The rows of data in a table's body, each checked against the layout. */
#ifndef PROTO_SHEET_ENTRY_H
#define PROTO_SHEET_ENTRY_H

#include "proto/sheet/layout.h"

typedef struct entry {
    cell weight, label;
    size_t line;
} entry;

typedef enum entry_result { ENTRY_FOUND, ENTRY_END, ENTRY_FAULT } entry_result;

/* Takes the next row that is neither blank nor a comment. `place` starts as the layout's body. */
entry_result entry_next(const layout *table, scanner *place, entry *out, problem *why);

#endif
