/* Long runs of numbers and labels, scanned straight into their buffers. */
#ifndef PROTO_REQUEST_SERIES_H
#define PROTO_REQUEST_SERIES_H

#include "proto/base/labels.h"
#include "proto/base/message.h"
#include "proto/json/scanner.h"

/* An array of numbers or of rows, or an object from label to number or row. */
typedef struct series {
    buffer values;  /* doubles, row after row. NaN stands for a missing value. */
    labels *keys;   /* of an object or of pairs, or NULL */
    size_t columns; /* values in each row; 0 or 1 for plain numbers */
} series;

/* For messages. */
#define VALUE_SHAPES "[5, 3], {\"tea\": 5}, [[\"tea\", 5]] or [{\"name\": \"tea\", \"weight\": 5}]"

typedef struct series_rules {
    /* The code for NaN, and for a magnitude beyond a double. PROBLEM_BAD_WEIGHT marks the values of
     * items: there NaN, "NaN" and "NA" are read, and series_resolve_null() judges them later. */
    problem_code bad_number;
    bool rows;           /* an element may be an array of numbers */
    size_t max_count;    /* of values: rows times columns */
    const char *setting; /* the one that max_count comes from, or NULL */
    size_t max_key;
} series_rules;

/* Those of items' values and labels. */
static inline series_rules finite_rules(const limits *bounds)
{
    return (series_rules){
        .bad_number = PROBLEM_BAD_WEIGHT,
        .rows = true,
        .max_count = bounds->max_items,
        .setting = "max_items",
        .max_key = bounds->max_label,
    };
}

static inline size_t series_columns(const series *self)
{
    return self->columns > 1 ? self->columns : 1;
}

/* The number of rows. */
static inline size_t series_count(const series *self)
{
    return self->values.size / sizeof(double) / series_columns(self);
}

static inline double *series_values(const series *self)
{
    return (double *)self->values.data;
}

/* Reads an array, an object or a single number into `self`, which has an allocator and is otherwise
 * zero. Whether that succeeds or not, the caller releases it with series_free(). */
bool series_read(series *self, scanner *json, const series_rules *rules, problem *why);
bool series_read_array(series *self, scanner *json, const series_rules *rules, problem *why);
void series_free(series *self);

/* Reads one more element: a value, or a row if the rules allow rows. A row of one number is that
 * number, and a missing row is NaN in every column. */
bool series_append_row(series *self, scanner *json, const series_rules *rules, problem *why);

/* One value: a number, a string such as "-inf", or null, which gives NaN. */
bool series_read_value(scanner *json, problem_code bad_number, double *out, problem *why);

/* Reads an array of labels. *out is the caller's to free, whether that succeeds or not. */
bool series_read_labels(labels **out, scanner *json, const series_rules *rules, problem *why);

/* Refuses `count` elements if the rules allow fewer. */
bool series_check_count(size_t count, const series_rules *rules, problem *why);

/* Puts element `index` in front of the problem's pointer: by its key, if there are `keys`. */
void series_point_at(problem *why, const labels *keys, size_t index);
#define FAILED_IN_SERIES(why, keys, index) (series_point_at(why, keys, index), false)

/* Refuses a value that was written as NaN, "NaN" or "NA". A null passes. */
bool series_check_not_nan(double value, problem *why);

/* Replaces a missing value by null_value(), or refuses it. */
bool series_resolve_null(double *value, const smp_table_options *options, problem *why);

/* The same for all rows. Only fitness may have several columns, and there a missing value stays
 * NaN. */
bool series_resolve_rows(buffer *values, size_t columns, const labels *keys,
                         const smp_table_options *options, problem *why);

#endif
