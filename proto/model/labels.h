/* The labels of a distribution's items: unique, non-empty UTF-8 without control characters.
 *
 * One writer may add, find and truncate while other threads read earlier labels with labels_get(),
 * provided that the additions fit a reservation, which is the only thing that moves the text. */
#ifndef PROTO_MODEL_LABELS_H
#define PROTO_MODEL_LABELS_H

#include "proto/base/problem.h"

typedef struct labels labels;

/* Returns NULL when out of memory. */
labels *labels_new(const smp_allocator *allocator);
void labels_free(labels *self);

/* Makes room for `count` more labels that take `size` bytes in all, a NUL after each included. */
bool labels_reserve(labels *self, size_t count, size_t size, problem *why);

/* Whether that room is there already, so that labels_reserve() would move nothing. */
bool labels_have_room(const labels *self, size_t count, size_t size);

/* Adding takes two steps: push each label, which checks it and gives it the next index, then index
 * them all. Only indexing finds a repeat, and sets *repeat to the first item that has an earlier
 * one's label; the caller then truncates or frees. labels_find() sees indexed labels only. A
 * problem has no pointer or line yet. */
bool labels_push(labels *self, const char *text, size_t size, size_t max_size, problem *why);
bool labels_index(labels *self, size_t *repeat, problem *why);

/* Gives back spare room, which moves the text. */
void labels_trim(labels *self);

/* Adds each label of a run that labels_text() once returned, or none of them. */
bool labels_add_text(labels *self, const char *text, size_t size, problem *why);

/* Forgets all but the first `count`. */
void labels_truncate(labels *self, size_t count);

/* The index of a label, or SMP_NOWHERE. */
size_t labels_find(const labels *self, const char *text, size_t size);

/* The label of an item, followed by a NUL that *size does not count. */
const char *labels_get(const labels *self, size_t index, size_t *size);

/* The labels from index `first` on, end to end with a NUL after each: the stored form. */
const char *labels_text(const labels *self, size_t first, size_t *size);

size_t labels_count(const labels *self);
size_t labels_bytes(const labels *self); /* memory held */

#endif
