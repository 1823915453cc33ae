/* The entries of the patch log. An entry is a list of redo records, which say what was decided
 * ("index 7 now holds this item") and not what was asked, so replicas never decide again.
 *
 * These bytes are stored: docs/storage.md has the layout. Data lies beside the records, in order.
 */
#ifndef SERVER_ITEMS_REDO_H
#define SERVER_ITEMS_REDO_H

#include "server/store/store.h"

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
    datum *data;
} redo_record;

/* An entry that is being written. Its data is borrowed from the request. */
typedef struct redo_entry {
    buffer records;
    buffer data; /* datum * */
} redo_entry;

/* False means out of memory. */
bool redo_write(redo_entry *entry, const redo_record *record);
void redo_free(redo_entry *entry);

/* The entry as a patch, less its revisions. */
store_patch redo_stored(const redo_entry *entry);

/* What an entry does, for estimates. */
typedef struct redo_extent {
    size_t changes; /* items */
    size_t bytes;   /* with the data */
    bool may_resize, redefines;
} redo_extent;

redo_extent redo_measure(const store_patch *stored);

typedef struct redo_reader {
    store_patch rest; /* its body must be aligned to eight bytes */
    bool is_damaged;
} redo_reader;

/* False at the end, or after setting is_damaged. The record points into the entry. */
bool redo_next(redo_reader *self, redo_record *out);

/* Whether the record can be applied to `size` items of this shape. */
bool redo_fits(const redo_record *record, size_t size, const smp_population_options *options,
               bool has_labels);

/* Reports a record that does not fit as damage to the store. Always false. */
bool redo_refuse(problem *why);

#endif
