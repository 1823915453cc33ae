/* Finds out what separates a table's cells. */
#ifndef PROTO_CSV_DELIMITER_H
#define PROTO_CSV_DELIMITER_H

#include "proto/csv/hints.h"

/* Sets start->delimiter, and steps over Excel's "sep=" line. *certain tells whether the client or
 * the writer's own format gave it away, as opposed to its merely fitting the rows best. */
bool delimiter_find(cursor *start, const hints *given, bool *certain, problem *why);

#endif
