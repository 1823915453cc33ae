/* Weights and labels from a table as a spreadsheet, R, pandas, NumPy or `uniq -c` wrote it.
 *
 * The layout is worked out from the text. Where two readings are plausible neither is taken: the
 * problem names the line, the cause and the option that settles it. docs/files.md has the rules. */
#ifndef PROTO_CSV_CSV_H
#define PROTO_CSV_CSV_H

#include "proto/model/labels.h"
#include "proto/model/line_map.h"
#include "proto/model/message.h"

/* The texts are the query's values as sent, or NULL where absent. csv_read() checks them. */
typedef struct csv_options {
    const char *weight_column;
    const char *label_column;
    const char *delimiter;
    const char *decimal;
    const char *header;
    const char *skip;
    const char *comments;
    const char *totals;
    const char *charset; /* for the caller to pass to unicode_decode() */

    smp_scale scale;
    double null_value; /* what a null stands for, on the scales that allow one */
} csv_options;

/* The member that the query's `key` sets, or NULL if tables have no such option. */
const char **csv_option(csv_options *options, const char *key);

/* Keeps no pointer into the text. The caller may take `values` and `labels`, leaving them zeroed,
 * and releases the rest with csv_free() whether reading succeeds or not. All zeros is empty. */
typedef struct csv_file {
    buffer values;  /* doubles, at least one; the library is left to judge their range */
    labels *labels; /* or NULL */
    buffer lines;   /* a line map */
} csv_file;

/* Reads UTF-8 in linear time, within max_items and max_label. */
bool csv_read(csv_file *out, const char *text, size_t size, const csv_options *options,
              const limits *bounds, const smp_allocator *allocator, problem *why);
void csv_free(csv_file *self);

#endif
