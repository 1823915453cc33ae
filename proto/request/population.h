/* The fields of a finite definition beyond its values and labels: the items' data and violations,
 * the length of their rows, and a population's capacity. */
#ifndef PROTO_REQUEST_POPULATION_H
#define PROTO_REQUEST_POPULATION_H

#include "proto/base/definition.h"
#include "proto/request/form.h"
#include "proto/request/series.h"

#define MAX_COLUMNS ((uint64_t)1 << 24)

/* Release with population_fields_free(). */
typedef struct population_fields {
    definition *out;
    series violations;
    data_array data;
    size_t data_count; /* with the nulls */
    labels *data_keys; /* if the data came as an object */
} population_fields;

form population_form(population_fields *self, definition *out);
void population_fields_free(population_fields *self);

/* The field `columns`, or 0. */
size_t population_columns(const form *fields);

/* Moves one column of the values to the violations. In binary rows `column` is its number from 1.
 * A table's reader has put it last. */
bool population_take_violations(definition *out, const char *column, problem *why);

#define EVICT_NEEDS_CAPACITY "is for a population; remove it, or set \"capacity\""

/* Refuses a capacity beyond max_items. */
bool capacity_check(uint64_t capacity, const limits *bounds, problem *why);

/* Completes the definition, once it has its options, values and labels. */
bool population_finish(const form *fields, const limits *bounds, problem *why);

#endif
