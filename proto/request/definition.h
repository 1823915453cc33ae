/* Reading a definition from a request or from the store.
 *
 * Whether a function here succeeds or not, the caller releases *out with definition_free(). */
#ifndef PROTO_REQUEST_DEFINITION_H
#define PROTO_REQUEST_DEFINITION_H

#include "proto/base/definition.h"
#include "proto/request/form.h"

#define CENTURY_SECONDS 3155760000 /* the longest lifetime */

/* Rounds to milliseconds, but never down to 0, which means no limit. */
int64_t ttl_in_ms(double seconds);

/* Reads a registration. */
bool definition_decode(definition *out, const message *request, problem *why);

/* Reads a request that holds both a definition and the fields of `others`. */
bool definition_decode_with(definition *out, form *others, const message *request, problem *why);

/* Reads what definition_write_stored() wrote. It applies no limits, which may have been lowered
 * since, and reports anything unreadable as PROBLEM_DAMAGED_STORE. */
bool definition_read_stored(definition *out, const char *text, size_t size,
                            const smp_allocator *allocator, problem *why);

/* Reports that the library refused to build it, pointing at the client's own field or line. */
void definition_explain(const definition *self, smp_status status, const smp_error *error,
                        problem *why);

/* Notes that the field `name` holds the values or the formula, and refuses a second such field. */
bool definition_claim_source(definition *self, const char *name, problem *why);

/* Makes a problem point at the line or the element that an item came from. */
void definition_point_at(const definition *self, size_t index, problem *why);

#endif
