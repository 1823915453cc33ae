/* Numbers in binary: raw, or in NumPy's .npy format. */
#ifndef PROTO_REQUEST_BINARY_H
#define PROTO_REQUEST_BINARY_H

#include "proto/base/definition.h"
#include "proto/base/message.h"
#include "proto/base/span.h"

bool binary_is_npy(span bytes);

/* Fills in the definition's values. A .npy file has its own type and columns. Raw
 * numbers are in rows of out->columns, and of the type `dtype`, without which they are refused. */
bool binary_read(definition *out, span bytes, const char *dtype, const limits *bounds,
                 problem *why);

#endif
