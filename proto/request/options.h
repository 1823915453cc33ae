/* Reading the options of the routes that change nothing, from the query or a JSON body. */
#ifndef PROTO_REQUEST_OPTIONS_H
#define PROTO_REQUEST_OPTIONS_H

#include "proto/base/definition.h"
#include "proto/base/message.h"
#include "proto/request/read_options.h"

/* With `one_shot`, the same request also holds a definition, which the caller then frees. */
bool draw_options_decode(draw_options *out, definition *one_shot, const message *request,
                         problem *why);
bool parent_options_decode(draw_options *out, definition *one_shot, const message *request,
                           problem *why);
bool survivor_options_decode(draw_options *out, definition *one_shot, const message *request,
                             problem *why);
void draw_options_free(draw_options *self);

bool listing_decode(listing *out, const message *request, problem *why);
bool description_options_decode(bool *wants_definition, const message *request, problem *why);
bool page_decode(page *out, const message *request, problem *why);

/* Appends the field `label`, and a NUL, to `out`. */
bool label_option_decode(buffer *out, const message *request, problem *why);

/* For a route without options: refuses any. */
bool no_options_decode(const message *request, problem *why);

#endif
