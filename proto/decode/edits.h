/* The items and values of "set" or "add", as pairs or as an object. */
#ifndef PROTO_DECODE_EDITS_H
#define PROTO_DECODE_EDITS_H

#include "proto/decode/series.h"

/* Start from edits_begin(), and release with edits_free(). */
typedef struct edits {
    series sent;   /* the values, and an object's keys */
    buffer items;  /* for each pair, its index or where its label is */
    buffer labels; /* those of the pairs, end to end */
    buffer found;  /* smp_edit */
} edits;

edits edits_begin(const smp_allocator *allocator);
void edits_free(edits *self);

bool edits_read(edits *self, scanner *json, problem *why);

/* The table that the edits are for, with the items that the patch appends. */
typedef struct edited_table {
    const smp_table_options *options;
    size_t size;
    const labels *names; /* or NULL */
} edited_table;

/* Finds each item, and gives series_count(&self->sent) edits that hold until the next call. */
bool edits_resolve(edits *self, const edited_table *table, const smp_edit **out, problem *why);

#endif
