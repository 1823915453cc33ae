/* The fields that define a distribution by a formula or a family. */
#ifndef PROTO_DECODE_LAW_H
#define PROTO_DECODE_LAW_H

#include "proto/decode/form.h"
#include "proto/model/definition.h"

/* Reading a formula or a family sets the definition's kind. */
form law_form(definition *out);

/* Completes the definition's law, once every field is read. */
void law_finish(const form *fields, const limits *bounds);

#endif
