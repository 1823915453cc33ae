/* The fields of "selection", which a query gives side by side with the others. */
#ifndef PROTO_REQUEST_SELECTION_H
#define PROTO_REQUEST_SELECTION_H

#include "proto/request/form.h"

/* A list of goals is read into `goals`, as smp_goal values. One goal leaves it empty. */
form selection_form(buffer *goals);

/* Reads the field "selection" of a form whose `next` is a selection_form(). */
bool read_selection(const field_input *in, problem *why);

bool selection_has_scheme(const form *fields);

/* Changes in *out what the fields give. Naming a scheme resets its parameters, but not the goal.
 * Refuses a parameter of another scheme than the one in force. */
bool selection_finish(const form *fields, smp_selection *out, problem *why);

/* The same for the goals too, which then point into the form's buffer. The first lets a list of
 * goals turn one column into several. */
bool selection_apply(const form *fields, smp_population_options *options, problem *why);
bool selection_apply_once(const form *fields, smp_population_options *options, problem *why);

/* Reports a list of goals of the wrong length, and returns false. */
bool selection_refuse_goals(size_t goals, size_t columns, problem *why);

#endif
