/* The fields that define a distribution by a formula or a family. */
#ifndef PROTO_REQUEST_LAW_H
#define PROTO_REQUEST_LAW_H

#include "proto/base/definition.h"
#include "proto/request/form.h"

/* Reading a formula or a family sets the definition's kind. */
form law_form(definition *out);

/* Completes the definition's law, once every field is read. */
void law_finish(const form *fields, const limits *bounds);

#endif
