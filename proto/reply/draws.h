/* The bodies of replies that show items: draws, counts, parents, survivors, a page, or one item. */
#ifndef PROTO_REPLY_DRAWS_H
#define PROTO_REPLY_DRAWS_H

#include "proto/base/definition.h"
#include "proto/reply/map.h"
#include "proto/request/options.h"

/* The arrays that may stand beside the draws. `fronts` holds uint32_t, and the others doubles. */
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
    smp_stop stop;              /* for long draws to ask */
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

/* Each kind of distribution has one stream. */
unsigned drawn_stream(const drawn *self);

/* Refuses options whose answer this format cannot hold. */
bool draws_suit_format(const draw_options *asked, format wanted, problem *why);

/* The members "id" and "version", which are null without a source, and a population's "epoch". */
void map_put_source(const map *to, const description *source);

/* The members "seed" and "stream". */
void map_put_seed(const map *to, uint64_t seed, unsigned stream);

/* How many of `size` items lie on the page. */
size_t page_length(page which, size_t size);

/* These write a whole body. A binary one takes over self->cells. */
bool draws_encode(const map *to, drawn *self, problem *why);
bool page_encode(const map *to, const item_view *items, uint64_t version, page which, smp_stop stop,
                 problem *why);

/* The items must have labels. */
bool item_encode(const map *to, const item_view *items, uint64_t version, size_t index,
                 problem *why);

#endif
