/* The body of a reply with draws, counts or parents. */
#ifndef PROTO_ENCODE_DRAWS_H
#define PROTO_ENCODE_DRAWS_H

#include "proto/encode/column.h"
#include "proto/encode/format.h"
#include "proto/model/options.h"

typedef struct drawn {
    const draw_options *asked; /* with the seed that was used */
    const description *source; /* NULL for a one-shot draw */
    const labels *labels;      /* or NULL */
    cell_type type;
    buffer cells;
    size_t count;
    buffer probabilities; /* doubles, if asked for */
    size_t bits_used;
} drawn;

/* Refuses options whose answer this format cannot hold. */
bool draws_suit_format(const draw_options *asked, format form, problem *why);

/* Fills the empty `out`. A binary body takes over self->cells. */
bool draws_encode(buffer *out, drawn *self, format form, size_t max_reply, problem *why);

#endif
