/* A distribution as a client defines it, from JSON, a table or raw doubles. */
#ifndef PROTO_DEFINITION_H
#define PROTO_DEFINITION_H

#include "proto/description.h"
#include "proto/sheet/sheet.h"

/* Whether decoding succeeds or not, the caller releases it with definition_free(). */
typedef struct definition {
    kind kind;
    char name[NAME_SIZE];
    int64_t ttl_ms;

    /* Finite. The caller may take `labels` and leave NULL. */
    smp_table_options table; /* all but the kernel */
    buffer values;           /* doubles; a null has become the infinity that it stands for */
    labels *labels;          /* or NULL */

    /* Discrete or continuous. */
    smp_law law; /* all but the kernel; points into this definition's own memory */

    /* That memory, and what definition_explain() needs to find the client's field or line. */
    buffer formula, params, start;
    labels *param_names;
    const char *source; /* the name of the field, as "weights" */
    bool keyed;         /* the values came as an object */
    bool tabular;       /* or as these rows */
    sheet rows;
} definition;

bool definition_decode(definition *out, const message *request, problem *why);
void definition_free(definition *self);

/* Reports that the library refused to build it, pointing at the client's own field or line. */
void definition_explain(const definition *self, smp_status status, const smp_error *error,
                        problem *why);

/* A recipe is the stored form of a definition less its name, lifetime, values and labels: the JSON
 * that would register it, with an empty array for any values. Reading one applies no limits, which
 * may have been lowered since, and calls anything unreadable PROBLEM_DAMAGED_STORE. */
bool definition_write_recipe(const definition *self, buffer *out, problem *why);
bool definition_read_recipe(definition *out, const char *text, size_t size,
                            const smp_allocator *allocator, problem *why);

#endif
