/* A distribution's id in a path: a UUID, or a name that stands for one. */
#ifndef PROTO_REQUEST_ID_H
#define PROTO_REQUEST_ID_H

#include "proto/base/description.h"
#include "proto/base/problem.h"
#include "proto/base/span.h"

/* Sets *name to `text` if that is a name, and otherwise to empty. */
bool id_decode(ident *out, span *name, span text, problem *why);

#endif
