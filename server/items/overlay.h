/* The labels and data of a distribution as staged changes leave them. Readers go on seeing the
 * committed ones, which only overlay_commit() touches. */
#ifndef SERVER_ITEMS_OVERLAY_H
#define SERVER_ITEMS_OVERLAY_H

#include "proto/base/data.h"
#include "proto/base/labels.h"

/* What the items' labels and data take, without garbage or spare room. */
typedef struct live_bytes {
    size_t labels, data;
} live_bytes;

/* Start from overlay_of(), and release with overlay_free(). */
typedef struct overlay {
    labels **labels; /* the committed ones; *labels is NULL if the items have none */
    data_array *data;
    bool is_direct; /* nobody reads those yet, so each change goes straight to them */
    size_t size;    /* items */
    live_bytes live;

    /* A hash table from the index of each changed item to its label and data. */
    struct overlay_slot *slots;
    size_t slot_count, slots_used;
    size_t data_end; /* above every index whose data has changed */

    labels *touched; /* each label that was given, moved or dropped; or NULL */
    buffer holders;  /* size_t: for each of those, the item that has it now, or SMP_NOWHERE */
    buffer steps;    /* the puts and removals of labels, in order */
    string_room label_room;

    /* Copies of the right size, where the committed ones are too small or far too large. */
    labels *new_labels;
    buffer new_pointers;
} overlay;

overlay overlay_of(labels **names, data_array *data, size_t size);

/* The index of a label, or SMP_NOWHERE. The items must have labels. */
size_t overlay_find(const overlay *self, span label);

/* Those of an item that exists. They hold until the overlay is next changed. */
span overlay_label(const overlay *self, size_t index);
datum *overlay_data(const overlay *self, size_t index);

/* From here on, false means out of memory, and the overlay can then only be freed. */

/* Changes an item, or appends one if `index` is the size. An empty label leaves the item its own.
 */
bool overlay_put(overlay *self, size_t index, span label, datum *data);

/* The last item moves into the gap. */
bool overlay_remove(overlay *self, size_t index);

/* Makes sure of the room that the commit needs. */
bool overlay_build(overlay *self);

/* Of a built overlay: the memory that the labels and data will hold. */
size_t overlay_bytes(const overlay *self);

/* Neither allocates nor frees: what it displaces goes with overlay_free(). */
void overlay_commit(overlay *self);

void overlay_free(overlay *self);

#endif
