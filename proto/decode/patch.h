/* An update of weights as a client sends it: append, set and add, by index or by label. */
#ifndef PROTO_DECODE_PATCH_H
#define PROTO_DECODE_PATCH_H

#include "proto/model/labels.h"
#include "proto/model/message.h"

typedef struct patch patch;

bool patch_decode(patch **out, const message *request, problem *why);
void patch_free(patch *self);

/* The room that patch_resolve() will need from labels_reserve(). */
void patch_label_room(const patch *self, size_t *count, size_t *size);

/* Turns the patch into a change for a table of `size` items with these options and labels (or
 * NULL), and adds the appended labels to them. The change points into the patch. On failure, here
 * or later, the caller truncates the labels to `size` again, and may resolve it anew. */
bool patch_resolve(patch *self, const smp_table_options *options, size_t size, labels *names,
                   smp_change *out, problem *why);

/* Reports that the library refused the change, pointing at the client's own field. */
void patch_explain(const patch *self, smp_status status, const smp_error *error, problem *why);

#endif
