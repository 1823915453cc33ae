/* The parts that read a definition. Each has its form, and finishes it once all fields are read. */
#ifndef PROTO_REQUEST_DEFINITION_READER_H
#define PROTO_REQUEST_DEFINITION_READER_H

#include "proto/request/body.h"
#include "proto/request/definition.h"
#include "proto/request/series.h"

/* For messages. */
#define AS_A_TABLE "; to read the rows as a table, add weight_column to the query"

typedef struct definition_reader {
    definition *out;
    const message *request;
    body sent;
    form finite, selection, population, law, upload; /* chained in this order */

    /* As they were sent, until they are matched with the items. */
    series violations;
    data_array data;
    size_t data_count; /* with the nulls */
    labels *data_keys; /* if the data came as an object */
} definition_reader;

/* Notes that the field `name` holds the values or the formula, and refuses a second such field. */
bool definition_claim_source(definition *self, const char *name, problem *why);

/* Makes a problem point at the line or the element that an item came from. */
void definition_point_at(const definition *self, size_t index, problem *why);

/* ---- law.c: a formula or a family. Reading one sets the definition's kind. ---- */

form law_form(definition *out);
void law_finish(const form *fields, const limits *bounds);

/* ---- population.c: the items' data and violations, the length of rows, and the capacity ---- */

form population_form(definition_reader *self);

/* The field `columns`, or 0. */
size_t population_columns(const form *fields);

/* Moves one column of the values to the violations. In binary rows `column` is its number from 1.
 * A table's reader has put it last. */
bool population_take_violations(definition *out, const char *column, problem *why);

/* Needs the definition's options, values and labels. */
bool population_finish(definition_reader *self, problem *why);

/* ---- upload.c: values as a table, binary numbers or JSON of any shape ---- */

/* The query's options that say what the values are, and how to read them. */
form upload_form(void);

/* Opens the body, and sets the definition's scale and source if the body holds values alone. */
bool upload_open(definition_reader *self, problem *why);

/* Each reads the values, on the scale that the definition has by now: the whole body, or the JSON
 * value that is next. */
bool upload_read(definition_reader *self, problem *why);
bool upload_read_json(definition_reader *self, scanner *json, problem *why);

/* Refuses the options that turned out to be of no use. */
bool upload_finish(definition_reader *self, problem *why);

/* In binary.c. A .npy file has its own type and columns. Raw numbers are in rows of out->columns,
 * and of the type `dtype`, without which they are refused. */
bool binary_read(definition *out, const body *sent, const char *dtype, const limits *bounds,
                 problem *why);

#endif
