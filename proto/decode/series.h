/* Long runs of numbers and labels, scanned straight into their buffers. */
#ifndef PROTO_DECODE_SERIES_H
#define PROTO_DECODE_SERIES_H

#include "proto/json/scanner.h"
#include "proto/model/labels.h"

/* An array of numbers, or an object from label to number. */
typedef struct series {
    buffer values; /* doubles. NaN stands for null: a NaN that is sent is refused. */
    labels *keys;  /* of an object, or NULL */
} series;

typedef struct series_rules {
    problem_code bad_number; /* for NaN, or a magnitude beyond a double */
    size_t max_count;
    const char *setting; /* the one that max_count comes from, or NULL */
    size_t max_key;
} series_rules;

static inline size_t series_count(const series *self)
{
    return self->values.size / sizeof(double);
}

static inline double *series_values(const series *self)
{
    return (double *)self->values.data;
}

static inline span series_key(const labels *keys, size_t index)
{
    span key;
    key.text = labels_get(keys, index, &key.size);
    return key;
}

/* Reads an array or an object into `self`, which has an allocator and is otherwise zero. Whether
 * that succeeds or not, the caller releases it with series_free(). */
bool series_read(series *self, scanner *json, const series_rules *rules, problem *why);
bool series_read_array(series *self, scanner *json, const series_rules *rules, problem *why);
void series_free(series *self);

/* One element: a number, a string such as "-inf", or null, which gives NaN. */
bool series_read_value(scanner *json, problem_code bad_number, double *out, problem *why);

/* Reads an array of labels. *out is the caller's to free, whether that succeeds or not. */
bool series_read_labels(labels **out, scanner *json, const series_rules *rules, problem *why);

/* Refuses `count` elements if the rules allow fewer. */
bool series_check_count(size_t count, const series_rules *rules, problem *why);

/* Puts element `index` in front of the problem's pointer: by its key, if there are `keys`. */
void series_point_at(problem *why, const labels *keys, size_t index);
#define FAILED_IN_SERIES(why, keys, index) (series_point_at(why, keys, index), false)

/* What a null stands for in a table with these options: NaN if nothing. */
double series_null_value(const smp_table_options *options);

/* Replaces a null by that, or refuses it. */
bool series_resolve_null(double *value, const smp_table_options *options, problem *why);
bool series_resolve_nulls(buffer *values, const labels *keys, const smp_table_options *options,
                          problem *why);

#endif
