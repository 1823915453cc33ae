/* An item's data: any JSON value, kept as text so that it comes back with every digit. */
#ifndef PROTO_REQUEST_DATA_H
#define PROTO_REQUEST_DATA_H

#include "proto/base/strings.h"
#include "proto/json/scanner.h"

/* Reads one value and pushes it, without white space, onto `out`. A null is pushed as empty. */
bool data_read(strings *out, scanner *json, size_t max_data, problem *why);

#endif
