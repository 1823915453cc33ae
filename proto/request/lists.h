/* Readers for short lists: a JSON array, one value in place of an array, or in the query values
 * between commas. */
#ifndef PROTO_REQUEST_LISTS_H
#define PROTO_REQUEST_LISTS_H

#include "proto/request/form.h"
#include "proto/request/item_list.h"

/* Calls `read_element` for each element, as if that were the field's whole value. */
bool read_each(const field_input *in, field_reader *read_element, problem *why);

/* The words of `choices`. Each sets the bit of its position in the value. */
field_reader read_choice_set;

/* These add indices or labels to `out`: a field's whole list, or the one that is next. */
bool read_item_list(const field_input *in, item_list *out, problem *why);
bool scan_item(scanner *json, item_list *out, problem *why);

#endif
