/* A distribution's values as a table, binary numbers or JSON of any shape, and the query's options
 * that say what they are and how to read them. A reply repeats those in `read_as`. */
#ifndef PROTO_REQUEST_UPLOAD_H
#define PROTO_REQUEST_UPLOAD_H

#include "proto/base/definition.h"
#include "proto/request/body.h"

/* For messages. */
#define AS_A_TABLE "; to read the rows as a table, add weight_column to the query"

form upload_form(void);

/* These fields; the first two may be NULL. */
const char *upload_charset(const form *fields);
const char *upload_violation_column(const form *fields);
smp_scale upload_scale(const form *fields);

/* Whether the body holds values alone. A JSON object does only if the query has `scale`. */
bool upload_is_values(const form *fields, const body *sent, const message *request);

/* Each refuses the options that are of no use: the first for such a body, and the second for the
 * values that it turned out to hold. */
bool upload_check_body(const form *fields, const body *sent, problem *why);
bool upload_check_options(const form *fields, body_format format, value_origin origin,
                          problem *why);

/* Each reads the values, on the scale that the definition has by now: a whole body, or the JSON
 * value that is next. */
bool upload_read(definition *out, const form *fields, const body *sent, const message *request,
                 problem *why);
bool upload_read_json(definition *out, const form *fields, scanner *json, const limits *bounds,
                      problem *why);

#endif
