/* Values that make up a whole body: a table, raw doubles or a bare JSON array. The query says what
 * they are and how to read them. */
#ifndef PROTO_DECODE_UPLOAD_H
#define PROTO_DECODE_UPLOAD_H

#include "proto/csv/csv.h"
#include "proto/decode/body.h"
#include "proto/model/definition.h"

/* Reads into `options`, which starts as zeros. */
form upload_form(csv_options *options);

/* Refuses the fields that such a body has no use for. */
bool upload_check_fields(const form *fields, body_format format, bool is_object, problem *why);

/* Reads the values, on the scale and with the options that the definition has by now. */
bool upload_read(definition *out, const form *fields, const body *sent, const message *request,
                 problem *why);

#endif
