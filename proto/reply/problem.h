/* The body of a reply that reports a problem. */
#ifndef PROTO_REPLY_PROBLEM_H
#define PROTO_REPLY_PROBLEM_H

#include "proto/base/problem.h"

/* The most that problem_write() writes: JSON spends up to six bytes on one. */
#define PROBLEM_JSON_SIZE (6 * sizeof(problem) + 256)

/* Writes the application/problem+json body and returns its length. It allocates nothing, so that a
 * lack of memory can be reported too. */
size_t problem_write(const problem *why, char out[static PROBLEM_JSON_SIZE]);

#endif
