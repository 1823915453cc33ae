/* Items as JSON records: [{"name": "tea", "weight": 5}, ...], or one on each line. */
#ifndef PROTO_REQUEST_RECORDS_H
#define PROTO_REQUEST_RECORDS_H

#include "proto/base/definition.h"
#include "proto/request/form.h"

/* Whether the next value is an array of records. Those are objects; or, if the query has options
 * for them, also arrays or strings, whose columns go by number. */
bool records_are_next(scanner *json, const form *options);

/* Both fill in what csv_read() does, and `read_as`. `options` is a csv_options_form(). In their
 * messages, line n is record n, from 1. The second reads the whole text. */
bool records_read_array(definition *out, scanner *json, const form *options, const message *request,
                        problem *why);
bool records_read_lines(definition *out, scanner json, const form *options, const message *request,
                        problem *why);

#endif
