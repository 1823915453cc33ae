/* A problem's JSON pointer, built from the inside out as the readers return. */
#ifndef PROTO_JSON_POINTER_H
#define PROTO_JSON_POINTER_H

#include "proto/base/problem.h"
#include "proto/base/span.h"

/* Each puts one step in front of the pointer. A lack of memory is no field's, and gets none. */
void pointer_prepend(problem *why, span key);
void pointer_prepend_index(problem *why, size_t index);

/* The same, yielding false: `return read_value(..., why) || FAILED_IN(why, key);`. */
#define FAILED_IN(why, key) (pointer_prepend(why, key), false)
#define FAILED_IN_ELEMENT(why, index) (pointer_prepend_index(why, index), false)

#endif
