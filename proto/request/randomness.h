/* Readers for the randomness that a caller brings. Their form's context is the draw_options. */
#ifndef PROTO_REQUEST_RANDOMNESS_H
#define PROTO_REQUEST_RANDOMNESS_H

#include "proto/request/form.h"

/* A JSON array, or in the query numbers between commas. */
field_reader read_uniforms;

field_reader read_bits;

#endif
