/* A definition as the store keeps it: the JSON that would register it, without its name, lifetime
 * and labels, and with an empty array in place of its values. */
#ifndef PROTO_REPLY_DEFINITION_H
#define PROTO_REPLY_DEFINITION_H

#include "proto/base/definition.h"

bool definition_write_stored(const definition *self, buffer *out, problem *why);

/* The same for a finite distribution with these options. */
bool definition_write_options(const smp_population_options *options, buffer *out, problem *why);

#endif
