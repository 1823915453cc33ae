/* A distribution as a client defines it, from JSON, a CSV file or binary numbers. */
#ifndef PROTO_BASE_DEFINITION_H
#define PROTO_BASE_DEFINITION_H

#include "proto/base/data.h"
#include "proto/base/description.h"
#include "proto/base/labels.h"

/* The form in which the values came, which decides how an error points at one of them. */
typedef enum value_origin {
    FROM_ARRAY,   /* by index */
    FROM_OBJECT,  /* by label */
    FROM_BINARY,  /* by index */
    FROM_LINES,   /* by its line in a CSV file or in JSON Lines */
    FROM_RECORDS, /* by its record in a JSON array; `lines` counts those from 1 */
} value_origin;

/* From item `index` on, each item is on the line after the one before it. */
typedef struct line_run {
    size_t index, line;
} line_run;

/* Whether decoding succeeds or not, the caller releases it with definition_free(). */
typedef struct definition {
    kind kind;
    char name[NAME_SIZE];
    int64_t ttl_ms;
    bool is_dry_run; /* it is to be built and shown, but not stored */

    /* Finite. The caller may take `labels` and leave NULL. */
    smp_table_options table; /* all but the kernel */
    buffer values;           /* doubles; a null has become the infinity that it stands for */
    labels *labels;          /* or NULL */

    size_t columns; /* values in each item's row, or 0 for 1. In a longer row, a null is NaN. */

    buffer goals;      /* smp_goal, one a column; empty if table.selection.goal is for all */
    bool constrained;  /* it has violations */
    buffer violations; /* doubles, one an item */
    data_array data;
    size_t capacity; /* or 0 if it is no population */
    smp_eviction eviction;
    buffer births;       /* uint64_t, one an item; empty for the order of index */
    uint64_t next_birth; /* above all of those */
    smp_stop stop;       /* for the build */
    bool has_scheme;     /* the request named one */
    bool may_be_empty;   /* it needs nothing to draw, since its one request can do without */

    /* Discrete or continuous. */
    smp_law law;      /* all but the kernel; points into this definition's own memory */
    bool is_stored;   /* it was accepted once, so it opens even if it is now refused */
    bool is_one_shot; /* it is drawn from once, by the request that holds it */

    /* For the reply. */
    buffer read_as; /* the options that would force this reading: name, NUL, value, NUL */

    /* That memory, and what definition_explain() needs to find the client's field or line. */
    buffer formula, params, start;
    labels *param_names;
    const char *source; /* the name of the field, as "weights" */
    value_origin origin;
    buffer lines; /* line_run, for lines and records */
} definition;

void definition_free(definition *self);

/* The rest is for finite definitions. Results point into the definition. */

static inline size_t definition_columns(const definition *self)
{
    return self->columns > 0 ? self->columns : 1;
}

static inline size_t definition_count(const definition *self)
{
    return self->values.size / sizeof(double) / definition_columns(self);
}

/* The line, from 1, that item `index` came from; or 0 if it came from none. */
size_t definition_line(const definition *self, size_t index);

/* Adds an option to `read_as`, and sets read_as.failed if memory runs out. */
void definition_note_option(definition *self, const char *name, const char *value);

smp_members definition_members(const definition *self);
smp_population_options definition_options(const definition *self);

/* The single value that a null stands for: weight zero, or unevaluated. NaN among plain weights. */
double null_value(const smp_table_options *options);

bool row_has_nan(const double *row, size_t columns);

/* What a row of constraints counts as: the sum of its positive parts, or NaN if it holds one. */
double violation_of(const double *constraints, size_t count);

/* Refuses a missing violation, unless the item's row is unevaluated: then it becomes 0. */
bool violation_settle(double *violation, const double *row, size_t columns,
                      const smp_table_options *options, problem *why);

bool definition_holds_only_nulls(const definition *self);

/* Makes the rows `columns` long. Only items that are all unevaluated can change their length. */
bool definition_set_columns(definition *self, size_t columns, problem *why);

#endif
