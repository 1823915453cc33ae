/* A write that changes a registered distribution and does not replace it. */
#ifndef PROTO_REQUEST_PATCH_H
#define PROTO_REQUEST_PATCH_H

#include "proto/request/items_patch.h"
#include "proto/request/options_patch.h"
#include "proto/request/weights_patch.h"

typedef enum patch_type { PATCH_WEIGHTS, PATCH_ITEMS, PATCH_OPTIONS } patch_type;

typedef struct patch {
    patch_type type;
    union {
        weights_patch weights;
        items_patch items;
        options_patch options;
    };
} patch;

/* Whether decoding succeeds or not, the caller releases it with patch_free(). All zeros is empty.
 */
bool patch_decode(patch *out, patch_type type, const message *request, problem *why);
void patch_free(patch *self);

/* How many items it names. */
size_t patch_item_count(const patch *self);

#endif
