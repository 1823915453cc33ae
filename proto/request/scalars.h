/* Readers for the fields that hold one value. Each also takes an array of one, as R writes it. */
#ifndef PROTO_REQUEST_SCALARS_H
#define PROTO_REQUEST_SCALARS_H

#include "proto/request/form.h"

/* True or false; in the query also 1, 0, any letter case, or the bare key for true. */
field_reader read_flag;

/* An integer from `least` to `most`. */
field_reader read_integer;

/* The same, or its digits in a string, for clients whose numbers stop at 2^53. */
field_reader read_wide_integer;

/* The same, or a negative 64-bit integer, which stands for the same bits without a sign. */
field_reader read_seed;

/* A number from `low` to `high`. */
field_reader read_real;

/* One of `choices`. */
field_reader read_choice;

/* The query's text as it is, which must be there. */
field_reader read_query_text;

/* A distribution's name, into NAME_SIZE bytes. */
bool input_name(const field_input *in, char *out, problem *why);

/* A JSON string or the query's text, which holds until the next is read. */
bool input_string(const field_input *in, span *out, problem *why);

/* Sets the problem to say what the field must be. */
void input_describe(const field_input *in, problem *why);
#define FAIL_EXPECTED(in, why) (input_describe(in, why), false)

#endif
