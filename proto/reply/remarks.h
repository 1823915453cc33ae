/* What a reply says about how its request was read. */
#ifndef PROTO_REPLY_REMARKS_H
#define PROTO_REPLY_REMARKS_H

#include "proto/model/definition.h"

/* Appends the members "read_as" and "warnings", each with a comma before it, where the definition
 * has any. The caller checks out->failed. */
void remarks_write(buffer *out, const definition *source);

#endif
