/* What a reply says about how its request was read. */
#ifndef PROTO_REPLY_REMARKS_H
#define PROTO_REPLY_REMARKS_H

#include "proto/base/definition.h"

/* Appends a comma and the member "read_as", if there is one. The caller checks out->failed. */
void remarks_write(buffer *out, const definition *source);

#endif
