/* The body of POST .../items: items to add or replace. */
#ifndef PROTO_REQUEST_ITEMS_PATCH_H
#define PROTO_REQUEST_ITEMS_PATCH_H

#include "proto/base/message.h"
#include "proto/request/series.h"

typedef struct sent_item {
    size_t value; /* its position in `values`, or SMP_NOWHERE if it has none */
    bool has_null_value;
    double violation;
} sent_item;

typedef struct items_patch {
    size_t max_items;
    bool only_if_better;
    bool has_violations; /* above 0 */
    buffer items;        /* sent_item */
    series values;
    strings labels, data; /* by item; empty where it has none */
} items_patch;

static inline size_t items_patch_count(const items_patch *self)
{
    return self->items.size / sizeof(sent_item);
}

/* Whether decoding succeeds or not, the caller releases it with items_patch_free(). */
bool items_patch_decode(items_patch *out, const message *request, problem *why);
void items_patch_free(items_patch *self);

#endif
