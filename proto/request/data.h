/* An item's data: any JSON value, kept as text so that it comes back with every digit; or, from
 * a CBOR body, bytes. */
#ifndef PROTO_REQUEST_DATA_H
#define PROTO_REQUEST_DATA_H

#include "proto/base/data.h"
#include "proto/request/form.h"

/* Reads one value, and puts it at `index` without its white space. A null is no data. */
bool data_read(data_array *out, size_t index, scanner *json, size_t max_data, problem *why);

/* As data_read(), for the field "data" of a body that may be CBOR. */
bool data_read_field(data_array *out, size_t index, const field_input *in, problem *why);

#endif
