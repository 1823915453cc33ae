/* A distribution as a client defines it, from JSON, a table or raw doubles. */
#ifndef PROTO_MODEL_DEFINITION_H
#define PROTO_MODEL_DEFINITION_H

#include "proto/model/description.h"
#include "proto/model/labels.h"
#include "proto/model/warnings.h"

/* Whether decoding succeeds or not, the caller releases it with definition_free(). */
typedef struct definition {
    kind kind;
    char name[NAME_SIZE];
    int64_t ttl_ms;

    /* Finite. The caller may take `labels` and leave NULL. */
    smp_table_options table; /* all but the kernel */
    buffer values;           /* doubles; a null has become the infinity that it stands for */
    labels *labels;          /* or NULL */

    size_t columns; /* values in each item's row, or 0 for 1. In a longer row, a null is NaN. */

    /* Discrete or continuous. */
    smp_law law; /* all but the kernel; points into this definition's own memory */

    /* For the reply. */
    buffer warnings; /* see warnings_add() */
    buffer
        read_as; /* for each option that would force the reading of a file: name, NUL, value, NUL */

    /* That memory, and what definition_explain() needs to find the client's field or line. */
    buffer formula, params, start;
    labels *param_names;
    const char *source; /* the name of the field, as "weights" */
    bool keyed;         /* the values came as an object */
    bool tabular;       /* or as a CSV file */
    bool records;       /* or as JSON records, which count as its lines */
    buffer lines;       /* a line map of that file */
} definition;

void definition_free(definition *self);

#endif
