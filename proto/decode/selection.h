/* The fields of "selection", which a query gives side by side with the others. */
#ifndef PROTO_DECODE_SELECTION_H
#define PROTO_DECODE_SELECTION_H

#include "proto/decode/form.h"

form selection_form(void);

/* Refuses a parameter of another scheme than the one chosen. */
bool selection_finish(const form *fields, smp_selection *out, problem *why);

#endif
