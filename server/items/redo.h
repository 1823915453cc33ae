/* The entries of the patch log. An entry is a list of redo records, which say what was decided
 * ("index 7 now holds this item") and not what was asked, so replicas never decide again.
 *
 * These bytes are stored: docs/storage.md has the layout. An entry of one REDO_CHANGE is that
 * record's bare payload. Any other starts with a marker, a count that no such payload can have. */
#ifndef SERVER_ITEMS_REDO_H
#define SERVER_ITEMS_REDO_H

#include "proto/base/data.h"
#include "proto/base/problem.h"

/* The numbers are stored. */
typedef enum redo_type { REDO_CHANGE, REDO_REMOVE, REDO_PUT, REDO_DEFINE } redo_type;

typedef struct redo_record {
    redo_type type;

    /* REDO_CHANGE uses append, set and add, and REDO_REMOVE uses remove. */
    smp_change change;

    /* REDO_CHANGE: the appended labels, in their stored form. REDO_PUT: the item's label, or empty
     * if it keeps its own or has none. REDO_DEFINE: the new stored definition. */
    span text;

    /* REDO_PUT */
    size_t index, columns;
    smp_member member;
    bool is_newborn, keeps_data;
    datum *data;    /* for writing and staging */
    span data_text; /* as read */
} redo_record;

/* Appends a record to an entry, which starts as an empty buffer. False means out of memory. */
bool redo_write(buffer *entry, const redo_record *record);

/* The bytes to store for an entry. */
span redo_stored(const buffer *entry);

/* The stored entry of a patch that changes no item and no option. */
span redo_empty(void);
bool redo_is_empty(span stored);

/* What an entry does, for estimates. */
typedef struct redo_extent {
    size_t changes; /* items */
    bool may_resize, redefines;
} redo_extent;

redo_extent redo_measure(span stored);

typedef struct redo_reader {
    span rest;
    bool is_bare;
    bool is_damaged;
} redo_reader;

/* `stored` must be aligned to eight bytes. */
redo_reader redo_begin(span stored);

/* False at the end, or after setting is_damaged. The record points into the entry. */
bool redo_next(redo_reader *self, redo_record *out);

/* Whether the record can be applied to `size` items of this shape. */
bool redo_fits(const redo_record *record, size_t size, const smp_population_options *options,
               bool has_labels);

/* Reports a record that does not fit as damage to the store. Always false. */
bool redo_refuse(problem *why);

#endif
