/* Values that make up a whole body: a CSV file, binary numbers, or JSON without fields around it.
 * The query says what they are and how to read them. */
#ifndef PROTO_REQUEST_UPLOAD_H
#define PROTO_REQUEST_UPLOAD_H

#include "proto/base/definition.h"
#include "proto/request/body.h"

/* The form that follows this one must be csv_options_form(). */
form upload_form(void);

/* The field `charset`, or NULL; and the field `scale`. */
const char *upload_charset(const form *fields);
smp_scale upload_scale(const form *fields);

/* Whether the body holds values alone, and is no JSON object of the fields in `all`. */
bool upload_is_values(const form *fields, form *all, const body *sent, const message *request);

/* Refuses the fields that the body has no use for. */
bool upload_check_fields(const form *fields, const body *sent, bool is_values, problem *why);

/* Reads the values, on the scale and with the options that the definition has by now. */
bool upload_read(definition *out, const form *fields, const body *sent, const message *request,
                 problem *why);

#endif
