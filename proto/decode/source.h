/* A definition has exactly one source: the field that holds its values or its formula. */
#ifndef PROTO_DECODE_SOURCE_H
#define PROTO_DECODE_SOURCE_H

#include "proto/definition.h"

/* Refuses a second source before it is read. */
static inline bool source_claim(definition *self, const char *name, problem *why)
{
    if (self->source)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "\"%s\" and \"%s\" each define a distribution; keep one of them", self->source,
                    name);
    self->source = name;
    return true;
}

#endif
