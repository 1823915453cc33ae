/* Labels as staged changes leave them, over the committed ones, which are not touched. */
#ifndef SERVER_ITEMS_LABEL_OVERLAY_H
#define SERVER_ITEMS_LABEL_OVERLAY_H

#include "proto/base/labels.h"

/* Start from `{.base, .allocator}`, and release with label_overlay_free(). */
typedef struct label_overlay {
    const labels *base;
    const smp_allocator *allocator;

    labels *touched; /* each label that was given, moved or dropped; or NULL */
    buffer holders;  /* size_t: for each of those, the item that has it now, or SMP_NOWHERE */

    /* A hash table from an item's index to its label's number in `touched`. */
    struct overlay_slot *slots;
    size_t slot_count, slots_used;
} label_overlay;

/* The index of a label, or SMP_NOWHERE. */
size_t label_overlay_find(const label_overlay *self, span label);

/* The label of an item that exists. It holds until the overlay is next changed. */
span label_overlay_get(const label_overlay *self, size_t index);

/* These change `size` items as labels_put() and labels_remove() do. False means out of memory, and
 * the overlay can then only be freed. */
bool label_overlay_put(label_overlay *self, size_t size, size_t index, span label);
bool label_overlay_remove(label_overlay *self, size_t size, size_t index);

/* Forgets all changes. The overlay stays usable. */
void label_overlay_free(label_overlay *self);

#endif
