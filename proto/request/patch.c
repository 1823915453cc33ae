#include "proto/request/patch.h"

bool patch_decode(patch *out, patch_type type, const message *request, problem *why)
{
    out->type = type;
    switch (type) {
    case PATCH_WEIGHTS: return weights_patch_decode(&out->weights, request, why);
    case PATCH_ITEMS: return items_patch_decode(&out->items, request, why);
    default: return options_patch_decode(&out->options, request, why);
    }
}

void patch_free(patch *self)
{
    switch (self->type) {
    case PATCH_WEIGHTS: weights_patch_free(&self->weights); break;
    case PATCH_ITEMS: items_patch_free(&self->items); break;
    case PATCH_OPTIONS: options_patch_free(&self->options); break;
    }
}

size_t patch_item_count(const patch *self)
{
    if (self->type != PATCH_WEIGHTS)
        return self->type == PATCH_ITEMS ? items_patch_count(&self->items) : 0;
    const weights_patch *sent = &self->weights;
    return series_count(&sent->append) + series_count(&sent->set.sent) +
           series_count(&sent->add.sent) + item_list_count(&sent->remove);
}
