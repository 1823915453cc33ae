/* The fields that define a finite distribution. */
#ifndef PROTO_REQUEST_FINITE_H
#define PROTO_REQUEST_FINITE_H

#include "proto/base/definition.h"
#include "proto/request/form.h"
#include "proto/request/series.h"

#include <float.h>

/* A patch has this field too. */
#define EXPONENT_FIELD                                                                             \
    {                                                                                              \
        "exponent", read_real, .high = DBL_MAX, .expects = "a number from 0 up"                    \
    }
#define EXPONENT_NEEDS_WEIGHTS                                                                     \
    "is for weights and log_weights; remove it, and shape fitness with \"selection\""

typedef struct finite_fields {
    definition *out;
    const form *upload; /* which choose the columns of records */
} finite_fields;

/* The form that follows this one must be selection_form(). */
form finite_form(finite_fields *self);

/* The limits on values and labels. */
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

/* Fills in the table's options, and refuses those that its scale or method has no use for. */
bool finite_finish_options(const form *fields, problem *why);

/* Completes the values, once the options are known. */
bool finite_finish_values(definition *out, problem *why);

#endif
