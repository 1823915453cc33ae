/* Weights and labels from a table: text with a row on each line, or JSON records.
 *
 * There is one rule. Each part of the layout is what the client's option says, or else the only
 * one that fits the rows. Where two fit and give different items, the table is refused, and the
 * problem points at the option that settles it. docs/files.md says what "fits" means. */
#ifndef PROTO_TABLE_CSV_H
#define PROTO_TABLE_CSV_H

#include "proto/base/definition.h"
#include "proto/base/message.h"
#include "proto/json/scanner.h"

/* A delimiter is one of these, or else the character itself. */
enum {
    CUT_NOWHERE = 256,
    CUT_RECORDS,
    CUT_AT_BLANKS,
    CUT_AT_GAPS,        /* two or more spaces, as between aligned columns */
    CUT_AT_FIRST_BLANK, /* these three give at most two cells, and cut inside quotes too */
    CUT_AT_LAST_BLANK,
    CUT_AT_LAST_MARK, /* see cell_without_mark() */
};

/* The delimiter that a value of the option stands for, or 0. */
int csv_delimiter_named(const char *name);

typedef enum answer { UNSAID, YES, NO } answer;

/* A member that is zero is left to the reader. */
typedef struct csv_options {
    const char *weight_column, *label_column; /* a name, a number from 1, or "none" */
    const char *violation_column;             /* is read as one more value, at the end of a row */
    int delimiter;
    char decimal;
    answer header, comments, drop_totals, sum_duplicates, blanks_are_missing, in_one_row;
    size_t skip, footer;       /* lines to ignore at the start and at the end */
    bool has_skip, has_footer; /* the client gave them, perhaps as 0 */
    const smp_stop *stop;
} csv_options;

/* Each reads UTF-8 in linear time, on the scale that `out` has, and fills in its values, columns,
 * labels and lines, and its `read_as` with the choices made. A missing fitness is NaN.
 *
 * Records are the array that is next, or with `in_lines` all that is left. Record n is line n. */
bool csv_read_text(definition *out, const csv_options *given, span text, const limits *bounds,
                   problem *why);
bool csv_read_records(definition *out, const csv_options *given, scanner *json, bool in_lines,
                      const limits *bounds, problem *why);

static inline bool csv_is_none(const char *column)
{
    return column && strcmp(column, "none") == 0;
}

#endif
