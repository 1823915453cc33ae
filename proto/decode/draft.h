/* A definition on its way in, among the other fields of its request. */
#ifndef PROTO_DECODE_DRAFT_H
#define PROTO_DECODE_DRAFT_H

#include "proto/decode/form.h"
#include "proto/definition.h"

/* Reads a request into the definition and the form of `others`. Whether that succeeds or not, the
 * caller releases the definition with definition_free(). */
bool draft_read(definition *out, form *others, const message *request, problem *why);

#endif
