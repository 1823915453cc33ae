/* Items as a client names them: each by its index or by its label. */
#ifndef PROTO_REQUEST_LISTS_H
#define PROTO_REQUEST_LISTS_H

#include "proto/request/form.h"

/* Start from item_list_empty(), and release with item_list_free(). */
typedef struct item_list {
    buffer names;  /* for each item its index, or where its label is */
    buffer text;   /* the labels, end to end */
    size_t commas; /* in the values of a query, each of which may name one more item */
} item_list;

/* The items among which names are looked up. */
typedef struct item_finder {
    size_t size;
    size_t (*find)(const void *context, span label); /* gives SMP_NOWHERE; NULL without labels */
    const void *context;
    bool ignores_missing; /* an unknown label is no failure, and is found at SMP_NOWHERE */
    const char *advice;   /* what else to do about an unknown item, as in ", or ..." */
} item_finder;

item_list item_list_empty(const smp_allocator *allocator);
void item_list_free(item_list *self);
size_t item_list_count(const item_list *self);

/* These set *out to an item's index, or fail with PROBLEM_UNKNOWN_ITEM. The first is not for a
 * list from a query. In the second, digits are an index only where the items have no labels. */
bool item_list_find(const item_list *self, size_t which, const item_finder *among, size_t *out,
                    problem *why);
bool item_find_text(const item_finder *among, span text, size_t *out, problem *why);

/* Appends to `out` the uint32_t index of each item that is found. A problem points at the item. */
bool item_list_find_all(const item_list *self, const item_finder *among, buffer *out, problem *why);

/* These add indices or labels: a field's whole list to its context, or the next one to `out`. */
field_reader read_item_list;
bool scan_item(scanner *json, item_list *out, problem *why);

#endif
