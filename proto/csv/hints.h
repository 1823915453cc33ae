/* The client's options, checked and in the form that the reader uses. */
#ifndef PROTO_CSV_HINTS_H
#define PROTO_CSV_HINTS_H

#include "proto/csv/csv.h"
#include "proto/csv/cursor.h"

typedef enum answer { UNSAID, YES, NO } answer;

typedef struct column_hint {
    const char *option; /* "weight_column" or "label_column" */
    const char *name;   /* as sent, or NULL */
    size_t number;      /* the name as a number from 1, or 0 if it is none */
} column_hint;

/* A member that is zero is left to the reader. */
typedef struct hints {
    column_hint weight, label;
    bool unlabelled;
    int delimiter;
    char decimal;
    answer header, comments, drop_totals;
    size_t skip;
} hints;

bool hints_parse(hints *out, const csv_options *options, problem *why);

/* The value of the option `delimiter` that asks for this one. */
const char *hints_delimiter_name(int delimiter);

#endif
