/* Applying redo records to plain arrays, with no sampler involved. */
#ifndef SERVER_ITEMS_REPLAY_H
#define SERVER_ITEMS_REPLAY_H

#include "proto/base/definition.h"
#include "server/items/redo.h"

/* Refuses, as damage to the store, a record that does not fit `size` items of this shape. */
bool replay_check(const redo_record *record, size_t size, size_t columns, bool has_labels,
                  problem *why);

/* Applies a checked record to the labels and the data of `size` items; either may be NULL. It fails
 * only for lack of memory, and allocates nothing if they have room. */
bool replay_texts(const redo_record *record, size_t size, labels *names, strings *data);

/* The number of items after the record. */
size_t replay_size(const redo_record *record, size_t size);

/* Gives a finite definition the options of the stored definition `text`, and adapts its items. */
bool replay_definition(definition *self, span text, problem *why);

/* Applies a whole entry of the patch log. */
bool replay_entry(definition *self, span logged, problem *why);

/* Gives back the spare room that replaying has left, before the definition is built. */
void replay_trim(definition *self);

/* At least the memory that loading a distribution takes at its peak. `text_bytes` are those of its
 * labels and data, and are included in built.bytes. */
size_t replay_peak_bytes(const smp_population_options *options, smp_summary built,
                         size_t text_bytes);

/* Always false. */
bool replay_refuse(problem *why);

#endif
