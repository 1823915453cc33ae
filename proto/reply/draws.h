/* The body of a reply with draws, counts, parents or survivors. */
#ifndef PROTO_REPLY_DRAWS_H
#define PROTO_REPLY_DRAWS_H

#include "proto/base/definition.h"
#include "proto/reply/column.h"
#include "proto/reply/format.h"
#include "proto/request/read_options.h"

/* The arrays of numbers that may stand beside the draws. All hold doubles, but `fronts` uint32_t.
 */
typedef enum draw_extra {
    EXTRA_PROBABILITIES,
    EXTRA_DENSITIES,
    EXTRA_IMPORTANCE,
    EXTRA_INCLUSION,
    EXTRA_FRONTS,
    EXTRA_CROWDING,
    EXTRA_COUNT
} draw_extra;

/* Start from `{.asked, .cells.allocator}` and one of the two sources. Release with drawn_free(). */
typedef struct drawn {
    const draw_options *asked;  /* with the seed that was used */
    const description *source;  /* or NULL for a one-shot draw */
    const definition *one_shot; /* or NULL */
    item_view items;            /* all zeros for a formula */
    cell_type type;
    buffer cells;
    size_t count;
    buffer extras[EXTRA_COUNT]; /* the reply has those that are allocated */
    size_t bits_used;
} drawn;

/* These make room for `count` cells, or for an extra array of as many. NULL means out of memory. */
void *drawn_reserve_cells(drawn *self, cell_type type, size_t count);
void *drawn_reserve_extra(drawn *self, draw_extra which);

void drawn_free(drawn *self);

/* Refuses options whose answer this format cannot hold. */
bool draws_suit_format(const draw_options *asked, format form, problem *why);

/* Fills the empty `out`. A binary body takes over self->cells. */
bool draws_encode(buffer *out, drawn *self, format form, size_t max_reply, problem *why);

#endif
