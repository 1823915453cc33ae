/* The labels of a distribution's items: unique, non-empty UTF-8 without control characters. */
#ifndef PROTO_BASE_LABELS_H
#define PROTO_BASE_LABELS_H

#include "proto/base/problem.h"
#include "proto/base/strings.h"

typedef struct labels labels;

/* Returns NULL when out of memory. */
labels *labels_new(const smp_allocator *allocator);
void labels_free(labels *self);

/* Refuses a text that is no label, or is longer than `max_size`. */
bool label_check(span text, size_t max_size, problem *why);

/* Adding takes two steps: push each label, which checks it and gives it the next index, then index
 * them all. Only indexing finds a repeat, and sets *repeat to the first item that has an earlier
 * one's label; the caller then frees them. labels_find() sees indexed labels only. A
 * problem has no pointer or line yet. */
bool labels_push(labels *self, span label, size_t max_size, problem *why);
bool labels_index(labels *self, size_t *repeat, problem *why);

/* Adds and indexes each label of a run in the stored form (see strings.h). */
bool labels_add_text(labels *self, const char *text, size_t size, problem *why);

/* The next two need all labels to be indexed. Putting gives an item a label that no other has, or
 * appends one if `index` is the count. It fails only for lack of memory. */
bool labels_put(labels *self, size_t index, span text);

/* The last label moves into the gap. */
void labels_remove(labels *self, size_t index);

/* Makes room for `count` more labels that take `size` bytes in all, a NUL after each included.
 * Adding or putting those then allocates nothing. */
bool labels_reserve(labels *self, size_t count, size_t size, problem *why);
bool labels_have_room(const labels *self, size_t count, size_t size);

/* A copy without garbage and with room for `more`; or NULL when out of memory. */
labels *labels_copy(const labels *self, string_room more);

/* Gives back spare room. */
void labels_trim(labels *self);

/* The index of a label, or SMP_NOWHERE. */
size_t labels_find(const labels *self, span label);

/* The label of an item. A NUL follows it. */
span label_at(const labels *self, size_t index);

/* The stored form of the labels. None may have been replaced or removed. */
span labels_text(const labels *self);

const strings *labels_strings(const labels *self);

/* False if no label holds a quote or a backslash, so that each is its own JSON. */
bool labels_need_escapes(const labels *self);

size_t labels_count(const labels *self);
size_t labels_bytes(const labels *self); /* memory held */

#endif
