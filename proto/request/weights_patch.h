/* The body of PATCH .../weights: append, set, add and remove, by index or by label. */
#ifndef PROTO_REQUEST_WEIGHTS_PATCH_H
#define PROTO_REQUEST_WEIGHTS_PATCH_H

#include "proto/request/form.h"
#include "proto/request/lists.h"
#include "proto/request/series.h"

/* The items and values of "set" or "add". */
typedef struct edit_list {
    series sent;      /* the values, and the keys if they came as an object */
    item_list items;  /* if they came as pairs */
    buffer resolved;  /* smp_edit, for each item that was found */
    buffer positions; /* size_t: where each of those is in `sent`, if unknown labels are ignored */
} edit_list;

typedef struct weights_patch {
    size_t max_items;
    bool ignores_missing;
    series append;
    edit_list set, add;
    item_list remove;

    buffer appended; /* the values of `append`, with each null resolved */
    buffer removed;  /* uint32_t, in descending order */
    size_t skipped;  /* unknown labels that were ignored */
} weights_patch;

/* Whether decoding succeeds or not, the caller releases it with weights_patch_free().
 * `others` is more fields of the same request, or NULL. */
bool weights_patch_decode(weights_patch *out, form *others, const message *request, problem *why);
void weights_patch_free(weights_patch *self);

/* Turns the patch into a change to the items that `among` finds. The change points into the patch,
 * and holds until it is resolved again. If the values are rows, only its counts and indices hold.
 */
bool weights_patch_resolve(weights_patch *self, const smp_table_options *options, item_finder among,
                           smp_change *out, problem *why);

/* The order in which items are removed. */
void indices_sort_falling(uint32_t *indices, size_t count);

/* Where resolved edit `index` is among those sent. */
size_t edit_list_position(const edit_list *self, size_t index);

/* Reports that the library refused the change, pointing at the client's own field. */
void weights_patch_explain(const weights_patch *self, smp_status status, const smp_error *error,
                           problem *why);

#endif
