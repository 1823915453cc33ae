/* Weights and labels from a CSV file, or from any other text with a row on each line.
 *
 * One rule decides each part of the layout: the client's option, or else evidence in the text.
 * Where two readings fit equally well, the file is refused. Where one fits better but may not be
 * what was meant, it is taken with a warning. Both name the option that settles the question.
 * docs/files.md lists the evidence. */
#ifndef PROTO_TABLE_CSV_H
#define PROTO_TABLE_CSV_H

#include "proto/base/definition.h"
#include "proto/base/message.h"
#include "proto/table/cursor.h"

/* The most columns in a file whose weight_column is a list. */
#define CSV_MAX_COLUMNS 2048

typedef enum answer { UNSAID, YES, NO } answer;

/* A member that is zero is left to the reader. */
typedef struct csv_options {
    const char *weight_column, *label_column; /* a name, a number from 1, or "none" */
    const char *violation_column;             /* is read as one more value, at the end of a row */
    int delimiter;
    char decimal;
    answer header, comments, drop_totals, sum_duplicates, blanks_are_missing, in_one_row;
    size_t skip, footer; /* lines to ignore at the start and at the end */
    bool has_footer;     /* the client gave `footer`, which may be 0 */
    uint64_t not_labels; /* a bit for each column that cannot hold the labels */
    bool are_records;    /* the text was made from JSON: it has no titles, and a header is line 0 */
} csv_options;

/* What the reader chose. Columns count from 0, and SMP_NOWHERE is none. */
typedef struct csv_reading {
    csv_options options; /* with the reader's choices filled in, except for the columns */
    size_t weight, label, violation;
    size_t columns; /* of weights, without the violation */
} csv_reading;

/* Reads UTF-8 in linear time, within max_items and max_label, on the scale that `out` has. Fills
 * in its values, columns, labels, lines and warnings. A missing fitness is NaN. */
bool csv_read(definition *out, csv_reading *chosen, span text, const csv_options *options,
              const limits *bounds, problem *why);

static inline bool csv_is_none(const char *column)
{
    return column && strcmp(column, "none") == 0;
}

static inline bool csv_is_column(const char *column)
{
    return column && !csv_is_none(column);
}

#endif
