/* Numbers as clients spell them, in a body or a query. A query's '+' arrives as a space, so a
 * space counts as that sign. */
#ifndef PROTO_JSON_NUMERAL_H
#define PROTO_JSON_NUMERAL_H

#include "proto/base/span.h"

#include <stdint.h>

typedef enum integer_verdict {
    INTEGER_FITS,
    INTEGER_NEGATIVE,
    INTEGER_HUGE,    /* *out is UINT64_MAX */
    INTEGER_INVALID, /* a fraction, or no number at all */
} integer_verdict;

/* Reads 5, 5.0 or 1e6 exactly, never by way of a double. */
integer_verdict numeral_read_integer(span numeral, uint64_t *out);

/* The nearest double, or NaN if the text is no number or is beyond a double's range. */
double numeral_read_real(span numeral);

/* Whether the text is one or more digits and nothing else. */
bool numeral_is_digits(span numeral);

#endif
