/* Where a table keeps its weights and labels. */
#ifndef PROTO_CSV_LAYOUT_H
#define PROTO_CSV_LAYOUT_H

#include "proto/csv/hints.h"

typedef struct layout {
    cursor body;       /* everything from here on must be data, blank or a comment */
    size_t weight;     /* columns, from 0 */
    size_t label;      /* SMP_NOWHERE for none */
    size_t min_width;  /* a shorter row has lost a cell, and the others may have moved */
    size_t max_extent; /* a longer row has a delimiter inside a cell */
    answer comments;
    bool hash_labels;       /* the labels start with '#' */
    bool certain_delimiter; /* as delimiter_find() reports it */
} layout;

bool layout_find(layout *out, const char *text, size_t size, const hints *given, problem *why);

#endif
