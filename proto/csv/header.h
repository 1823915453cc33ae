/* Tells titles, the header and the data apart. */
#ifndef PROTO_CSV_HEADER_H
#define PROTO_CSV_HEADER_H

#include "proto/csv/sample.h"

typedef struct header {
    cursor names;  /* its `at` is NULL if the table has no header */
    size_t shift;  /* 1 if the row names have no cell above them, as R writes it; else 0 */
    size_t extent; /* the table's columns */
    cursor body;   /* everything from here on must be data, blank or a comment */
} header;

/* These two take a sample with at least one row of data. */

/* Lines such as "Rows,2" and "Table 1" look like data, but not above a clear header. Returns
 * where such a header starts, or NULL. */
const cursor *header_below_preamble(const sample *rows);

bool header_find(header *out, const sample *rows, const hints *given, problem *why);

/* The name of a column, which is empty if it has none. */
cell header_name(const header *self, size_t column);

/* How many columns have this name. *column becomes the last of them. */
size_t header_search(const header *self, const char *name, size_t *column);

#endif
