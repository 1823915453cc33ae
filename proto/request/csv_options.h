/* The query's options for a CSV file or for records, which a reply repeats in `read_as`. */
#ifndef PROTO_REQUEST_CSV_OPTIONS_H
#define PROTO_REQUEST_CSV_OPTIONS_H

#include "proto/request/body.h"
#include "proto/request/form.h"
#include "proto/table/csv.h"

form csv_options_form(void);

/* The result points into the request's query. */
csv_options csv_options_of(const form *fields);

/* Refuses the options that the values had no use for. Records have no lines or delimiters. */
bool csv_options_check(const form *fields, body_format format, value_origin origin, problem *why);

/* Adds the options that would force this reading. `keys` are the records' keys, or NULL for a CSV
 * file. The caller checks read_as->failed. */
void csv_options_report(buffer *read_as, const form *fields, const csv_reading *chosen,
                        const labels *keys);

/* Adds one option. */
void read_as_add(buffer *read_as, const char *name, const char *value);

#endif
