/* The writes that change a registered distribution and do not replace it. */
#ifndef PROTO_REQUEST_PATCH_H
#define PROTO_REQUEST_PATCH_H

#include "proto/base/data.h"
#include "proto/base/description.h"
#include "proto/request/lists.h"
#include "proto/request/series.h"

/* ---- PATCH .../weights, in weights_patch.c: append, set, add and remove ---- */

/* The items and values of "set" or "add". */
typedef struct edit_list {
    series sent;      /* the values, and the keys if they came as an object */
    item_list items;  /* if they came as pairs */
    buffer resolved;  /* smp_edit, for each item that was found */
    buffer positions; /* size_t: where each of those is in `sent`, if unknown labels are ignored */
} edit_list;

typedef struct weights_patch {
    size_t max_items;
    bool ignores_missing;
    series append;
    edit_list set, add;
    item_list remove;

    buffer appended; /* the values of `append`, with each null resolved */
    buffer removed;  /* uint32_t, in descending order */
    size_t skipped;  /* unknown labels that were ignored */
} weights_patch;

/* Whether decoding succeeds or not, the caller releases it with weights_patch_free().
 * `others` is more fields of the same request, or NULL. */
bool weights_patch_decode(weights_patch *out, form *others, const message *request, problem *why);
void weights_patch_free(weights_patch *self);

/* Turns the patch into a change to the items that `among` finds. The change points into the patch,
 * and holds until it is resolved again. If the values are rows, only its counts and indices hold.
 */
bool weights_patch_resolve(weights_patch *self, const smp_table_options *options, item_finder among,
                           smp_change *out, problem *why);

/* The order in which items are removed. */
void indices_sort_falling(uint32_t *indices, size_t count);

/* Where resolved edit `index` is among those sent. */
size_t edit_list_position(const edit_list *self, size_t index);

/* Reports that the library refused the change, pointing at the client's own field. */
void weights_patch_explain(const weights_patch *self, smp_status status, const smp_error *error,
                           problem *why);

/* ---- POST .../items ---- */

typedef struct sent_item {
    size_t value; /* its position in `values`, or SMP_NOWHERE if it has none */
    bool has_null_value, has_violation, has_data;
    double violation; /* 0 or more, or NaN */
} sent_item;

typedef enum item_condition { IF_ALWAYS, IF_BETTER, IF_ABSENT } item_condition;

typedef struct items_patch {
    item_condition condition;
    bool has_violations; /* above 0 */
    buffer items;        /* sent_item */
    series values;
    strings labels; /* by item; empty where it has none */
    data_array data;
} items_patch;

static inline size_t items_patch_count(const items_patch *self)
{
    return self->items.size / sizeof(sent_item);
}

/* ---- PATCH /v1/distributions/{id}: changes to all but the items ---- */

typedef struct options_patch {
    form fields, selection;
    buffer goals;
    char name[NAME_SIZE];
} options_patch;

/* Changes the name and the lifetime, if the patch has them. */
void options_patch_describe(const options_patch *self, description *about);

/* Whether it has anything else. */
bool options_patch_changes_sampler(const options_patch *self);

/* Changes that in *options, whose goals may then point into the patch. */
bool options_patch_apply(const options_patch *self, smp_population_options *options, problem *why);

/* ---- POST .../take ---- */

typedef enum take_kind { BY_REMOVE, BY_DECREMENT } take_kind;

typedef struct take_patch {
    take_kind by;
    size_t count;
    bool has_seed, at_most, ignores_missing;
    uint64_t seed;
    unsigned include;
    item_list exclude;
} take_patch;

/* ---- Any of them ---- */

typedef enum patch_type { PATCH_WEIGHTS, PATCH_ITEMS, PATCH_OPTIONS, PATCH_TAKE } patch_type;

/* It points into itself, so it must not be moved. */
typedef struct patch {
    patch_type type;
    limits limits;
    form conditions;
    char if_epoch[24]; /* a longer one is cut, and still names no epoch */
    union {
        weights_patch weights;
        items_patch items;
        options_patch options;
        take_patch take;
    };
} patch;

/* Whether decoding succeeds or not, the caller releases it with patch_free(). All zeros is empty.
 */
bool patch_decode(patch *out, patch_type type, const message *request, problem *why);
void patch_free(patch *self);

/* Refuses the patch if its `if_epoch` names another. */
bool patch_check_epoch(const patch *self, uint64_t epoch, problem *why);

/* How many items it names or takes. */
size_t patch_item_count(const patch *self);

#endif
