/* Reading a definition from a request or from the store.
 *
 * Whether a function here succeeds or not, the caller releases *out with definition_free(). */
#ifndef PROTO_REQUEST_DEFINITION_H
#define PROTO_REQUEST_DEFINITION_H

#include "proto/base/definition.h"
#include "proto/request/form.h"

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

/* ---- What a patch of the options shares ---- */

#define CENTURY_SECONDS 3155760000 /* the longest lifetime */

/* Rounds to milliseconds, but never down to 0, which means no limit. */
int64_t ttl_in_ms(double seconds);

/* Refuses a capacity beyond max_items. */
bool capacity_check(uint64_t capacity, const limits *bounds, problem *why);

#define EVICT_NEEDS_CAPACITY "is for a population; remove it, or set \"capacity\""
#define EXPONENT_NEEDS_WEIGHTS                                                                     \
    "is for weights and log_weights; remove it, and shape fitness with \"selection\""

#endif
